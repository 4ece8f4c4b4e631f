"""Invariants of the kernels over generated shapes. `make sanitize` runs many more of them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fvr
from fvr._core import cells
from fvr._core.rows import Rows
from fvr._core.shuffles import Shuffles
from fvr._core.subset import Subset
from fvr._design.reduced import plain_layout

seeds = st.integers(0, 10**6)


def assert_cross_products(n, width, n_splits, depth, share, seed):
    rng = np.random.default_rng(seed)
    data, shift, roots = rng.standard_normal((n, width)), rng.random(width), rng.random(n)
    train = rng.random((n_splits, n)) < share
    rows = Rows(data, np.full(width, 0.5), shift, roots)
    training, total = cells.cross_products(rows, train.view(np.uint8), depth)
    matrix = (data / 2 - shift) * roots[:, None]
    for ours, part in zip(
        [*training, total], [*map(matrix.__getitem__, train), matrix], strict=True
    ):
        np.testing.assert_allclose(np.tril(ours), np.tril(part.T @ part), atol=1e-13 * n)


@pytest.mark.usefixtures("each_instruction_set")
@given(
    st.integers(1, 400) | st.just(2100),
    st.integers(1, 80),
    st.integers(1, 17),
    st.integers(1, 16),
    st.sampled_from([0, 0.1, 0.5, 1]),
    seeds,
)
def test_cell_sums_equal_plain_products(n, width, n_splits, depth, share, seed):
    assert_cross_products(n, width, n_splits, depth, share, seed)


def test_cell_sums_over_several_blocks_of_rows(each_instruction_set, monkeypatch):
    monkeypatch.setattr(cells, "ROWS_PER_BLOCK", 1500)
    assert_cross_products(3001, 30, 3, 2, 0.5, 0)


@given(st.integers(0, 600), st.integers(1, 40), seeds)
def test_condensing_keeps_the_cross_products(n, width, seed):
    data = np.random.default_rng(seed).standard_normal((n, width))
    small = Rows(data).reduce_by_qr(np.arange(n), np.arange(width))
    assert len(small) == min(n, width)
    np.testing.assert_allclose(small.T @ small, data.T @ data, atol=1e-10)


@given(
    st.integers(1, 40), st.lists(st.integers(0, 5), min_size=1, max_size=9), st.booleans(), seeds
)
def test_updates_and_downdates_equal_a_new_fit(n, widths, intercept, seed):
    rng = np.random.default_rng(seed)
    pool = rng.standard_normal((n, sum(widths) + 1))
    data = np.column_stack([np.ones(n), pool[:, rng.integers(len(pool.T), size=sum(widths))]])
    y, owners = rng.standard_normal(n), np.repeat(np.arange(len(widths)), widths)
    layout = plain_layout(
        widths, np.zeros(len(data.T) + 1), intercept=intercept, centred=False, tol=1e-7
    )
    subset = Subset(layout, Rows(np.ascontiguousarray(np.column_stack([data, y]))), n)

    def refit(terms):
        columns = data[:, np.append(intercept, np.isin(owners, terms))]
        coef, _, rank, _ = np.linalg.lstsq(columns, y, rcond=1e-10)
        return rank, ((y - columns @ coef) ** 2).sum()

    for term in rng.integers(len(widths), size=20):
        (subset.drop if term in subset.terms else subset.add)(term)
        rank, ssr = refit(subset.terms)
        assert (subset.rank, subset.ssr) == pytest.approx((rank, ssr), abs=1e-8)
        for other, df, rise in zip(
            subset.terms, *subset.score_drops(np.array(subset.terms, np.intp)), strict=True
        ):
            without = refit([t for t in subset.terms if t != other])
            assert (rank - df, ssr + rise) == pytest.approx(without, abs=1e-7)
        outside = ~np.isin(np.arange(len(widths)), subset.terms)
        fits = {t: refit([*subset.terms, t]) for t in np.flatnonzero(outside)}
        gains = {t: fit[1] for t, fit in fits.items() if fit[0] > rank}
        best = subset.best_add(outside, 0, 0, n)
        assert gains.get(best, ssr) == pytest.approx(min(gains.values(), default=ssr), abs=1e-8)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.integers(6, 90),
    st.integers(1, 90),
    st.integers(0, 3),
    st.integers(1, 9),
    st.booleans(),
    seeds,
)
def test_awkward_data_give_sane_estimates(n, p, n_factors, n_splits, intercept, seed):
    """Sparse, repeated and constant columns, and responses that can be fitted exactly."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(3, size=(n, p)) * (rng.random((n, p)) < rng.random()))
    for number in range(n_factors):
        frame[f"f{number}"] = pd.Categorical(rng.integers(rng.integers(1, 9), size=n))
    y = (
        frame[0]
        + rng.integers(2) * rng.standard_normal(n)
        + np.eye(n)[0] * (frame[0].nunique() < 2)
    )
    results = fvr.FVR(y, frame, intercept=intercept).fit(n_splits=n_splits, rng=seed)
    for estimate in results.fvr, results.fvr_projected:
        assert estimate.between(0, 1).all()
    assert (np.diff(results.path.ssr) <= 1e-9).all()
    assert all(len(set(o[o >= 0])) == (o >= 0).sum() for o in results.split_orders)
    assert fvr.Stepwise(y, frame).search().results.df_resid >= 1


@pytest.mark.usefixtures("each_instruction_set")
@given(st.integers(1, 60) | st.just(600), st.integers(1, 60), st.integers(1, 16), seeds)
def test_shuffled_products_equal_plain_ones(n, width, count, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((n, width)) / np.sqrt(n)
    orders = np.array([rng.permutation(n) for _ in range(count)])
    products = Shuffles(matrix).products(orders)
    np.testing.assert_allclose(products, matrix.T @ matrix[orders], rtol=1e-5, atol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.integers(8, 50),
    st.integers(1, 8),
    st.sampled_from(["bootstrap", "permutation"]),
    st.booleans(),
    seeds,
)
def test_resampling_tests_just_the_terms_that_the_f_test_does(n, p, test, intercept, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(3, size=(n, p)) * (rng.random((n, p)) < rng.random()))
    frame["f"] = pd.Categorical(rng.integers(rng.integers(1, 5), size=n))
    y = frame[0] + rng.integers(2) * rng.standard_normal(n) + np.eye(n)[0] / 3
    model = fvr.FVR(y, frame, intercept=intercept)
    ours, plain = (model.fit(n_splits=2, rng=seed, test=t).split_pvalues for t in (test, "f"))
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(plain))
    assert (plain[ours == 0] == 0).all()
