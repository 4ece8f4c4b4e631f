"""Given the same splits, both engines equal the refit-everything oracle."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle, assert_matches, columns_of, dummies, halves

import fvr

pytestmark = [
    pytest.mark.usefixtures("engine"),
    pytest.mark.filterwarnings("ignore:Some terms cannot be tested"),
]


def check(y, X, steps=None, lam=0.5, atol=1e-9, splits=None, **options):
    splits = splits or halves(len(y), 4)
    results = fvr.FVR(y, X, **options).fit(steps, splits=splits, lam=lam)
    assert_matches(results, Oracle(y, columns_of(X), **options), splits, lam, atol)
    return results


def gaussian(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, p)), rng.standard_normal(n)


@pytest.mark.parametrize(("n", "p"), [(80, 9), (24, 40), (700, 5)])
@pytest.mark.parametrize("lam", [0.5, 0.2])
def test_plain(n, p, lam):
    X, noise = gaussian(n, p)
    check(X[:, 1] - X[:, 3] + noise, X, lam=lam)


@pytest.mark.parametrize("intercept", [True, False])
def test_weights_and_forced_terms(intercept):
    X, noise = gaussian(60, 8)
    weights = np.random.default_rng(1).lognormal(size=60)
    check(2 + X[:, 0] + noise, X + 1, weights=weights, include=(5, 2), intercept=intercept)


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-10, 1e-12])
def test_near_twins(gap):
    X, noise = gaussian(90, 8)
    X[:, 4:] = X[:, :4] + np.sqrt(2 * gap) * X[:, 4:]
    check(X[:, 0] + X[:, 5] + noise, X, atol=1e-8)


@pytest.mark.parametrize("noise_level", [1e-3, 1e-6, 1e-9])
def test_near_perfect_fit(noise_level):
    X, noise = gaussian(60, 8)
    # The response itself is stored only to 1e-16 / noise_level of its noise.
    check(X[:, :3].sum(axis=1) + noise_level * noise, X, atol=1e-14 / noise_level)


def test_the_better_of_two_near_perfect_columns_wins():
    X, z = gaussian(50, 3)
    results = check(z, z[:, None] + X * [1e-6, 1e-9, 1e-8], steps=1)
    assert results.path.order == ["x2"]


@pytest.mark.parametrize("offset", [1e3, 1e9])
def test_columns_far_from_zero(offset):
    X, noise = gaussian(60, 7)
    check(X[:, 2] + noise + offset, X + offset)


def test_an_outlier_in_one_half_does_not_swamp_the_other():
    X, noise = gaussian(60, 6)
    y = X[:, 0] + noise
    X[7, 0] = 1e7
    check(y, X)


def test_rare_and_duplicate_dummies():
    rng = np.random.default_rng(3)
    X = (rng.random((40, 14)) < 0.06).astype(float)
    X[:, 5], X[:, 6] = X[:, 1], X[:, 2] + X[:, 3]
    results = check(X @ rng.normal(0, 3, 14) + rng.standard_normal(40), X, splits=halves(40, 8))
    assert np.isnan(results.split_pvalues).any()
    assert (results.split_orders == -1).any()


def test_splits_that_leave_rows_out():
    X, noise = gaussian(90, 6)
    splits = [(train[:30], test[: 20 + i]) for i, (train, test) in enumerate(halves(90, 3))]
    check(X[:, 0] + noise, X, splits=splits)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("n", [50, 160])
def test_factors_interactions_and_weights(n, intercept):
    rng = np.random.default_rng(n)
    data = pd.DataFrame(rng.standard_normal((n, 3)), columns=["a", "b", "c"])
    data["f"] = rng.choice(list("pqrs"), n, p=[0.5, 0.3, 0.15, 0.05])
    data["g"] = rng.choice(list("uvw"), n)
    data["w"] = rng.uniform(0.2, 3, n)
    data["y"] = 3 * data.a * (data.g == "u") + (data.f == "q") + rng.standard_normal(n)
    model = fvr.FVR.from_formula(
        "y ~ a * g + f * g + b + c", data, weights="w", intercept=intercept
    )
    (a, b, c), f, g = columns_of(data[["a", "b", "c"]]), dummies(data.f), dummies(data.g)
    oracle = Oracle(
        data.y.to_numpy(),
        [a, g, f, b, c, a * g, dummies(data.f + data.g)],
        data.w.to_numpy(),
        margins={5: (0, 1), 6: (1, 2)},
        intercept=intercept,
    )
    splits = halves(n, 4)
    results = model.fit(splits=splits)
    # A margin's test given its interaction depends on the coding, so stop short of that here.
    orders, pvalues, incremental, _ = oracle.estimates(splits, len(results.fvr))
    np.testing.assert_array_equal(results.split_orders, orders)
    np.testing.assert_allclose(results.split_pvalues, pvalues, atol=1e-9)
    np.testing.assert_allclose(results.fvr, np.minimum(incremental.mean(axis=0), 1))


def test_a_margin_is_tested_by_deleting_its_columns():
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"a": rng.standard_normal(80), "g": rng.choice(list("uvw"), 80)})
    data["y"] = data.a * (data.g == "w") + rng.standard_normal(80)
    a, g = data[["a"]].to_numpy(), dummies(data.g)[:, 1:]
    splits = halves(80, 6)
    results = fvr.FVR.from_formula("y ~ a * g", data).fit(splits=splits)
    assert_matches(results, Oracle(data.y.to_numpy(), [a, g, a * g], margins={2: (0, 1)}), splits)


@given(
    n=st.integers(16, 60),
    widths=st.lists(st.integers(1, 4), min_size=2, max_size=7),
    kind=st.sampled_from(["gaussian", "sparse", "low rank", "correlated"]),
    intercept=st.booleans(),
    weighted=st.booleans(),
    forced=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_generated_shapes(n, widths, kind, intercept, weighted, forced, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, sum(widths)))
    if kind == "sparse":
        X = (X > 1).astype(float)
        X[:2] = [[0], [1]]
    elif kind == "low rank":
        X = X[:, : len(widths)] @ rng.standard_normal((len(widths), sum(widths)))
    elif kind == "correlated":
        X = 0.01 * X + rng.standard_normal((n, 1))
    y = X[:, 0] + rng.standard_normal(n)
    groups = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    options = {
        "weights": rng.uniform(0.1, 5, n) if weighted else None,
        "intercept": intercept,
        "include": (len(widths) - 1,) if forced else (),
    }
    splits = halves(n, 3, seed)
    terms = {f"t{i}": group for i, group in enumerate(groups)}
    results = fvr.FVR(y, X, terms=terms, **options).fit(splits=splits)
    oracle = Oracle(y, [X[:, group] for group in groups], **options)
    if results.path.order:
        assert_matches(results, oracle, splits, atol=1e-8)
    else:
        first = oracle.order(np.arange(n), 1)
        assert not first or oracle.fit(np.arange(n), first)[1] >= n // 2


def test_the_unit_of_the_weights_changes_nothing():
    X, noise = gaussian(60, 8)
    y, weights = X[:, 3] + X[:, 5] + noise, 1 + noise**2
    plain, *others = (fvr.FVR(y, X, weights=weights * c).fit(rng=0) for c in (1, 1e-200, 1e200))
    for other in others:
        np.testing.assert_array_equal(other.split_orders, plain.split_orders)
        np.testing.assert_allclose(other.split_pvalues, plain.split_pvalues, atol=1e-9)
        np.testing.assert_allclose(other.fvr_direct, plain.fvr_direct, atol=1e-9)
    with pytest.raises(ValueError, match="weights are too small"):
        fvr.FVR(y, X, weights=weights * 1e-300)
