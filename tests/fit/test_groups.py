"""Rows in groups: the direct estimate against refits without each group, and errors against R."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct_oracle import DirectOracle
from family_problems import FAMILIES, TRIALS, WEIGHTED, problem
from likelihood_oracle import Data
from oracle import Oracle, columns_of, dummies
from scipy import stats

import fvr
from fvr.sklearn import FVRSelector

pytestmark = pytest.mark.filterwarnings("ignore:(The limit of the path|Too many levels)")
SIZES = {
    "pairs": [2] * 40,
    "equal": [9] * 12,
    "single rows": [1] * 50,
    "very unequal": [1, 1, 2, 3, 3, 5, 8, 13, 40, 300, 600],
}


def words(results):
    return " ".join(str(results.summary()).split())


def clustered(sizes, seed, extra=None, weighted=False):
    """Two of five columns are constant within groups. The rows come in no order."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    n = len(groups)
    X = np.hstack([rng.standard_normal((n, 3)), rng.standard_normal((len(sizes), 2))[groups]])
    levels = np.arange(n) % 3
    y = X[:, 0] + X[:, 3] + (levels == 1) + rng.standard_normal(len(sizes))[groups]
    y += rng.standard_normal(n)
    if extra == "lives in one group":
        X[:, 1] *= groups == len(sizes) - 1
        y += 2 * X[:, 1]
    if extra == "far-out rows":
        X[:2, 0], y[:2] = [40, -25], [10, 5]
    if extra == "factor of the groups":
        levels = np.minimum(groups, 3)
    exog = pd.DataFrame(X).add_prefix("x").assign(f=pd.Categorical(levels))
    weights = rng.uniform(0.3, 3, n) if weighted else None
    return y, exog, groups, Oracle(y, [*columns_of(X), dummies(levels)[:, 1:]], weights)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "extra", [None, "lives in one group", "far-out rows", "factor of the groups"]
)
@pytest.mark.parametrize("sizes", SIZES)
def test_equal_to_refits_without_each_group(sizes, extra, weighted):
    y, exog, groups, oracle = clustered(SIZES[sizes], 0, extra, weighted)
    path = fvr.Stepwise(y, exog, groups=groups, weights=oracle.weights).fit()
    slow, guards = DirectOracle(oracle, groups=groups), path._record.chains.guards
    found = np.column_stack([guards.inflation, guards.df_cap])
    np.testing.assert_allclose(found, list(slow.guards.values()), rtol=1e-7)
    np.testing.assert_allclose(path.fvr_direct, slow.curve, rtol=0, atol=1e-8)
    assert path.select(0.2).names == list(exog.columns[slow.select(0.2).terms])


def test_many_columns_beside_small_and_large_groups():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(24), [1, 2, 3, 5, 6, 20] * 4)
    X = rng.standard_normal((len(groups), 25))
    y = X[:, 0] + rng.standard_normal(24)[groups] + rng.standard_normal(len(groups))
    path = fvr.Stepwise(y, X, groups=groups, include=["x2", "x3"]).fit()
    slow = DirectOracle(Oracle(y, columns_of(X), include=(1, 2)), groups=groups)
    np.testing.assert_allclose(path._record.chains.guards.inflation, list(slow.inflations.values()))


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_glm_takes_the_jackknife_of_its_working_residuals(family):
    rng = np.random.default_rng(0)
    groups = np.arange(300) // 20
    x, shared = rng.standard_normal((2, 15))[:, groups]
    eta = 0.5 * x + shared
    y = 1.0 * (rng.poisson(np.exp(eta)) if family == "poisson" else rng.logistic(eta) > 0)
    fit = Data(family, y, [x[:, None]], np.ones(300), np.zeros(300)).fit([0], firth=True)
    root = np.sqrt(fit.variance)
    Q, residuals = np.linalg.qr(root[:, None] * fit.X)[0], (y - fit.mean) / root
    moves = [
        np.linalg.solve(np.eye(2) - Q[g].T @ Q[g], Q[g].T @ residuals[g])[1]
        for g in dummies(groups).T == 1
    ]
    dispersion = max(1, residuals @ residuals / 298) if family == "poisson" else 1
    guards = fvr.Stepwise(y, x, family=family, groups=groups).fit()._record.chains.guards
    assert guards.inflation[0] == pytest.approx(
        np.square(moves).sum() * 298 / 300 / dispersion, 1e-4
    )
    shares = np.bincount(groups, Q[:, 1] ** 2)
    assert guards.df_cap[0] == pytest.approx(1 / (shares @ shares) - 1, 1e-4)


