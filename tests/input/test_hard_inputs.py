"""Inputs that are known to break stepwise tools."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fvr

a = np.arange(1.0, 7)
b = np.array([1.0, 0, 1, 0, 0, 1])
y = np.array([1.2, 1.9, 3.4, 3.8, 5.1, 6.3])


def columns(*vectors):
    return np.column_stack(vectors)


def noisy(n=60, p=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return 2 * X[:, 0] + X[:, 1] + rng.standard_normal(n), X


def test_the_toy_fit():
    path = fvr.Stepwise(y, a).fit()
    np.testing.assert_allclose(path.refit(1).params, [0.0666667, 1.0142857], rtol=1e-6)
    assert (path.ssr[1], path.fvalues[1]) == pytest.approx((0.2647619, 271.9964))


def test_saturation(engine):
    path = fvr.Stepwise(*noisy(5, 10)).fit(50)
    assert (len(path.order), path.stop_reason) == (3, "the residual degrees of freedom ran out")
    for exact in 2 * a, 0.1 * a + 1e6, 1e-30 * a:
        path = fvr.Stepwise(exact, columns(b, a, y)).fit()
        assert (path.order, path.stop_reason) == (["x2"], "the fit is perfect")
        assert "perfect" in str(path.summary())


@pytest.mark.parametrize("twin", [a, -3.7 * a, 0.1 * a + 5])
def test_ties_go_to_the_first(twin, engine):
    assert fvr.Stepwise(y, columns(twin, a, b)).fit().order == ["x1", "x3"]
    assert fvr.Stepwise(y, columns(a, twin, b)).search(criterion=0).names == ["x1", "x3"]


def test_underflow_of_pvalues_does_not_decide(engine):
    z, e1, e2 = np.random.default_rng(0).standard_normal((3, 2000))
    assert fvr.Stepwise(z, columns(z + 0.3 * e1, z + 0.1 * e2)).fit().order == ["x2", "x1"]


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 61)])
def test_the_empty_model(weights):
    response, X = noisy()
    chosen = fvr.FVR(response, X[:, 2:], weights=weights).fit(rng=0).select(0.01)
    assert (chosen.size, chosen.names, chosen.fvr) == (0, [], 0)
    assert "no term is chosen" in str(chosen.summary())
    np.testing.assert_allclose(chosen.predict(X[:3, 2:]), np.average(response, weights=weights))


def test_columns_without_variance(engine):
    response, X = noisy()
    in_one_half = np.where(np.arange(60) < 30, X[:, 0], 0.1)
    exog = columns(np.zeros(60), np.full(60, 0.1), in_one_half, X[:, 1])
    halves = np.arange(30), np.arange(30, 60)
    with pytest.warns(UserWarning, match="cannot be tested"):
        results = fvr.FVR(response, exog).fit(splits=[halves, halves[::-1]])
    assert set(results.path.order) == {"x3", "x4"}
    assert not results.to_frame().isna().any(axis=None)
    with pytest.raises(ValueError, match="constant"):
        fvr.FVR(np.full(60, 0.1), X)
    nothing = fvr.FVR(response, exog[:, :2]).fit(rng=0)
    assert nothing.select().size == len(nothing.fvr) == 0
    assert "No model" in str(nothing.summary())


def test_aliasing(engine):
    path = fvr.Stepwise(y, columns(b, 1 - b, a, a + b)).fit()
    assert (len(path.order), path.refit(2).df_resid) == (2, 3)
    assert path.ssr[2] == pytest.approx(sm.OLS(y, sm.add_constant(columns(a, b))).fit().ssr)


@pytest.mark.parametrize("unit", [1e15, 1e-15, 1e150, 1e-150])
def test_units(unit, engine):
    path = fvr.Stepwise(y, columns(b, a * unit)).fit()
    assert path.order == ["x2", "x1"]
    np.testing.assert_allclose(path.refit(1).params, [0.0666667, 1.0142857 / unit], rtol=1e-6)
    assert path.refit(1).tvalues["x2"] ** 2 == pytest.approx(271.9964)


def test_an_implicit_intercept(engine):
    fit = fvr.Stepwise(y, columns(b, 1 - b, a), intercept=False).fit().refit(3)
    plain = sm.OLS(y, sm.add_constant(columns(a, b))).fit()
    assert (fit.ssr, fit.df_resid, fit.rsquared) == pytest.approx((plain.ssr, 3, plain.rsquared))


@pytest.mark.parametrize(
    ("gap", "dtype"),
    [
        (np.nan, float),
        (None, object),
        (pd.NA, object),
        (pd.NA, "Int64"),
        (pd.NA, "boolean"),
        (pd.NA, "double[pyarrow]"),
        (None, "category"),
    ],
)
def test_missing_values(gap, dtype):
    exog = pd.DataFrame({"a": a, "b": pd.Series([1, 0, gap, 0, 0, 1], dtype=dtype)})
    with pytest.raises(ValueError, match="'b' has a missing value in row 2"):
        fvr.Stepwise(y, exog)
    path = fvr.Stepwise(y, exog, missing="drop").fit()
    complete = fvr.Stepwise(np.delete(y, 2), np.delete(columns(a, b), 2, axis=0)).fit()
    assert (path.nobs, path.n_dropped) == (5, 1)
    np.testing.assert_allclose(path.ssr, complete.ssr)
    assert "Rows dropped" in str(path.summary())


@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_infinite_values(missing):
    spoilt = np.where(a == 3, -np.inf, b)
    with pytest.raises(ValueError, match="'x2' has an infinite value in row 2"):
        fvr.Stepwise(y, columns(a, spoilt), missing=missing)
    with pytest.raises(ValueError, match="response 'y' has an infinite value in row 2"):
        fvr.Stepwise(spoilt, a, missing=missing)


def test_an_empty_column_is_named_when_no_row_is_left():
    with pytest.raises(ValueError, match="'x2' has the most gaps"):
        fvr.Stepwise(y, columns(a, a * np.nan), missing="drop")


def test_misaligned_rows():
    frame = pd.DataFrame({"a": a, "b": b})
    with pytest.raises(ValueError, match="different indexes"):
        fvr.Stepwise(pd.Series(y)[::-1], frame)
    with pytest.raises(ValueError, match="different indexes"):
        fvr.Stepwise(y, frame, weights=pd.Series(a, index=list("uvwxyz")))
    with pytest.raises(ValueError, match="5 rows but exog has 6"):
        fvr.Stepwise(y[1:], frame)


def test_prediction():
    response, X = noisy()
    frame = pd.DataFrame({"u": X[:, 0], "v": X[:, 1], "f": np.resize(["p", "q", "r"], 60)})
    chosen = fvr.Stepwise(response, frame).search(criterion=0)
    expected = chosen.results.fittedvalues
    np.testing.assert_allclose(chosen.predict(frame[["f", "v", "u"]].assign(dask=1)), expected)
    for one_row in frame.iloc[[4]], frame.iloc[4], frame.iloc[4].to_dict():
        np.testing.assert_allclose(chosen.predict(one_row), [expected[4]])
    with pytest.raises(ValueError, match="'f' has the level 'new'"):
        chosen.predict(frame.assign(f="new"))
    with pytest.raises(ValueError, match="no column 'v'"):
        chosen.predict(frame.drop(columns="v"))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"id{i % 57}" for i in range(60)], "'c' looks like an identifier.*Drop it"),
        (["1", "2.5", " 3"] * 20, "'c' holds numbers stored as text.*to_numeric"),
        (["1,5", "2,5"] * 30, "'c' holds numbers stored as text"),
        ([*range(59), "lost"], "'c' holds numbers mixed with the text 'lost'"),
    ],
)
def test_text_that_is_no_factor(values, message):
    response, X = noisy()
    frame = pd.DataFrame({"u": X[:, 0], "c": values})
    with pytest.raises(ValueError, match=message):
        fvr.FVR(response, frame)
    if len(set(values)) < 5:
        assert "c" in fvr.Stepwise(response, frame.astype({"c": "category"})).fit().order


def test_a_caret_is_a_power():
    data = pd.DataFrame({"y": y, "x": a.astype(np.int8) * 20})
    fit = fvr.Stepwise.from_formula("y ~ I(x^2)", data).fit()
    assert fit.ssr[1] == pytest.approx(sm.OLS(y, sm.add_constant(a**2)).fit().ssr)


def test_counts_and_names_as_r_sends_them(diabetes):
    model = fvr.FVR.from_formula("y ~ .", diabetes, include="age")
    results = model.fit(3.0, n_splits=4.0, rng=1.0, n_jobs=1.0)
    assert results.split_orders.shape == (4, 3)
    assert "age" in results.path.refit(0.0).params
    with pytest.raises(ValueError, match="whole number"):
        model.fit(2.5)


def test_names_are_text(capsys):
    names = ["a b", "class", "2x", "<b>", "=1+1", "print(1)", "größe", "$x^$", "a`b", "a:b"]
    X = np.random.default_rng(0).standard_normal((200, len(names)))
    data = pd.DataFrame(X, columns=names).assign(y=X.sum(axis=1) + np.sin(np.arange(200)))
    results = fvr.FVR.from_formula("y ~ .", data).fit(rng=0)
    chosen = results.select()
    assert sorted(chosen.names) == sorted(names)
    np.testing.assert_allclose(chosen.predict(data), chosen.results.fittedvalues)
    for summary in results.summary(), chosen.summary(), results.path.summary():
        assert "&lt;b&gt;" in summary.as_html()
        assert "<b>" not in summary.as_html()
    results.plot().figure.canvas.draw()
    assert capsys.readouterr().out == ""
    with pytest.raises(ValueError, match="duplicate column names: 'class'"):
        fvr.FVR(data["y"], data[["class", "2x", "class"]])


@pytest.mark.filterwarnings("ignore:Missing values cost")  # one drug was seldom tested
@pytest.mark.parametrize("drug", range(7))
def test_hiv_data_without_cleaning(reference, drug):
    mutations = pd.read_csv(reference / "data/hiv_pi_mutations.csv")
    response = np.log(pd.read_csv(reference / "data/hiv_pi_resistance.csv").iloc[:, drug])
    with pytest.warns(UserWarning, match="cannot be tested.*rare 0/1 columns"):
        results = fvr.FVR(response, mutations, missing="drop").fit(n_splits=20, rng=0)
    assert np.isfinite(results.fvr_projected).all()
    chosen = results.select(0.2)
    assert 3 <= chosen.size < 100
    rows = response.notna()
    plain = sm.OLS(response[rows], sm.add_constant(mutations.loc[rows, chosen.names])).fit()
    np.testing.assert_allclose(chosen.results.params, plain.params, atol=1e-10)


def test_formulas_neither_change_the_data_nor_add_truth_values_by_or():
    data = pd.DataFrame({"y": y, "a": a, "w": a[::-1] + 1, "t": b == 1, "u": a > 2})
    before = data.copy()
    for term, values in [
        ("log(a, w)", np.log(a) / np.log(data["w"])),
        ("np.sqrt(a, w)", np.sqrt(a)),
        ("I(t + u)", b + (a > 2)),
    ]:
        ssr = fvr.Stepwise.from_formula(f"y ~ {term}", data).fit().ssr[1]
        assert ssr == pytest.approx(sm.OLS(y, sm.add_constant(values)).fit().ssr)
    pd.testing.assert_frame_equal(data, before)


def test_predictions_through_expressions():
    data = pd.DataFrame({"y": y, "a": a})
    chosen = fvr.Stepwise.from_formula("y ~ I(a > 3)", data).search()
    np.testing.assert_allclose(chosen.predict({"a": [np.nan, 1]}), [np.nan, y[:3].mean()])
    with pytest.warns(UserWarning, match="computed afresh"):
        fvr.Stepwise.from_formula("y ~ I(a - a.mean())", data).search().predict(data[:2])


def test_a_refit_predicts_by_name():
    data = pd.DataFrame({"b": b, "a": a})
    fit = fvr.Stepwise(y, data).fit().refit(2)
    np.testing.assert_allclose(fit.predict(sm.add_constant(data)), fit.fittedvalues)
    np.testing.assert_allclose(fit.get_prediction(data).predicted_mean, fit.fittedvalues)
    with pytest.raises(ValueError, match="no column 'a'"):
        fit.predict(data[["b"]])


def test_a_dict_of_series_keeps_its_index():
    with pytest.raises(ValueError, match="different indexes"):
        fvr.Stepwise(pd.Series(y), {"a": pd.Series(a)[::-1]})


def test_a_constant_with_rounding_errors_never_enters():
    response, X = noisy()
    assert fvr.Stepwise(response, (X[:, 0] + 0.1) - X[:, 0]).fit().order == []
