"""The fitting loop and the likelihoods, against statsmodels and a plain oracle."""

import numpy as np
import pytest
import statsmodels.api as sm
from likelihood_oracle import Data, Fit
from scipy.special import logit

from fvr._core.cox import Cox, RowsWithinStrata, arrange
from fvr._core.generalised import GeneralisedModel
from fvr._core.likelihood import AnyLink, Logistic, Poisson
from fvr._core.rows import Rows
from fvr._design.reduced import plain_layout

FAMILIES = "binomial", "poisson", "cox"


def model_of(blocks, likelihood, members=None, strata=None):
    n = len(blocks[0])
    matrix = np.column_stack([np.ones(n), *blocks, np.zeros(n)])
    rows = Rows(matrix) if strata is None else RowsWithinStrata(matrix, None, None, strata)
    widths, offsets = [block.shape[1] for block in blocks], np.zeros(matrix.shape[1])
    layout = plain_layout(widths, offsets, intercept=strata is None, centred=True, tol=1e-7)
    members = np.arange(n) if members is None else members
    return GeneralisedModel(layout, rows, members, likelihood, matrix.shape[1])


# Each has its seed, whether it is weighted, and for Cox its times to a unit and its strata.
CASES = {
    "many ties": (0, False, 4, 1),
    "weights, no ties, two strata": (1, True, 1e6, 2),
    "some ties, three strata": (2, False, 10, 3),
}


def problem(family, case, n=110):
    seed, is_weighted, times_to_a_unit, n_strata = CASES[case]
    rng = np.random.default_rng(seed)
    X, levels = rng.standard_normal((n, 30)), rng.integers(3, size=n)
    blocks = [1.0 * (levels[:, None] == np.arange(3)), *np.hsplit(X, 30), X[:, :1] - X[:, 1:2]]
    weights = rng.uniform(0.5, 2, n) if is_weighted else np.ones(n)
    offset, eta = rng.normal(0, 0.3, n), 0.7 * X[:, 0] + 0.5 * (levels == 1)
    if family != "cox":
        y = rng.poisson(np.exp(eta)) if family == "poisson" else rng.logistic(size=n) < eta
        kind, y = Poisson if family == "poisson" else Logistic, y.astype(float)
        return model_of(blocks, kind(y, weights, offset)), Data(family, y, blocks, weights, offset)
    time = np.ceil(rng.exponential(np.exp(-eta)) * times_to_a_unit)
    y, strata = 1.0 * (rng.random(n) < 0.7), rng.integers(n_strata, size=n)
    rows = arrange(time, y, strata)
    cox = Cox(*(values[rows] for values in (y, weights, offset, time, strata)), True)
    data = Data(family, y, blocks, weights, offset, time, strata).on(rows)
    return model_of(blocks, cox, rows, strata[rows]), data


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("family", FAMILIES)
def test_fits_trials_and_scores(family, case, each_instruction_set):
    model, data = problem(family, case)
    model.fit()
    for term in 1, 5, 2:
        model.add(term)
        assert model.fit()
    model.drop(5)
    assert model.fit(tolerance=1e-20)
    fit, others = data.fit([1, 2]), np.array([0, 3, 4, 30, 31])
    np.testing.assert_allclose(model.coef, fit.coef, atol=1e-8)
    np.testing.assert_allclose(model.covariance_root @ model.covariance_root.T, fit.cov, atol=1e-9)

    (df, deviances), (score_df, scores) = model.try_adds(others), model.scores(others)
    assert df.tolist() == score_df.tolist() == [2, 1, 1, 1, 0]
    for term, deviance, score in zip(others, deviances, scores, strict=True):
        larger = data.fit([1, 2, term])
        assert model.deviance - deviance == pytest.approx(
            2 * (larger.loglik - fit.loglik), abs=1e-8
        )
        _, parts, information, _ = fit.describe(larger.X, fit.eta)
        expected = parts.sum(axis=0) @ np.linalg.solve(information, parts.sum(axis=0))
        assert score == pytest.approx(expected, abs=1e-8)

    for term in 0, 31:
        model.add(term)
    model.fit()
    df, deviances = model.try_drops(np.array([0, 1]))
    assert df.tolist() == [2, 0]
    rise = 2 * (data.fit([1, 2, 0]).loglik - fit.loglik)
    np.testing.assert_allclose(deviances - model.deviance, [rise, 0], atol=1e-8)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("family", FAMILIES)
