"""What the words of a formula mean, and what is refused. Expected values are R's or NumPy's."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import fvr
import R_compat
from fvr._input.numerals import read_numerals


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(-1, 2, (40, 3)), columns=["y", "x", "z"])
    return frame.assign(t=frame.z > 0.5, k=np.resize([5, 2, 9], 40), g=np.resize(list("pq"), 40))


def whole(formula, data, **options):
    return fvr.Stepwise.from_formula(formula, data, **options).search("forward", criterion=0)


def column(term, data, **options):
    """A term's values on the rows in use, under their labels."""
    design = fvr.Stepwise.from_formula(f"y ~ {term}", data, **options)._design
    index = data.index if design.kept is None else data.index[design.kept]
    return pd.Series(design.source.matrix[:, 1], index)


@pytest.mark.parametrize(("left", "slope"), [("post - pre", 1.1429), ("post^2", 41.5429)])
def test_the_left_side_is_arithmetic(left, slope):
    data = {"post": [3, 5, 8, 9, 12, 15], "pre": [2, 3, 5, 5, 7, 8], "x": [1, 2, 3, 4, 5, 6]}
    assert whole(f"{left} ~ x", data).results.params["x"] == pytest.approx(slope, abs=5e-5)
    assert whole("post - pre ~ .", data).names == ["x"]


@pytest.mark.parametrize("unused", ["gap", "weight"])
@pytest.mark.parametrize(
    "term", ["x.shift(1, fill_value=0)", "np.cumsum(x)", "I(x * (x > np.median(x)))", "x.diff()"]
)
def test_expressions_see_the_rows_that_are_left_out(term, unused):
    x, y = [1, 5, 2, 9, 3, 7, 4, 8], [0.1, 2, 10.1, np.nan, 17.9, 6, 14.1, 8]
    data = pd.DataFrame({"x": x, "y": y})
    expected = smf.ols(f"y ~ {term}", data).fit()
    weights = data["y"].notna() * 1.0 if unused == "weight" else None
    data = data.fillna(0) if unused == "weight" else data
    fit = whole(f"y ~ {term}", data, missing="drop", weights=weights).results
    np.testing.assert_allclose(fit.params, expected.params)
    assert fit.nobs == expected.nobs


def test_a_lag_loses_its_first_row(data):
    with pytest.raises(ValueError, match=r"lag\(x\) has a missing value in row 0.*missing='drop'"):
        whole("y ~ lag(x)", data)
    chosen = whole("y ~ lag(x)", data, missing="drop")
    with pytest.warns(UserWarning, match="afresh"):
        np.testing.assert_allclose(chosen.predict(data), [np.nan, *chosen.results.fittedvalues])


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("lag(x)", lambda d: d.x.shift()),
        ("lag(x > 0)", lambda d: (d.x > 0).astype(float).mask(d.x.isna()).shift()),
        ("I(lag(x) > 0)", lambda d: (d.x > 0).astype(float).mask(d.x.isna()).shift()),
        ("np.where(x.diff() > 0, 1, 2)", lambda d: 1.5 - np.sign(d.x.diff()) / 2),
        ("I(x - np.median(x))", lambda d: d.x - d.x.median()),
        ("np.argsort(np.argsort(x))", lambda d: d.x.rank() - 1),
        ("x.fillna(0)", lambda d: d.x.fillna(0)),
        ("np.where(np.isnan(x), z, x)", lambda d: d.x.fillna(d.z)),
        ("np.isnan(x > 0)", lambda d: d.x.isna() * 1.0),
        ("center(lag(x))", lambda d: d.x.shift() - d.x.shift()[d.y.notna()].mean()),
        ("I(t & x > 0)", lambda d: (d.t & (d.x > 0)).astype(float).mask(d.x.isna())),
        ("I(!z > 1 | t)", lambda d: ((d.z <= 1) | d.t) * 1.0),
        ("I(-t)", lambda d: -1.0 * d.t),
        ("exp(t)", lambda d: np.exp(1.0 * d.t)),
        ("as.numeric(k)", lambda d: 1.0 * d.k),
        ("as.numeric(factor(k))", lambda d: d.k.map({2: 1.0, 5: 2.0, 9: 3.0})),
    ],
)
def test_values_and_rows_on_data_with_gaps(data, term, expected):
    data.loc[7, "x"] = data.loc[20, "y"] = np.nan
    values = expected(data).drop(20).dropna()
    pd.testing.assert_series_equal(
        column(term, data, missing="drop"), values, check_names=False, check_index_type=False
    )


def test_an_undefined_value_is_no_gap(data):
    for term in "I(log(x) > 0)", "I(log(x) - z.mean())", "center(sqrt(x))":
        with pytest.raises(ValueError, match="undefined"):
            whole(f"y ~ {term}", data, missing="drop")
    assert len(column("np.where(x > 0, log(x), 0)", data)) == len(data)


def test_nesting_and_the_intercept_are_rs(data):
    assert whole("y ~ x %in% g", data).names == ["g:x"]
    assert "Intercept" not in whole("y ~ (x + z - 1)", data).results.params


@pytest.mark.parametrize("word", ["factor", "as.factor"])
def test_rs_words_for_a_factor(data, word):
    chosen = whole(f"y ~ {word}(k)", data)
    assert list(chosen.results.params.index[1:]) == [f"{word}(k)[T.5]", f"{word}(k)[T.9]"]
    np.testing.assert_allclose(chosen.predict(data[:1]), data.y[data.k == 5].mean())


