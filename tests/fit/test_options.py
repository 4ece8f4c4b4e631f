"""Tuned lambda, resampling tests, groups and other orderings."""

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle, columns_of, dummies, halves
from scipy import stats
from sklearn.linear_model import lasso_path
from sklearn.model_selection import GroupKFold, KFold

import fvr
from fvr._select.splits.estimates import LAMBDA_GRID
from fvr._select.splits.resampling import N_RESAMPLES
from fvr._select.splits.sides import resampling_stream
from fvr._support import memory
from fvr._support.seeds import draw_entropy


def sample(n=80, p=7, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.6 * rng.standard_normal((n, 1))
    return X[:, 2] - 0.5 * X[:, 4] + rng.standard_normal(n), X


def test_tuned_lambda_minimises_a_plain_bootstrap():
    model = fvr.FVR(*sample(60, 20))
    tuned, fixed = model.fit(lam="bootstrap", rng=0), model.fit(rng=0)
    pd.testing.assert_series_equal(tuned.fvr_projected, fixed.fvr_projected)
    assert tuned.lam.nunique() > 1
    rng = np.random.default_rng(0)
    for size in 3, 9, 20:
        pvalues = tuned.split_pvalues[:, :size]
        steps = np.array([(pvalues > lam).mean(axis=0) / (1 - lam) for lam in LAMBDA_GRID])
        resampled = steps[:, rng.integers(size, size=(20_000, size))].sum(axis=2)
        errors = ((resampled - steps.sum(axis=1).min()) ** 2).mean(axis=1)
        assert errors[tuned.lam[size] == LAMBDA_GRID] <= 1.05 * errors.min()
        assert tuned.fvr[size] == pytest.approx(model.fit(lam=tuned.lam[size], rng=0).fvr[size])


@pytest.mark.parametrize("kind", ["permutation", "bootstrap"])
@pytest.mark.filterwarnings("ignore:Some terms")
def test_resampling_equals_refitting_every_resample(kind, each_instruction_set):
    y, X = sample(50, 5)
    rng = np.random.default_rng(1)
    weights, factor = rng.uniform(0.5, 2, 50), rng.choice(list("abc"), 50)
    splits = halves(50, 2)
    X[splits[0][1], 1] = X[splits[0][1], 0]  # twins on the held-out rows of one split
    exog = pd.DataFrame(X).assign(f=factor)
    model = fvr.FVR(y, exog, weights=weights, include=3)
    results = model.fit(splits=splits, test=kind, rng=7)
    blocks = [*columns_of(X), dummies(factor)]

    def pvalue(number, terms, tested):
        rows = np.sort(splits[number][1])
        root, stream = np.sqrt(weights[rows]), resampling_stream(draw_entropy(7), number)

        def residual(model_terms, response):
            design = np.column_stack([np.ones(50), *(blocks[t] for t in (3, *model_terms))])[rows]
            coef, _, rank, _ = np.linalg.lstsq(design * root[:, None], response, rcond=1e-10)
            return response - (design * root[:, None]) @ coef, rank

        others = [term for term in terms if term != tested]
        null, rank = residual(others, y[rows] * root)
        if rank == residual(terms, null)[1]:
            return np.nan
        if kind == "permutation":
            moved = [stream.permutation(null) for _ in range(N_RESAMPLES)]
        else:
            moved = [null * (2 * stream.integers(2, size=25) - 1) for _ in range(N_RESAMPLES)]
        responses = np.column_stack([null, *moved])
        small, big = ((residual(t, responses)[0] ** 2).sum(axis=0) for t in (others, terms))
        return np.mean(small / big >= small[0] / big[0])

    projected = np.zeros(5)
    for number, order in enumerate(results.split_orders):
        for size in range(1, 6):
            expected = np.array([pvalue(number, order[:size], term) for term in order[:size]])
            np.testing.assert_allclose(results.split_pvalues[number, size - 1], expected[-1])
            projected[size - 1] += np.where(np.isnan(expected), 1, 2 * (expected > 0.5)).mean() / 2
    np.testing.assert_allclose(results.fvr_projected, np.minimum(projected, 1))


def null_pvalues(make_data, **keywords):
    """Held-out p-values of a number and of a factor, neither of which affects the mean."""
    pvalues = []
    for seed in range(250):
        rng = np.random.default_rng(seed)
        y, x, factor, groups = make_data(rng)
        model = fvr.FVR(y, np.c_[x, dummies(factor)[:, 1:]], terms={"f": [1, 2]})
        fit = model.fit(n_splits=1, rng=rng, groups=groups, ordering=lambda *_: [0, 1], **keywords)
        pvalues.append(fit.split_pvalues[0])
    return [stats.kstest(column, "uniform").pvalue for column in np.transpose(pvalues)]


def heavy_tails(rng):
    return rng.standard_cauchy(80), rng.standard_t(2, 80), np.arange(80) % 3, None


def unequal_variances(rng):
    x, factor = rng.standard_normal(240), np.maximum(np.arange(240) % 10 - 7, 0)
    return x**2 * (1 + 3 * factor) * rng.standard_normal(240), x, factor, None


def clusters(rng):
    groups = np.repeat(np.arange(90), 4)
    y = rng.standard_normal(90)[groups] + 0.3 * rng.standard_normal(360)
    return y, rng.standard_normal(90)[groups], groups % 3, groups


@pytest.mark.parametrize(
    ("make_data", "test"),
    [
        (heavy_tails, "permutation"),
        (heavy_tails, "bootstrap"),
        (unequal_variances, "bootstrap"),
        (clusters, "bootstrap"),
    ],
)
def test_null_pvalues_are_uniform(make_data, test):
    assert min(null_pvalues(make_data, test=test)) > 0.005


def test_the_f_test_fails_under_unequal_variances():
    assert max(null_pvalues(unequal_variances, test="f")) < 1e-4


def test_resampling_repeats_for_any_workers():
    model = fvr.FVR(*sample())
    first, second = (model.fit(n_splits=6, test="bootstrap", rng=1, n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(first.split_pvalues, second.split_pvalues)


def test_groups_stay_on_one_side():
    y, X = sample(90)
    groups = np.random.default_rng(0).choice([f"subject {i}" for i in range(20)], 90)
    with pytest.warns(UserWarning, match="assumes independent rows"):
        results = fvr.FVR(y, X).fit(groups=groups, rng=0)
    for train, held_out in zip(*results._record.splits.masks(range(50), range(90)), strict=True):
        assert not set(groups[train]) & set(groups[held_out])
        assert len(set(groups[train])) == len(set(groups)) // 2
    by_splitter = fvr.FVR(y, X).fit(groups=groups, splits=GroupKFold(3), test="bootstrap")
    assert len(by_splitter.split_orders) == 3
    with pytest.raises(ValueError, match="both sides"):
        fvr.FVR(y, X).fit(groups=groups, splits=halves(90, 2), test="bootstrap")


@pytest.mark.filterwarnings("ignore:The groups parameter")
def test_a_splitter_that_ignores_groups_is_refused():
    with pytest.raises(ValueError, match="both sides"):
        fvr.FVR(*sample()).fit(groups=np.arange(80) % 8, splits=KFold(2), test="bootstrap")


def test_lasso_order_matches_coordinate_descent():
    y, X = sample()
    results = fvr.FVR(1e-9 * y, X * 10.0 ** np.arange(7)).fit(ordering="lasso", rng=0)
    standardised = (X - X.mean(axis=0)) / X.std(axis=0)
    alphas = np.geomspace(2, 1e-4, 3000)
    coef = lasso_path(standardised, y - y.mean(), alphas=alphas, tol=1e-10)[1]
    assert results.path.indices.tolist() == np.argsort((coef != 0).argmax(axis=1)).tolist()
    assert "lasso" in str(results.summary())


def test_a_callable_ordering_is_tested_like_any_other():
    y, X = sample()
    splits = halves(80, 4)

    def by_correlation(endog, exog):
        return np.argsort(-np.abs([np.corrcoef(endog, column)[0, 1] for column in exog.T]))

    results = fvr.FVR(y, X).fit(splits=splits, ordering=by_correlation)
    orders = [by_correlation(y[train], X[train]).tolist() for train, _ in splits]
    _, pvalues, _, projected = Oracle(y, columns_of(X)).estimates(splits, 7, orders=orders)
    np.testing.assert_array_equal(results.split_orders, orders)
    np.testing.assert_allclose(results.split_pvalues, pvalues, atol=1e-10)
    np.testing.assert_allclose(results.fvr_projected, np.minimum(projected.mean(axis=0), 1))


def test_a_callable_ordering_obeys_margins_and_rank():
    y, X = sample()
    data = pd.DataFrame({"y": y, "a": X[:, 0], "b": X[:, 1], "copy": X[:, 0]})
    model = fvr.FVR.from_formula("y ~ a * b + copy", data)
    results = model.fit(ordering=lambda *_: ["a:b", "a", "copy", "b"], n_splits=2)
    assert results.path.order == ["a", "b", "a:b"]
    with pytest.raises(ValueError, match="from 0 to 3"):
        model.fit(ordering=lambda *_: [4])
    with pytest.raises(TypeError, match="positions"):
        model.fit(ordering=lambda *_: [0.3, 0.1])


def test_a_resample_that_changes_nothing_counts_in_a_nearly_perfect_fit():
    x, noise = np.random.default_rng(0).standard_normal((2, 8))
    results = fvr.FVR(x + 1e-7 * noise, x).fit(n_splits=20, test="bootstrap", rng=3)
    for number, pvalue in enumerate(results.split_pvalues[:, 0]):
        signs = resampling_stream(draw_entropy(3), number).integers(2, size=(N_RESAMPLES, 4))
        assert pvalue == (1 + (np.ptp(signs, axis=1) == 0).sum()) / (1 + N_RESAMPLES)


@pytest.mark.parametrize("test", ["permutation", "bootstrap"])
@pytest.mark.parametrize("n", [8, 20])
def test_every_resample_reaches_an_f_of_zero(test, n):
    x, y = np.arange(2 * n) // 2 % 2, np.arange(2 * n) % 2
    results = fvr.FVR(y, x).fit(splits=[(np.arange(n), np.arange(n, 2 * n))], test=test, rng=0)
    assert results.split_pvalues[0, 0] == 1


def test_resampling_a_large_factor_is_refused_where_it_would_not_fit(monkeypatch):
    rng = np.random.default_rng(0)
    codes = rng.integers(200, size=1400)
    X = pd.DataFrame(rng.standard_normal((1400, 150))).add_prefix("x")
    X["factor"] = pd.Categorical(codes)
    y = 5 * rng.standard_normal(200)[codes] + rng.standard_normal(1400)
    monkeypatch.setattr(memory, "available_bytes", lambda: 110e6)  # it takes about 120 MB
    with pytest.raises(MemoryError, match=r"test='bootstrap'.*Lower max_steps"):
        fvr.FVR(y, X).fit(151, n_splits=1, test="bootstrap", rng=0)
