"""The second look, the clearly better fit, and terms that separate the outcomes together."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct_oracle import DirectOracle, step_of
from likelihood_oracle import Data
from oracle import Oracle, columns_of, dummies
from scipy.special import expit

import fvr

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")


def wild_table(seed, outlier=None, weighted=False):
    """Skewed columns, a rare 0/1 column, a factor with rare levels, and unequal variances."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(30, 90))
    X = rng.lognormal(0, rng.uniform(1, 2.5), (n, 4))
    X[:, 3] = np.arange(n) % 29 == 7
    levels = np.append(np.arange(4), rng.choice(4, n - 4, p=[0.6, 0.32, 0.05, 0.03]))
    y = X[:, 0] + 0.3 * X[:, 1] + 2 * (levels == 2) + rng.normal(0, 1 + X[:, 1] ** 0.7)
    if outlier:
        X[5, 0] = outlier
    weights = rng.uniform(0.3, 3, n) if weighted else None
    exog = pd.DataFrame(X).add_prefix("x").assign(f=pd.Categorical(levels))
    return y, exog, Oracle(y, [*columns_of(X), dummies(levels)[:, 1:]], weights)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("outlier", [None, 1e4, 99999999])
def test_second_looks_equal_refits_without_the_rows(outlier, weighted):
    n_lowered = 0
    for seed in range(12):
        y, exog, oracle = wild_table(seed, outlier, weighted)
        path, slow = fvr.Stepwise(y, exog, weights=oracle.weights).fit(), DirectOracle(oracle)
        inflations = path._record.chains.guards.inflation
        np.testing.assert_allclose(inflations, list(slow.inflations.values()), rtol=1e-6)
        np.testing.assert_allclose(path.fvr_direct.dropna(), slow.curve, rtol=0, atol=1e-8)
        assert path.select(0.2).names == list(exog.columns[slow.select(0.2).terms])
        steps = [step_of(oracle, slow.order[:k], term) for k, term in enumerate(slow.order)]
        n_lowered += sum(inflations < [0.99 * step.inflation for step in steps])
    assert n_lowered >= 3


def one_giant(n=60):
    """The last row lies far out, and off the line that the others follow closely."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 3))
    y = 3 * X[:, 0] + rng.standard_normal(n)
    X[-1, 0], y[-1] = 400, 200
    return pd.DataFrame(X, columns=list("abc")).assign(y=y)


def test_a_term_that_is_beyond_doubt_without_its_far_out_row_is_kept():
    assert fvr.select("y ~ .", one_giant(), 0.01).names == ["a"]


def test_a_term_that_owes_all_to_its_far_out_row_is_not_kept():
    data = one_giant()
    data.loc[:58, "y"] -= 3 * data["a"][:59]
    assert fvr.select("y ~ .", data).names == []


def test_on_dask_a_look_costs_a_pass_for_each_row_left_out():
    data, passes = one_giant(300).assign(y=lambda d: d["y"].where(d.index < 299, 50)), []
    data.loc[299, "a"] = 100

    def note(part):
        passes.extend([1] * (0 in part.index))
        return part

    lazy = dd.from_pandas(data, npartitions=3)
    with dask.config.set(scheduler="synchronous"):
        path = fvr.Stepwise.from_formula("y ~ .", lazy.map_partitions(note, meta=data[:0])).fit()
        before = len(passes)
        chosen = path.select()
    assert len(passes) == before + 2
    pd.testing.assert_series_equal(chosen.chance, fvr.select("y ~ .", data).chance, rtol=1e-8)
    assert chosen.names == ["a"]


def test_looks_do_not_depend_on_the_partitions():
    y, exog, _ = wild_table(3, outlier=99999999)
    lazy = dd.from_pandas(exog.assign(y=y), npartitions=4)
    with dask.config.set(scheduler="synchronous"):
        curve = fvr.Stepwise.from_formula("y ~ .", lazy).fit().fvr_direct
    np.testing.assert_allclose(curve, fvr.Stepwise(y, exog).fit().fvr_direct, rtol=0, atol=1e-8)


def test_a_poisson_look_is_the_test_without_the_row():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(80)
    y = rng.poisson(np.exp(1 + 0.6 * x)).astype(float)
    x[0], y[0] = 12, 30

    def statistic_and_inflation(rows):
        data = Data("poisson", y[rows], [x[rows, None]], np.ones(len(rows)), np.zeros(len(rows)))
        null, fit = data.fit([], firth=True), data.fit([0], firth=True)
        dispersion = max(1, ((data.y - fit.mean) ** 2 / fit.mean).sum() / (len(rows) - 2))
        ratio = fit.sandwich(2)[1, 1] / fit.cov[1, 1] * (1 - fit.leverage.mean())
        return 2 * (fit.loglik - null.loglik) / dispersion, max(1, ratio / dispersion)

    whole, plain = statistic_and_inflation(np.arange(80))
    rest, own = statistic_and_inflation(np.arange(1, 80))
    path = fvr.Stepwise(y, x[:, None], family="poisson").fit()
    expected = max(1, whole / (rest / own / 2))
    assert expected < plain / 5
    assert path._record.chains.guards.inflation[0] == pytest.approx(expected, rel=1e-3)
    assert path.select().names == ["x1"]


def with_parts_and_proxies():
    """The response is a difference. Proxies of it enter first, and are real until both parts do."""
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 400))
    proxies = (a - b)[:, None] + 0.8 * rng.standard_normal((400, 4))
    return a - b, pd.DataFrame(proxies).add_prefix("p").assign(a=a, b=b), rng


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_clearly_better_fit_beats_a_longer_model(noise):
    difference, exog, rng = with_parts_and_proxies()
    without_luck = sm.OLS(rng.standard_normal(400), sm.add_constant(exog)).fit().resid
    path = fvr.Stepwise(difference + noise * without_luck, exog).fit()
    assert path.fvr_direct[4] < 0.01
    assert sorted(path.select().names) == ["a", "b"]


def test_a_clearly_better_fit_wins_among_counts():
    difference, exog, rng = with_parts_and_proxies()
    counts = rng.poisson(np.exp(4 + 0.5 * difference))
    path = fvr.Stepwise(counts, exog, family="poisson").fit()
    assert path.fvr_direct[4] < 0.05
    assert sorted(path.select(0.05).names) == ["a", "b"]


@pytest.mark.parametrize("n_terms", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_terms_that_separate_together_are_kept_and_named(seed, n_terms):
    X = np.random.default_rng(seed).standard_normal((200, 8))
    names = [f"x{j + 1}" for j in range(n_terms)]
    with pytest.warns(UserWarning, match="Separation: a combination of") as caught:
        chosen = fvr.select(X[:, :n_terms].sum(axis=1) > 0, X, family="binomial")
    assert sorted(chosen.names) == names
    assert all(repr(name) in str(caught[-1].message) for name in names)


def test_terms_that_nearly_separate_together_are_kept():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((200, 8))
    y = rng.random(200) < expit(30 * (X[:, 0] + X[:, 1]))
    assert sm.Logit(y, sm.add_constant(X[:, :2])).fit(disp=0).llf < -1
    assert sorted(fvr.select(y, X, family="binomial").names) == ["x1", "x2"]
