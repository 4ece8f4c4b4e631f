"""Columns of polars as arrays of NumPy or pandas. This needs no PyArrow."""

from typing import Any

import numpy as np
import pandas as pd

from .arrow import periods, with_gaps


def polars_values(series: Any) -> Any:
    import polars as pl

    dtype = series.dtype
    if dtype == pl.Enum:
        codes = series.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        return pd.Categorical.from_codes(codes, dtype.categories.to_list())
    if dtype == pl.Categorical:  # its codes follow the history of the process, so sort the levels
        return pd.Categorical(series.cast(pl.String).to_numpy())
    if hasattr(dtype, "ext_name"):
        values = polars_values(series.ext.storage())
        is_period = dtype.ext_name() == "pandas.period"
        return periods(values, dtype.ext_metadata()) if is_period else values
    if dtype.is_nested():  # NumPy would get a matrix
        return np.fromiter(series.to_list(), object)
    if str(dtype) in ("Int128", "UInt128"):
        return series.cast(pl.Float64).to_numpy()
    if series.null_count() and (dtype.is_integer() or dtype == pl.Boolean):
        return with_gaps(series.fill_null(strategy="zero").to_numpy(), series.is_null().to_numpy())
    return series.to_numpy()
