"""One table gives one answer, whatever holds it."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from tables import make_table

import fvr
import R_compat

FORMULAS = ["y ~ .", "y ~ C(count) + grade * smoker + C(dose):x + I(day / 7)"]


def as_polars(table, folder):
    """Its only levels are text."""
    frame = pl.from_pandas(table.astype({"grade": object}).drop(columns="dose"))
    doses = table["dose"].cat.rename_categories(str)
    return frame.with_columns(
        pl.col("grade").cast(pl.Enum(list(table["grade"].cat.categories))),
        pl.col("site").cast(pl.Categorical),
        pl.col("day").cast(pl.Date),
        dose=pl.from_pandas(doses).cast(pl.String).cast(pl.Enum(list(doses.cat.categories))),
    ).select(list(table))


def as_files(table, folder):
    for number, rows in enumerate(np.array_split(np.arange(len(table)), 3)):
        table.iloc[rows].to_parquet(folder / f"{number}.parquet")
    return str(folder)


def as_backed(table, folder):
    return pa.table(table).to_pandas(types_mapper=pd.ArrowDtype)


IN_MEMORY = {
    "pandas": lambda table, folder: table,
    "Arrow-backed pandas": as_backed,
    "polars": as_polars,
    "Arrow": lambda table, folder: pa.table(table),
    "record batch": lambda table, folder: pa.RecordBatch.from_pandas(table),
    "Arrow from files": lambda table, folder: pq.read_table(as_files(table, folder)),
}
CONTAINERS = {**IN_MEMORY, "Dask": lambda table, folder: dd.read_parquet(as_files(table, folder))}


@pytest.fixture(autouse=True)
def _without_cluster():
    with dask.config.set(scheduler="synchronous"):
        yield


def predictors(data):
    if isinstance(data, pa.Table | pa.RecordBatch):
        return data.drop_columns("y")
    return data.drop("y") if isinstance(data, pl.DataFrame) else data.drop(columns="y")


def design_by_hand(table):
    columns = {
        "Intercept": 1.0,
        **{name: table[name].astype(float) for name in ("x", "count", "treated", "smoker")},
        **{f"grade[T.{level}]": table["grade"] == level for level in ("low", "high")},
        **{f"dose[T.{level}]": table["dose"] == level for level in (10, 20)},
        **{f"site[T.{level}]": table["site"] == level for level in ("north", "west")},
        "day": (table["day"] - pd.Timestamp("1970")).dt.days,
    }
    return pd.DataFrame(columns).astype(float)


def assert_same_fit(model, expected, data, table):
    pd.testing.assert_frame_equal(model.fit().to_frame(), expected.fit().to_frame(), rtol=1e-9)
    full, wanted = model.search(criterion=0), expected.search(criterion=0)
    pd.testing.assert_series_equal(full.results.params, wanted.results.params, rtol=1e-9)
    np.testing.assert_allclose(np.asarray(full.predict(data)), wanted.predict(table), rtol=1e-9)


def test_pandas_gives_the_fit_by_hand():
    table = make_table(0)
    complete = table.dropna()
    design = design_by_hand(complete)
    expected = np.linalg.lstsq(design, complete["y"], rcond=None)[0]
    full = fvr.Stepwise.from_formula("y ~ .", table, missing="drop").search(criterion=0)
    params = full.results.params
    assert set(params.index) == set(design)
    np.testing.assert_allclose(params[design.columns], expected, rtol=1e-8)
    np.testing.assert_allclose(full.predict(table).dropna(), design @ expected)


@pytest.mark.parametrize("seed", range(len(FORMULAS)))
@pytest.mark.parametrize("name", CONTAINERS)
def test_formulas(name, seed, tmp_path):
    table = make_table(seed)
    data = CONTAINERS[name](table, tmp_path)
    models = (fvr.Stepwise.from_formula(FORMULAS[seed], d, missing="drop") for d in (data, table))
    assert_same_fit(*models, data, table)


@pytest.mark.parametrize("name", CONTAINERS)
def test_endog_and_exog(name, tmp_path):
    table = make_table(2)
    data = CONTAINERS[name](table, tmp_path)
    models = (fvr.Stepwise(d["y"], predictors(d), missing="drop") for d in (data, table))
    assert_same_fit(*models, predictors(data), table)


@pytest.mark.parametrize("name", IN_MEMORY)
def test_r_compat(name, tmp_path):
    table = make_table(3)
    data = CONTAINERS[name](table, tmp_path)
    fit, expected = (R_compat.lm("y ~ .", d) for d in (data, table))
    assert {"smokerTRUE", "treatedTRUE", "gradelow", "dose20"} < set(fit.coefficients.index)
    pd.testing.assert_series_equal(fit.coefficients, expected.coefficients, rtol=1e-9)
