"""Best subsets against brute force, over generated designs. `make sanitize` runs many more."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle, columns_of, dummies
from scipy.linalg import hadamard

import fvr

seeds = st.integers(0, 10**6)


def brute_force(oracle, max_size):
    """For each size, the earliest subset of least SSR, that SSR, and its rank."""
    rows = np.arange(len(oracle.y))
    free = [term for term in range(len(oracle.blocks)) if term not in oracle.include]
    perfect = 1e-22 * (oracle.y @ oracle.y)
    winners = [((), *oracle.fit(rows, ()))]
    while len(winners) <= max_size and winners[-1][1] > perfect:
        fits = []
        for terms in itertools.combinations(free, len(winners)):
            needed = {margin for term in terms for margin in oracle.margins.get(term, ())}
            if needed <= {*terms, *oracle.include}:
                fits.append((terms, *oracle.fit(rows, terms)))
        if not (fits := [fit for fit in fits if fit[2] < len(rows)]):
            break
        least = min(ssr for _, ssr, _ in fits)
        winners.append(next(fit for fit in fits if fit[1] <= least * (1 + 1e-13) + perfect))
    return winners


def assert_is_brute_force(results, oracle, names, max_size=99, rtol=1e-9):
    winners, frame = brute_force(oracle, max_size), results.to_frame()
    listed, atol = winners[: len(frame)], 1e-22 * (oracle.y @ oracle.y)
    assert list(results.subsets.values()) == [[names[t] for t in fit[0]] for fit in listed]
    np.testing.assert_allclose(results.ssr, [float(fit[1]) for fit in listed], rtol, atol)
    assert frame["df_resid"].tolist() == [len(oracle.y) - fit[2] for fit in listed]
    for _, ssr, _ in winners[len(frame) :]:
        assert ssr >= listed[-1][1] * (1 - rtol)  # a size is left out only if it fits no better


def assert_columns_match(y, X, max_size=99, rtol=1e-9, **options):
    names = [f"x{j + 1}" for j in range(X.shape[1])]
    results = fvr.Stepwise(y, X, **options).best_subsets(max_size)
    assert_is_brute_force(results, Oracle(y, columns_of(X), **options), names, max_size, rtol)
    return results


@given(
    st.integers(3, 30), st.integers(1, 8), st.integers(0, 8), st.booleans(), st.booleans(), seeds
)
def test_correlated_columns_on_any_number_of_rows(n, p, max_size, intercept, is_weighted, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.uniform(0, 4) * rng.standard_normal((n, 1))
    y = X @ (rng.standard_normal(p) * rng.integers(2, size=p)) + rng.standard_normal(n)
    weights = rng.uniform(0.1, 3, n) if is_weighted else None
    assert_columns_match(y, X, max_size, weights=weights, intercept=intercept)


@given(
    st.integers(5, 30), st.integers(1, 5), st.integers(1, 3), st.booleans(), st.booleans(), seeds
)
def test_aliased_columns_and_perfect_fits(n, p, n_aliased, perfect, is_forced, seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(-999, 999, (n, p)).astype(float)
    for _ in range(n_aliased):
        a, b = X.T[rng.integers(X.shape[1], size=2)]
        X = np.column_stack([X, [a, 1 - a, 2 * a + b][rng.integers(3)]])
    X = X[:, rng.permutation(np.flatnonzero(np.ptp(X, axis=0)))]
    y = X[:, 0] + 9 * X[:, -1] + (0 if perfect else 999 * rng.standard_normal(n))
    assert_columns_match(y, X, include=(0,) if is_forced and X.shape[1] > 1 else ())


@given(st.integers(2, 7), st.sampled_from([1e-3, 1e-5, 2e-6]), seeds)
def test_nearly_collinear_columns(p, gap, seed):
    rng = np.random.default_rng(seed)
    apart = rng.standard_normal((40, p))
    X = rng.standard_normal((40, 2))[:, rng.integers(2, size=p)] + gap * apart
    y = X[:, 0] + apart @ rng.standard_normal(p) + rng.standard_normal(40)
    assert_columns_match(y, X, rtol=1e-7)


@given(st.integers(1, 7), st.booleans(), seeds)
def test_ties_in_orthogonal_designs(p, noisy, seed):
    rng = np.random.default_rng(seed)
    basis = hadamard(16)[:, 1:].astype(float)
    y = basis[:, :p] @ rng.integers(3, size=p) + basis[:, -1 if noisy else 0]
    results = assert_columns_match(y, basis[:, :p])
    assert not noisy or len(results.subsets) == p + 1


@pytest.mark.filterwarnings("ignore:Too many levels")
@given(st.integers(12, 50), st.sampled_from([(), (0,), (2,), (0, 2, 5)]), st.booleans(), seeds)
def test_factors_hierarchy_weights_and_forced_terms(n, include, intercept, seed):
    rng = np.random.default_rng(seed)
    a, b, weights = rng.standard_normal(n), rng.standard_normal(n), rng.uniform(0.2, 2, n)
    f, g = rng.permutation(n) % 3, rng.permutation(n) % 2
    nested = 2 * f + (f > 0) * rng.integers(2, size=n)
    blocks = {
        "a": a[:, None],
        "b": b[:, None],
        "C(f)": dummies(f),
        "C(g)": dummies(g),
        "C(nested)": dummies(nested),
        "a:C(f)": a[:, None] * dummies(f),
        "a:b": (a * b)[:, None],
        "C(f):C(g)": dummies(2 * f + g),
    }
    y = rng.standard_normal(n)
    for block in blocks.values():
        y += rng.choice([0, 0, 1, 3]) * block @ rng.standard_normal(block.shape[1])
    names, margins = list(blocks), {5: (0, 2), 6: (0, 1), 7: (2, 3)}
    model = fvr.Stepwise.from_formula(
        "y ~ " + " + ".join(names),
        pd.DataFrame({"y": y, "a": a, "b": b, "f": f, "g": g, "nested": nested}),
        include=[names[term] for term in include],
        weights=weights,
        intercept=intercept,
    )
    oracle = Oracle(y, list(blocks.values()), weights, include, margins, intercept)
    assert_is_brute_force(model.best_subsets(), oracle, names)


def test_many_more_columns_than_rows():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((8, 22))
    assert_columns_match(rng.standard_normal(8), X, 3)


def test_the_tolerance_decides_what_adds_rank():
    rng = np.random.default_rng(0)
    a, b, c, gap = rng.standard_normal((4, 30))
    X, y = np.column_stack([a, a + 1e-3 * gap, b, c]), a + 5 * gap + b
    assert assert_columns_match(y, X).subsets[2] == ["x1", "x2"]
    assert assert_columns_match(y, X, tol=0.01).subsets[2] != ["x1", "x2"]
