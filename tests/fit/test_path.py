"""The path on all rows, against statsmodels and known answers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import fvr

DIABETES_ORDER = ["bmi", "s5", "bp", "s1", "sex", "s2", "s4", "s6", "s3", "age"]


def test_diabetes_path(diabetes, engine):
    path = fvr.Stepwise.from_formula("y ~ .", diabetes).fit()
    assert path.order == DIABETES_ORDER
    assert path.indices.tolist() == [diabetes.columns.get_loc(name) for name in path.order]
    assert path.nobs == 442
    assert path.stop_reason == "every term entered"


def test_riboflavin_path(reference):
    data = pd.read_csv(reference / "data/riboflavin.csv")
    results = fvr.FVR.from_formula("y ~ .", data).fit(rng=0)
    assert results.path.order[:4] == ["XHLA_at", "YXLD_at", "YOAB_at", "ARGF_at"]
    assert len(results.fvr) == 33
    assert "half" in results.path.stop_reason


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
def test_statistics_follow_statsmodels(diabetes, intercept, weighted):
    y, X = diabetes.y, diabetes.drop(columns="y")
    weights = np.linspace(0.5, 3, len(y)) if weighted else None
    path = fvr.Stepwise(y, X, include="age", weights=weights, intercept=intercept).fit()
    previous = None
    for size in range(len(path.order) + 1):
        exog = X[["age", *path.order[:size]]]
        exog = sm.add_constant(exog) if intercept else exog
        expected = sm.WLS(y, exog, weights=1 if weights is None else weights).fit()
        refit = path.refit(size)
        for name in "ssr", "rsquared", "aic", "bic":
            assert getattr(path, name)[size] == pytest.approx(getattr(expected, name), rel=1e-11)
            assert getattr(refit, name) == pytest.approx(getattr(expected, name), rel=1e-11)
        for name in "params", "bse", "pvalues", "HC3_se", "resid":
            pd.testing.assert_series_equal(getattr(refit, name), getattr(expected, name), rtol=1e-8)
        coef = expected.params.reindex(path.coef_path.columns, fill_value=0)
        np.testing.assert_allclose(path.coef_path.loc[size], coef, rtol=1e-9)
        if previous is not None:
            fvalue, pvalue, _ = expected.compare_f_test(previous)
            assert path.fvalues[size] == pytest.approx(fvalue, rel=1e-8)
            assert path.to_frame().pvalue[size] == pytest.approx(pvalue, rel=1e-7)
        previous = expected


def test_a_refit_is_a_whole_statsmodels_result(diabetes):
    refit = fvr.Stepwise.from_formula("y ~ .", diabetes).fit().refit(3)
    expected = smf.ols("y ~ bmi + s5 + bp", diabetes).fit()
    assert type(refit) is type(expected)
    assert "bmi" in str(refit.summary())
    assert refit.fvalue == pytest.approx(expected.fvalue)
    np.testing.assert_allclose(
        refit.get_influence().cooks_distance[0], expected.get_influence().cooks_distance[0]
    )
    np.testing.assert_allclose(
        refit.get_robustcov_results("HC1").bse, expected.get_robustcov_results("HC1").bse
    )


def test_the_path_is_not_matching_pursuit():
    rng = np.random.default_rng(0)
    a, b, c = rng.standard_normal((3, 500))
    X = np.column_stack([a, a + 0.05 * b, c])
    # The twin barely correlates with the residual, yet explains most of it.
    assert set(fvr.Stepwise(3 * a + b + 0.4 * c, X).fit(2).order) == {"x1", "x2"}


def test_a_factor_pays_for_its_degrees_of_freedom():
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"f": rng.choice(list("abcdefghijkl"), 60), "x": rng.standard_normal(60)})
    data["y"] = 0.2 * data.x + rng.standard_normal(60)
    by_factor, by_number = (smf.ols(f"y ~ {term}", data).fit() for term in "fx")
    assert by_factor.ssr < by_number.ssr
    assert by_factor.aic > by_number.aic
    assert fvr.Stepwise.from_formula("y ~ .", data).fit().order == ["x", "f"]


def test_step_limits():
    rng = np.random.default_rng(0)
    model = fvr.Stepwise(rng.standard_normal(300), rng.standard_normal((300, 120)))
    assert len(model.fit().order) == 100
    assert "100" in model.fit().stop_reason
    assert "max_steps=7" in model.fit(7).stop_reason
    assert len(model.fit(10**9).order) == 120
    assert model.fit(0).order == []


def test_later_changes_to_the_data_do_not_reach_the_results(diabetes):
    y, X = diabetes.y.to_numpy(float, copy=True), diabetes.drop(columns="y").to_numpy(copy=True)
    path = fvr.Stepwise(y, X).fit()
    before = path.refit(2).ssr
    X[:], y[:] = 0, 1
    assert path.refit(2).ssr == before
