"""Known values and properties of the estimates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from oracle import halves
from scipy import stats
from sklearn.model_selection import KFold, ShuffleSplit

import fvr
from fvr._select.splits.sides import BLOCK_ROWS, RandomSplits


def sample(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    return X[:, 0] - X[:, 1] + rng.standard_normal(n), X


def assert_identical(first, second):
    np.testing.assert_array_equal(first.split_orders, second.split_orders)
    np.testing.assert_array_equal(first.split_pvalues, second.split_pvalues)
    assert first.to_frame().equals(second.to_frame())


def test_diabetes_estimates(diabetes):
    results = fvr.FVR.from_formula("y ~ .", diabetes).fit(n_splits=2000, rng=1)
    # Two independent runs of 2,000 splits, one of them rounded to two decimals.
    np.testing.assert_allclose(results.fvr.loc[6:7], [0.12, 0.22], atol=0.02)
    np.testing.assert_allclose(results.fvr_projected.loc[6:7], [0.08, 0.26], atol=0.02)


@given(seed=st.integers(0, 10**6), shape=st.sampled_from([(60, 8), (30, 50)]))
def test_scale_shift_and_order_of_columns_change_nothing(seed, shape):
    y, X = sample(*shape, seed)
    rng = np.random.default_rng(seed)
    order = rng.permutation(shape[1])
    scale = rng.choice([-1, 1], shape[1]) * 10.0 ** rng.uniform(-150, 150, shape[1])
    changed = ((X + rng.uniform(-1e4, 1e4, shape[1])) * scale)[:, order]
    plain = fvr.FVR(y, X).fit(8, n_splits=5, rng=seed)
    other = fvr.FVR(1e6 - 1e3 * y, changed).fit(8, n_splits=5, rng=seed)
    np.testing.assert_array_equal(order[other.split_orders], plain.split_orders)
    np.testing.assert_allclose(other.split_pvalues, plain.split_pvalues, atol=1e-8)
    np.testing.assert_allclose(other.fvr_projected, plain.fvr_projected)


@pytest.mark.parametrize("shape", [(4000, 120), (120, 3000)])
def test_workers_change_nothing(shape):
    model = fvr.FVR(*sample(*shape))
    alone = model.fit(20, rng=3, n_jobs=1)
    for n_jobs in 2, 5, -1, None:
        assert_identical(model.fit(20, rng=3, n_jobs=n_jobs), alone)
    with parallel_config(backend="loky", n_jobs=2):
        assert_identical(model.fit(20, rng=3), alone)


def test_rng_follows_spec_7():
    model = fvr.FVR(*sample(60, 6))
    generator = np.random.default_rng(4)
    first, second = model.fit(rng=generator), model.fit(rng=generator)
    assert_identical(first, model.fit(rng=4))
    assert_identical(first, model.fit(rng=np.random.SeedSequence(4)))
    assert not np.array_equal(first.split_pvalues, second.split_pvalues)
    assert not np.array_equal(model.fit().split_pvalues, model.fit().split_pvalues)


def test_null_pvalues_are_uniform():
    pvalues = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        model = fvr.FVR(rng.standard_normal(40), sample(40, 12, seed + 1000)[1])
        pvalues.append(model.fit(8, n_splits=1, rng=seed).split_pvalues[0])
    for step in np.transpose(pvalues):
        assert stats.kstest(step, "uniform").pvalue > 0.001


def test_estimates_are_clipped_after_averaging():
    rng = np.random.default_rng(8)
    results = fvr.FVR(rng.standard_normal(50), rng.standard_normal((50, 30))).fit(rng=0)
    rates = 2 * (results.split_pvalues > 0.5).cumsum(axis=1) / results.fvr.index.to_numpy()
    assert rates.mean(axis=0).max() > 1
    np.testing.assert_allclose(results.fvr, np.minimum(rates.mean(axis=0), 1))


def test_random_splits_have_their_size_and_do_not_depend_on_partitions():
    n = 2 * BLOCK_ROWS + 1001
    splits = RandomSplits(4, n, 0.3, [1, 2])
    train, held_out = splits.masks(range(4), range(n))
    assert (train.sum(axis=1) == int(0.3 * n)).all()
    assert (train ^ held_out).all()
    assert abs(np.corrcoef(train)[0, 1]) < 0.02
    rows = range(BLOCK_ROWS - 5, 2 * BLOCK_ROWS + 7)
    np.testing.assert_array_equal(splits.masks(range(2, 4), rows)[0], train[2:, rows])


@pytest.mark.parametrize("splitter", [KFold(3), ShuffleSplit(4, train_size=30, random_state=0)])
@pytest.mark.filterwarnings("ignore:Some terms")
def test_splitters_masks_and_generators_agree(splitter):
    y, X = sample(90, 5)
    model, pairs = fvr.FVR(y, X), list(splitter.split(X))
    expected = model.fit(splits=pairs)
    assert_identical(model.fit(splits=splitter), expected)
    assert_identical(model.fit(splits=splitter.split(X)), expected)
    masks = [[np.isin(np.arange(90), rows) for rows in pair] for pair in pairs]
    assert_identical(model.fit(splits=masks), expected)


def test_supplied_splits_refer_to_the_rows_as_given():
    y, X = sample(60, 5)
    weights = np.ones(60)
    X[3, 1], weights[10] = np.nan, 0
    kept = np.delete(np.arange(60), [3, 10])
    splits = halves(60, 3)
    renumbered = [[np.flatnonzero(np.isin(kept, rows)) for rows in pair] for pair in splits]
    assert_identical(
        fvr.FVR(y, X, weights=weights, missing="drop").fit(splits=splits),
        fvr.FVR(y[kept], X[kept]).fit(splits=renumbered),
    )


def test_progress_shows_only_when_asked_or_long(capsys):
    model = fvr.FVR(*sample(60, 6))
    model.fit()
    assert capsys.readouterr() == ("", "")
    model.fit(progress=True)
    captured = capsys.readouterr()
    assert "/50" in captured.err
    assert not captured.out