def test_whole_numbers_with_gaps_keep_their_labels(data):
    data.loc[7, "x"] = np.nan
    fit = whole("y ~ C(np.digitize(x, np.quantile(x, [0.5])))", data, missing="drop").results
    assert (fit.params.index[1][-5:], fit.nobs) == ("[T.1]", 39)


def test_codes_are_those_of_the_fit(data):
    chosen = pickle.loads(pickle.dumps(whole("y ~ as.numeric(factor(k))", data)))
    np.testing.assert_allclose(chosen.predict(data[2:3]), chosen.results.fittedvalues[2:3])


def test_as_numeric_reads_text_and_gives_codes_for_factors_alone():
    hp = ["90", "100", "150", "200", "190", "?"]
    data = pd.DataFrame({"y": [31, 30, 25, 20, 21, 28], "hp": hp})
    with pytest.warns(UserWarning, match="no number in '\\?'") as caught:
        ours = whole("y ~ as.numeric(hp)", data, missing="drop").results
    assert (ours.params.iloc[1], ours.nobs, len(caught)) == (pytest.approx(-0.1), 5, 1)
    for term in "hp", "I(hp)", "as.character(factor(hp))":
        with pytest.warns(UserWarning, match="no number in '\\?'"):
            fit = R_compat.lm(f"y ~ as.numeric({term})", data)
        assert (fit.coefficients.iloc[1], fit.nobs) == (pytest.approx(-0.1), 5)
    codes = R_compat.lm("y ~ as.numeric(factor(hp))", data)
    assert (codes.coefficients.iloc[1], codes.nobs) == (pytest.approx(0.2), 6)


def test_numerals_are_read_as_in_r(r):
    texts = [
        "1e3",
        " 2 ",
        "-.5",
        "5.",
        "1d2",
        "1e",
        "0x1A",
        "0x1p-1",
        "Inf",
        "-inf",
        "NaN",
        "NA",
        "",
        "1L",
        "1_0",
        "1,5",
        "TRUE",
        "٣",
        "1 2",
        "+",
    ]
    np.testing.assert_array_equal(read_numerals(texts)[0], r("as.numeric(x)", x=texts))


@pytest.mark.parametrize("name", ["dose_\u00b5g", "\ufb01t", "e\u0301", "\u212b", "\uff58"])
def test_names_that_python_would_normalise(data, name):
    data[name] = data.z + 2
    for spelt in name, f"`{name}`":
        np.testing.assert_allclose(column(f"log({spelt})", data), np.log(data[name]))
        assert whole(f"y ~ log({spelt})", data).names == [f"log({name})"]


@pytest.mark.parametrize("term", ["bs(x, df=3)", "bs(x, df=6)", "bs(x, df=4, degree=1)"])
def test_splines_extrapolate_as_in_r(r, data, term):
    new = [data.x.min() - 0.1, 0.5, data.x.max() + 0.2, np.nan]
    code = f"bs <- splines::bs; predict(lm(y ~ {term}), data.frame(x = new))"
    expected = r(code, x=data.x, y=data.y, new=np.array(new))
    with pytest.warns(UserWarning, match="extrapolate"):
        np.testing.assert_allclose(whole(f"y ~ {term}", data).predict({"x": new}), expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ exp10(x)", r"I\(10\^x\)"),
        ("y ~ hashed(g, levels=50)", r"C\(x\)"),
        ("y ~ sin(x)", "Write np.sin"),
        ("y ~ np.random.normal(x)", "unknown"),
        ("y ~ I(x.index)", "unknown"),
        ("y ~ x.apply(lambda x: x)", "do not support"),
        ("y ~ I(0 < x < 1)", "Join them with &"),
        ("y ~ I(k == '5')", "text with a number"),
        ("y ~ np.maximum(x, z, k)", "ignores"),
        ("y ~ np.log(k, z)", r"log\(x, base\)"),
        ("y ~ poly(k, 3)", "distinct values"),
        ("y ~ x * (z - 1)", "in an interaction"),
        ("y ~ I(x * 10^10^10)", "cannot be computed"),
        ("y:x ~ z", "one response"),
    ],
)
def test_what_would_mean_something_else_is_refused(data, formula, message):
    with pytest.raises(ValueError, match=message):
        whole(formula, data)


@pytest.mark.parametrize("read", [fvr.Stepwise.from_formula, R_compat.lm])
@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("(.)^5", "too many interactions"),
        ("(.)^999999999", "too many interactions"),
        ("(.)^3:(.)^3", "too many interactions"),
        ("*".join(f"x{j}" for j in range(15)), "too many interactions"),
        ("(" * 2000 + "x1" + ")" * 2000, "nested too deeply"),
        ("I(" + " + ".join(["x1"] * 2000) + ")", "nested too deeply"),
    ],
    ids=range(6),
)
def test_huge_formulas_are_refused(read, right, message):
    data = pd.DataFrame(np.eye(41), columns=["y", *(f"x{j}" for j in range(40))])
    with pytest.raises(ValueError, match=message) as refusal:
        read(f"y ~ {right}", data)
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize("model", [fvr.Stepwise, fvr.FVR])
def test_a_label_is_named(model):
    x, noise = np.random.default_rng(4).standard_normal((2, 60))
    exog = pd.DataFrame({"x": x, "name": [f"n{i % 40}" for i in range(60)]})
    with pytest.raises(ValueError, match="'name' looks like a label.*Drop it"):
        model(x + noise, exog)
    with pytest.warns(UserWarning, match="levels for 60 rows in 'name'.*Drop it"):
        model(x + noise, exog.astype({"name": "category"}))
    with pytest.warns(UserWarning, match="levels for 60 rows in 'name'"):
        model(x + noise, exog.assign(name=[f"n{i % 30}" for i in range(60)]))