def group_noise(family, seed):
    """The response has an effect of the group, and no column explains it."""
    rng = np.random.default_rng(seed)
    groups = np.arange(600) // 20
    X, eta = rng.standard_normal((30, 8))[groups], 0.8 * rng.standard_normal(30)[groups]
    y = {
        "gaussian": eta + rng.standard_normal(600),
        "binomial": rng.logistic(eta) > 0,
        "poisson": rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(600) < 0.8]),
    }
    return y[family], X, groups


@pytest.mark.parametrize("family", FAMILIES)
def test_groups_keep_noise_out(family):
    cases = [group_noise(family, seed) for seed in range(20)]
    plain = [fvr.select(y, X, family=family).size > 0 for y, X, _ in cases]
    grouped = [fvr.select(y, X, family=family, groups=g).size > 0 for y, X, g in cases]
    assert sum(grouped) <= 4 < 14 <= sum(plain)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_front_end_gives_one_direct_estimate(family):
    case = problem(family, n=240)
    case.frame["g"] = groups = np.arange(240) // 6
    chosen = case.model(fvr.Stepwise, groups="g").fit().select()
    assert "g" not in chosen.stand_ins
    assert "No. Groups: 40" in words(chosen)
    test = {"test": "bootstrap"} if family == "gaussian" else {}
    runs = (
        case.model(fvr.FVR, groups="g").fit(n_splits=2, rng=0, **test),
        case.model(fvr.FVR).fit(n_splits=2, rng=0, groups=groups, **test),
    )
    np.testing.assert_array_equal(runs[0].split_orders, runs[1].split_orders)
    for results in runs:
        again = pickle.loads(pickle.dumps(results)).select(0.1, "direct")
        pd.testing.assert_series_equal(again.chance, chosen.chance)
        pd.testing.assert_series_equal(again.results.bse, chosen.results.bse)


def test_the_selector_and_a_search_allow_for_groups():
    y, X, groups = group_noise("gaussian", 0)
    assert FVRSelector(estimate="direct").fit(X, y).support_.any()
    assert not FVRSelector(estimate="direct").fit(X, y, groups).support_.any()
    plain, grouped = (fvr.Stepwise(y, X, groups=g).search(criterion="bic") for g in (None, groups))
    assert plain.names == grouped.names
    assert plain.fvr < 0.1 < 0.5 < grouped.fvr
    assert "take the rows as independent" in words(grouped)


def test_stand_ins_pass_their_tests_with_the_groups_allowed_for():
    rng = np.random.default_rng(2)
    groups = np.arange(900) // 30
    x, apart, shared = rng.standard_normal((3, 30))[:, groups]
    data = pd.DataFrame({"x": x, "twin": x + 0.12 * apart, "other": rng.standard_normal(900)})
    data["y"] = x + 0.5 * shared + 0.3 * rng.standard_normal(900)
    assert fvr.select("y ~ .", data, 1e-4, groups=groups).stand_ins in (
        {"x": ["twin"]},
        {"twin": ["x"]},
    )
    assert not any(fvr.select("y ~ .", data, 1e-4).stand_ins.values())


