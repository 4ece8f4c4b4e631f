"""Dask collections that come from many files. These need no cluster."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dask.callbacks import Callback

import fvr

DATA = fvr.datasets.diabetes()
SOME = ["age", "bmi", "bp", "s5"]


@pytest.fixture(autouse=True)
def _without_cluster():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def lazy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for number, rows in enumerate(np.array_split(np.arange(len(DATA)), 8)):
        DATA.iloc[rows].to_parquet(folder / f"{number}.parquet")
    return dd.read_parquet(folder)


def persisted(data):
    return data.persist() if dask.is_dask_collection(data) else data


def chunked(data):
    return da.from_array(DATA[SOME].to_numpy(), 150) if dask.is_dask_collection(data) else data


MODELS = {
    "all columns": lambda d: fvr.FVR(d["y"], d.drop(columns="y")),
    "weights": lambda d: fvr.FVR(d["y"], d[SOME], weights=d["age"]),
    "formula": lambda d: fvr.FVR.from_formula("y ~ .", d[["y", "bmi", "bp"]].dropna()),
    "formula and weights": lambda d: fvr.FVR.from_formula("y ~ bmi + bp", d, weights=d["age"]),
    "filtered": lambda d: fvr.FVR(d[d["age"] > 40]["y"], d[d["age"] > 40][SOME]),
    "response in memory": lambda d: fvr.FVR(DATA["y"], d[SOME]),
    "response in Arrow": lambda d: fvr.FVR(pa.table(DATA)["y"], d[SOME]),
    "arrays": lambda d: fvr.FVR(d["y"].values, d.drop(columns="y").values),
    "array and frame": lambda d: fvr.FVR(d["y"].values, d[SOME]),
    "frame and array": lambda d: fvr.FVR(d["y"], chunked(d[SOME].values)),
    "persisted": lambda d: fvr.FVR(persisted(d["y"]), persisted(d.drop(columns="y"))),
}


@pytest.mark.parametrize("name", MODELS)
def test_fused_partitions_give_the_result_in_memory(lazy, name):
    results, expected = (MODELS[name](d).fit(2, n_splits=3, rng=0) for d in (lazy, DATA))
    assert results.path.order == expected.path.order
    np.testing.assert_allclose(results.path.ssr, expected.path.ssr, rtol=1e-9)
    np.testing.assert_allclose(results.split_pvalues, expected.split_pvalues, rtol=1e-9)


def test_only_the_columns_given_are_read(lazy):
    seen = set()

    def note(key, result, *_):
        if isinstance(result, pd.DataFrame):
            seen.update(result.columns)

    with Callback(posttask=note):
        fvr.Stepwise(lazy["y"], lazy[SOME], weights=lazy["age"])
    assert set(SOME) <= seen <= {*SOME, "y"}


def test_rows_that_do_not_pair_up_are_refused(lazy):
    with pytest.raises(ValueError, match="endog has 2.. rows but the predictors have 442"):
        fvr.Stepwise(lazy[lazy["age"] > 50]["y"].repartition(npartitions=3), lazy[SOME])
    backwards = dd.from_pandas(DATA["y"][::-1], npartitions=3, sort=False)
    with pytest.raises(ValueError, match="different indexes"):
        fvr.Stepwise(backwards, lazy[SOME])


@pytest.mark.parametrize("term", ["g", "C(g)", "C(text)", "C(g, levels=['b', 'z', 'm', 'a'])"])
def test_unknown_categories_give_the_baseline_in_memory(term):
    text = np.repeat(list("mzab"), [130, 100, 100, 112])
    data = DATA[["y"]].assign(g=text, text=text)
    data.loc[:120, "y"] = np.nan  # all of the first partition
    unknown = dd.from_pandas(data, npartitions=4).astype({"g": "category"})
    models = (
        fvr.Stepwise.from_formula(f"y ~ {term}", d, missing="drop")
        for d in (unknown, unknown.compute())
    )
    pd.testing.assert_series_equal(*(model.fit().refit(1).params for model in models))


def test_integer_levels_do_not_follow_the_files(tmp_path):
    data = DATA[["y"]].assign(k=pd.Categorical(np.repeat([30, 10, 20], [150, 150, 142])))
    dd.from_pandas(data, npartitions=4).to_parquet(tmp_path)
    models = (fvr.Stepwise.from_formula("y ~ k", d) for d in (dd.read_parquet(tmp_path), data))
    pd.testing.assert_series_equal(*(model.fit().refit(1).params for model in models))
