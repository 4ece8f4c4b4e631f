"""The origin and the units of a column change no error, test or influence of a refit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.anova import anova_lm

import fvr

DATA = fvr.datasets.diabetes()
N = len(DATA)
TIME = np.arange(N)
Y = DATA.y + 0.2 * TIME
PLAIN = pd.DataFrame({"t": TIME * 1.0, "bmi": DATA.bmi})
COVARIANCES = [
    ("nonrobust", {}),
    ("fixed scale", {"scale": 2.0}),
    *((f"HC{number}", {}) for number in range(4)),
    ("HAC", {"maxlags": 3}),
    ("cluster", {"groups": TIME % 20}),
    ("cluster", {"groups": np.column_stack([TIME % 20, TIME // 30])}),
    ("hac-panel", {"groups": TIME // 26, "maxlags": 2}),
    ("hac-groupsum", {"time": TIME % 26, "maxlags": 2}),
]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-10)


def refit(frame, y=Y, **options):
    return fvr.Stepwise(y, frame, include=["t"], **options).fit().refit(1)


def test_the_time_stamp_example():
    frame = PLAIN.assign(t=1.7e9 + TIME)
    fit, expected = refit(frame), sm.OLS(Y, sm.add_constant(PLAIN)).fit()
    assert_close(fit.get_prediction().se_mean, expected.get_prediction().se_mean)
    robust = [f.get_robustcov_results("HAC", maxlags=3).bse[1] for f in (fit, expected)]
    assert_close(*robust)
    variances = [f.get_robustcov_results().cov_params(f.model.exog[0]) for f in (fit, expected)]
    assert_close(*variances)


@pytest.mark.parametrize(("cov_type", "keywords"), COVARIANCES)
@pytest.mark.parametrize(
    ("origin", "unit", "weights"), [(1.7e9, 1, None), (1.7e12, 1e15, 1 + TIME % 3)]
)
def test_errors_and_tests(cov_type, keywords, origin, unit, weights):
    frame = PLAIN.assign(t=origin + TIME, bmi=DATA.bmi * unit)
    plain = sm.add_constant(PLAIN)
    options = {"cov_type": cov_type, "cov_kwds": keywords}
    fit = refit(frame, weights=weights).model.fit(**options)
    expected = sm.WLS(Y, plain, 1 if weights is None else weights).fit(**options)
    assert_close(fit.bse.iloc[1:] * [1, unit], expected.bse.iloc[1:])
    assert_close(fit.pvalues.iloc[1:], expected.pvalues.iloc[1:])
    assert_close([fit.fvalue, fit.llf], [expected.fvalue, expected.llf])
    assert_close(fit.resid, expected.resid)
    assert_close(
        fit.get_prediction(frame).summary_frame(), expected.get_prediction(plain).summary_frame()
    )
    rows, plain_rows = fit.model.exog[[0, 300]], expected.model.exog[[0, 300]]
    assert_close(fit.t_test(rows).conf_int(), expected.t_test(plain_rows).conf_int())
    assert_close(fit.f_test(np.eye(3)).fvalue, expected.f_test(np.eye(3)).fvalue)
    ours, theirs = fit.f_test((rows, [200, 180])), expected.f_test((plain_rows, [200, 180]))
    assert_close([ours.fvalue, ours.df_denom], [theirs.fvalue, theirs.df_denom])


def test_influence_and_comparisons():
    frame, y = PLAIN[:60].assign(t=1.7e12 + TIME[:60]), Y[:60]
    path = fvr.Stepwise(y, frame, include="t").fit()
    fit, plain = path.refit(1), sm.add_constant(PLAIN[:60])
    expected, smaller = sm.OLS(y, plain).fit(), sm.OLS(y, plain[["const", "t"]]).fit()
    ours, theirs = fit.get_influence(), expected.get_influence()
    assert_close(ours.summary_frame().iloc[:, 1:], theirs.summary_frame().iloc[:, 1:])
    assert_close(ours.cov_ratio, theirs.cov_ratio)
    assert_close(fit.compare_lm_test(path.refit(0)), expected.compare_lm_test(smaller._results))
    assert_close(np.prod(fit.eigenvals), np.prod(expected.eigenvals))
    with pytest.raises(ValueError, match="Centre and scale"):
        fit.el_test([0], [1])


def test_influence_of_a_gross_outlier_and_of_a_row_with_its_own_level():
    frame, y = PLAIN[:20], Y[:20].where(TIME[:20] != 3, 1e9)
    expected = sm.OLS(y, sm.add_constant(frame)).fit().get_influence()
    variances = refit(frame, y).get_influence().sigma2_not_obsi
    np.testing.assert_allclose(variances, expected.sigma2_not_obsi, rtol=1e-7)
    lone = refit(frame.assign(t=TIME[:20] == 5), Y[:20]).get_influence()
    assert lone.hat_matrix_diag[5] == 1
    assert np.isnan(lone.dfbetas).any(axis=1).nonzero()[0].tolist() == [5]


@pytest.mark.parametrize(("origin", "unit"), [(1.7e9, 1), (0, 1e15), (0, 1e-12)])
@pytest.mark.parametrize("typ", [1, 2])
def test_anova_with_an_interaction(origin, unit, typ):
    data = pd.DataFrame({"y": Y, "t": TIME * 1e3, "g": np.resize(["u", "v", "w"], N)})
    ours, expected = (
        anova_lm(fvr.Stepwise.from_formula("y ~ g * t", d).fit().refit(3), typ=typ)
        for d in (data.assign(t=origin + data.t * unit), data.assign(t=data.t / 1e5))
    )
    np.testing.assert_allclose(ours, expected, rtol=1e-7)


def test_type_2_refuses_units_that_statsmodels_would_lose():
    data = pd.DataFrame({"y": Y, "t": TIME * 1e-18, "g": np.resize(["u", "v", "w"], N)})
    fit, expected = (
        fvr.Stepwise.from_formula("y ~ g * t", d).fit().refit(3)
        for d in (data, data.assign(t=TIME))
    )
    np.testing.assert_allclose(anova_lm(fit, typ=3), anova_lm(expected, typ=3), rtol=1e-8)
    with pytest.raises(ValueError, match="Change the units"):
        anova_lm(fit, typ=2)
