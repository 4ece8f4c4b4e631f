"""Tests on a real cluster of worker processes."""

import contextlib
import os
import pickle
import signal

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_worker

import fvr


@contextlib.contextmanager
def two_workers():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.fixture(scope="module")
def client():
    with two_workers() as shared:
        yield shared


@pytest.fixture
def own_client():
    """For a test that leaves its cluster short of a worker."""
    with two_workers() as own:
        yield own


def make_frame(n=3000):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abcd"))
    data["f"] = np.sort(rng.choice(list("pqrs"), n))[::-1]  # no partition has all levels
    data["k"], data["w"] = rng.integers(3, size=n), rng.uniform(0, 2, n).round(1)
    data["y"] = data["a"] * (1 + (data["f"] == "q")) + data["b"] / 9 + rng.standard_normal(n)
    data["c"] += 1e8
    data.loc[: n // 6, "d"] = np.nan  # a whole partition goes
    return data


def assert_same(results, expected):
    assert results.path.order == expected.path.order
    np.testing.assert_array_equal(results.split_orders, expected.split_orders)
    np.testing.assert_allclose(results.split_pvalues, expected.split_pvalues, rtol=0, atol=1e-8)
    pd.testing.assert_frame_equal(results.to_frame(), expected.to_frame(), rtol=1e-10)


@pytest.mark.parametrize("partitions", [1, 7])
def test_a_frame_gives_the_result_in_memory(client, partitions):
    data = make_frame()
    lazy = dd.from_pandas(data, npartitions=partitions)
    formula, options = "y ~ a * f + b + c + I(d^2) + C(k)", {"weights": "w", "missing": "drop"}
    results = fvr.FVR.from_formula(formula, lazy, **options).fit(n_splits=9, rng=1)
    expected = fvr.FVR.from_formula(formula, data, **options).fit(n_splits=9, rng=1)
    assert_same(results, expected)
    assert str(results.summary()) == str(expected.summary())

    chosen, plain = pickle.loads(pickle.dumps(results)).select(), expected.select()
    assert str(results.select().summary()) == str(plain.summary())
    assert "interval" not in str(chosen.summary())
    for name in "params", "bse", "pvalues", "rsquared_adj", "aic", "fvalue", "nobs":
        np.testing.assert_allclose(getattr(chosen.results, name), getattr(plain.results, name))
    pd.testing.assert_series_equal(chosen.predict(lazy).compute(), plain.predict(data))
    with pytest.raises(ValueError, match="all rows in memory"):
        _ = chosen.results.resid

    ours, theirs = (fvr.Stepwise.from_formula(formula, d, **options) for d in (lazy, data))
    pd.testing.assert_frame_equal(ours.fit().to_frame(), theirs.fit().to_frame())
    pd.testing.assert_frame_equal(ours.search().steps, theirs.search().steps)


@pytest.mark.parametrize("gap", [1, 1e-6])
def test_arrays_across_blocks_of_splits_and_near_twins(client, gap):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((140_000, 1)) + gap * rng.standard_normal((140_000, 5)) + 100
    y, weights = (
        (X[:, 1] - X[:, 2]) / gap + rng.standard_normal(140_000),
        rng.uniform(1, 2, 140_000),
    )
    lazy = da.from_array(X, chunks=((3, 70_000, 0, 69_997), 2))
    results = fvr.FVR(da.from_array(y, 50_000), lazy, weights=weights).fit(n_splits=4, rng=0)
    expected = fvr.FVR(y, X, weights=weights).fit(n_splits=4, rng=0)
    assert_same(results, expected)
    np.testing.assert_allclose(
        results.select().predict(lazy).compute(), expected.select().predict(X), atol=1e-6
    )


def test_the_passes_are_few(client, tmp_path):
    def note(part):
        with open(tmp_path / "reads", "a") as file:
            file.write("x" * bool(len(part)))
        return part

    data = make_frame().dropna()
    lazy = dd.from_pandas(data, npartitions=3)
    fvr.FVR.from_formula("y ~ .", lazy.map_partitions(note, meta=lazy._meta)).fit(rng=0)
    assert len((tmp_path / "reads").read_text()) == 3 * 4


def test_what_needs_all_rows_says_so(client):
    data = make_frame().dropna()
    lazy = dd.from_pandas(data, npartitions=3)
    model = fvr.FVR(lazy["y"], lazy[["a", "b"]])
    options = {"splits": [], "groups": data["k"], "test": "permutation", "ordering": "lasso"}
    for name, value in options.items():
        with pytest.raises(ValueError, match=f"{name}.* needs all rows in memory"):
            model.fit(**{name: value})
    for term in "poly(a, 2)", "I(a - a.mean())", "np.cumsum(a)", "center(a)":
        with pytest.raises(ValueError, match="needs all rows in memory"):
            fvr.FVR.from_formula(f"y ~ {term}", lazy)
    with pytest.raises(ValueError, match="partition 0: Column 'd' has a missing value in row 0"):
        fvr.FVR.from_formula("y ~ .", dd.from_pandas(make_frame(), npartitions=2))
    with pytest.raises(ValueError, match="different indexes"):
        fvr.FVR(data["y"][::-1], lazy[["a"]])
    with pytest.raises(ValueError, match="partitions"):
        fvr.FVR(lazy["y"].repartition(npartitions=2), lazy[["a"]])


def large_model():
    X = np.random.default_rng(0).standard_normal((150, 4000))
    return fvr.FVR(X[:, :4].sum(axis=1), X[:, 1:])


def test_joblib_spreads_splits_and_replicates(client):
    def transfers():
        logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
        return sum(entry["total"] > 4e6 for log in logs.values() for entry in log)

    model, design = large_model(), fvr.simulate.PAPER["misordered"]
    before = transfers()
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    with joblib.parallel_config("dask"):
        results = model.fit(10, n_splits=200, rng=0, progress=False)
        simulated = fvr.simulate.run(design, n_replicates=12, rng=0, progress=False)
    later = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(later.values()) > sum(counts.values())
    assert transfers() - before <= 1  # the client sends one copy, and the other worker fetches it
    assert_same(results, model.fit(10, n_splits=200, rng=0, progress=False))
    local = fvr.simulate.run(design, n_replicates=12, rng=0, progress=False)
    pd.testing.assert_frame_equal(simulated.to_frame(), local.to_frame())


def test_the_splits_of_a_cox_model_spread_over_the_cluster(client):
    y, X = fvr.simulate.Design(200, [1, 0, 0.5, 0], family="cox", censoring=2).sample(0)
    model = fvr.FVR(y, X, family="cox", strata=np.arange(200) % 2)

    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = executed()
    with joblib.parallel_config("dask"):
        results = model.fit(n_splits=8, rng=0, progress=False)
    assert executed() > before
    assert results.to_frame().equals(model.fit(n_splits=8, rng=0).to_frame())


def test_killing_a_worker_changes_nothing(own_client, tmp_path):
    trigger = tmp_path / "trigger"

    def die_once():
        get_worker()  # fails anywhere but in a worker of the cluster
        try:
            trigger.unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    def read(part):
        die_once()
        return part

    data = make_frame().dropna()
    lazy = dd.from_pandas(data, npartitions=6)
    model = fvr.FVR.from_formula("y ~ .", lazy.map_partitions(read, meta=lazy._meta))
    trigger.touch()
    assert_same(model.fit(rng=0), fvr.FVR.from_formula("y ~ .", data).fit(rng=0))
    assert not trigger.exists()

    def by_size(endog, exog):
        if os.getpid() != parent:
            die_once()
        return np.argsort(-np.abs(endog @ exog))[:5]

    parent, model = os.getpid(), large_model()
    own_client.wait_for_workers(2)
    trigger.touch()
    with joblib.parallel_config("dask", wait_for_workers_timeout=120):
        results = model.fit(3, n_splits=8, ordering=by_size, rng=0, progress=False)
    assert not trigger.exists()
    assert_same(results, model.fit(3, n_splits=8, ordering=by_size, rng=0, progress=False))