def test_too_few_groups_are_named_when_they_decided():
    rng = np.random.default_rng(0)
    groups = np.arange(200) // 50
    data = pd.DataFrame({"a": rng.standard_normal(200), "b": rng.standard_normal(200)})
    data["y"] = 0.35 * data["a"] + rng.standard_normal(200)
    few = fvr.select("y ~ .", data, 0.01, groups=groups)
    assert few.names == []
    assert "Too few groups decided the result" in words(few)
    assert "a (4)" in words(few)
    assert "Too few groups" not in words(
        fvr.select("y ~ .", data, 0.01, groups=np.arange(200) // 2)
    )


R_ERRORS = """
data <- data.frame(y, a, b, w, o, g, t, s, no)
library(survival)
fit <- switch(kind,
  gaussian = lm(y ~ a + b + offset(o), data, weights = w),
  trials = glm(cbind(y, no) ~ a + b, binomial, data, control = list(epsilon = 1e-14)),
  cox = coxph(Surv(t, y) ~ a + b + offset(o) + strata(s), data, weights = w, cluster = g),
  glm(y ~ a + b + offset(o), kind, data, weights = w, control = list(epsilon = 1e-14))
)
as.numeric(if (kind == "cox") vcov(fit) else sandwich::vcovCL(fit, cluster = g))
"""


@pytest.mark.parametrize("kind", [*FAMILIES, "trials"])
def test_robust_errors_are_those_of_r(kind, r):
    family = "binomial" if kind == "trials" else kind
    case = problem(family, TRIALS if kind == "trials" else WEIGHTED)
    data = case.frame.assign(g=np.arange(120) % 17)
    formula = f"{case.response} ~ a + b{case.extras}"
    fit = fvr.Stepwise.from_formula(formula, data, family=family, weights="w", groups="g")
    chosen = fit.search(start=["a", "b"], max_steps=0)
    names = "y", "a", "b", "w", "o", "g", "t", "s", "no"
    values = {name: data.get(name, data["y"]).to_numpy(float) for name in names}
    expected = np.reshape(r(R_ERRORS, kind=kind, **values), chosen.results.cov_params().shape)
    np.testing.assert_allclose(chosen.results.cov_params(), expected, rtol=1e-6)
    np.testing.assert_allclose(chosen.anova()["pvalue"], chosen.results.pvalues[["a", "b"]])
    assert "groups" in str(chosen.results.summary()) or "cluster" in str(chosen.results.summary())


def test_least_squares_tests_have_one_df_fewer_than_groups():
    y, exog, groups, _ = clustered(SIZES["equal"], 0)
    X = exog[["x0", "x3"]]
    fit = fvr.Stepwise(y, X, groups=groups).fit().refit(2)
    plain = sm.OLS(y, sm.add_constant(X)[fit.params.index])
    expected = plain.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
    np.testing.assert_allclose(fit.pvalues, 2 * stats.t.sf(abs(fit.tvalues), 11))
    np.testing.assert_allclose(fit.conf_int(), expected.conf_int())
    assert fit.f_pvalue == pytest.approx(expected.f_pvalue)


def test_bad_groups_are_refused(diabetes):
    data = diabetes.assign(g=np.where(diabetes.index == 4, None, "g" + diabetes["age"].astype(str)))
    with pytest.raises(ValueError, match="group 'g' has a missing value in row 4"):
        fvr.select("y ~ .", data, groups="g")
    assert fvr.select("y ~ .", data, groups="g", missing="drop").results.nobs == 441
    with pytest.raises(ValueError, match="at least two groups"):
        fvr.select("y ~ .", diabetes, groups=np.zeros(442))
    with pytest.raises(ValueError, match="no column 'school'"):
        fvr.select("y ~ .", diabetes, groups="school")
    with pytest.raises(ValueError, match="groups has 3 rows"):
        fvr.select("y ~ .", diabetes, groups=[1, 2, 3])
    with pytest.raises(ValueError, match="groups needs all rows in memory"):
        fvr.select("y ~ .", dd.from_pandas(diabetes, 2), groups="age")
    with pytest.raises(ValueError, match="has groups already"):
        fvr.FVR.from_formula("y ~ .", diabetes, groups="age").fit(groups=diabetes["age"])