def test_firth_fits_leverages_and_row_scores(family, case):
    model, data = problem(family, case, 60)
    for term in 1, 0, 2:
        model.add(term)
        assert model.fit(firth=True, tolerance=1e-18)
    if family == "cox":  # the same span, in the kernel's columns
        data.blocks[0] = data.blocks[0][:, :2]
    fit = data.fit([1, 0, 2], firth=True)
    np.testing.assert_allclose(model.coef, fit.coef, atol=1e-7)
    leverage, parts = model.influence(np.ascontiguousarray(model.covariance_root))
    np.testing.assert_allclose(leverage, fit.leverage, atol=1e-7)
    np.testing.assert_allclose(parts.T, fit.scores @ fit.cov, atol=1e-7)


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize(
    ("variance", "link", "theirs"),
    [
        ("binomial", "logit", sm.families.Binomial()),
        ("binomial", "probit", sm.families.Binomial(sm.families.links.Probit())),
        ("binomial", "cloglog", sm.families.Binomial(sm.families.links.CLogLog())),
        ("binomial", "log", sm.families.Binomial(sm.families.links.Log())),
        ("poisson", "identity", sm.families.Poisson(sm.families.links.Identity())),
        ("gamma", "inverse", sm.families.Gamma()),
        ("gamma", "log", sm.families.Gamma(sm.families.links.Log())),
        ("gaussian", "log", sm.families.Gaussian(sm.families.links.Log())),
    ],
)
def test_other_links(variance, link, theirs):
    rng = np.random.default_rng(0)
    X, weights = rng.uniform(size=(80, 3)), rng.integers(5, 20, 80) * 1.0
    y = (1 + rng.binomial(weights.astype(int) - 1, 0.1 + 0.3 * X[:, 0])) / weights
    model = model_of(np.hsplit(X, 3), AnyLink(y, weights, np.zeros(80), variance, link))

    def expected(columns):
        exog = sm.add_constant(X[:, columns])
        return sm.GLM(y, exog, theirs, var_weights=weights).fit(tol=1e-13)

    for term in 0, 1:
        model.add(term)
    for fit in model.fit, lambda: model.fit_by_change(1e-12, 50):
        assert fit()
        np.testing.assert_allclose(model.coef, expected([0, 1]).params, atol=1e-5)
    assert model.try_adds(np.array([2]))[1] == pytest.approx(expected([0, 1, 2]).deviance)
    assert model.try_drops(np.array([0]))[1] == pytest.approx(expected([1]).deviance)


def test_separation_leaves_the_deviance_and_firths_estimate_finite():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 6))
    y = 1.0 * (rng.logistic(size=100) < X[:, 1])
    X[:, 0] = (np.arange(100) < 20) * y
    model = model_of(np.hsplit(X, 6), Logistic(y, np.ones(100), np.zeros(100)))
    for term in range(6):
        model.add(term)
        assert model.fit()
    rest = X[:, 0] == 0
    limit = sm.Logit(y[rest], sm.add_constant(X[rest, 1:])).fit(disp=0)
    assert model.deviance == pytest.approx(-2 * limit.llf, abs=1e-8)
    assert model.total_variance > 1e9
    without = sm.Logit(y, sm.add_constant(X[:, 1:])).fit(disp=0)
    assert model.try_drops(np.array([0]))[1] == pytest.approx(-2 * without.llf)
    assert model.fit(firth=True, tolerance=1e-18)
    data = Data("binomial", y, np.hsplit(X, 6), np.ones(100), np.zeros(100))
    np.testing.assert_allclose(
        model.coef, Fit(data, sm.add_constant(X), firth=True).coef, atol=1e-7
    )


@pytest.mark.parametrize(("kind", "link"), [(Logistic, logit), (Poisson, np.log)])
def test_many_equal_rows_converge(kind, link):
    for seed in range(12):
        rng, n = np.random.default_rng(seed), 60_000
        y = 1.0 * (rng.poisson(1.2, n) if kind is Poisson else rng.random(n) < 0.3)
        model = model_of([np.empty((n, 0))], kind(y, np.ones(n), np.zeros(n)))
        assert model.fit()
        assert model.coef[0] == pytest.approx(link(y.mean()), abs=1e-6)
