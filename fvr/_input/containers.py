"""Any container that users pass, as a DataFrame or a numeric matrix."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.memory import require_matrix
from .arrow import arrow_columns, arrow_values, stored_index
from .columns import NUMBER_KINDS
from .polars import polars_values


@dataclass(frozen=True)
class Unwrapped:
    data: Any  # a DataFrame, or a two-dimensional numeric array
    labels: Any = None  # of the columns, if they have any
    index: pd.Index | None = None  # only pandas labels its rows
    index_columns: tuple[str, ...] = ()  # those in which an index was stored


_R_MISSING_INTEGER = -(2**31)


def without_r_missing(data: Any) -> Any:
    """R's integer NA is the least 32-bit integer, and reticulate can hand it over as that."""
    if isinstance(data, pd.DataFrame):
        integers = np.flatnonzero([_may_hold_r_missing(dtype) for dtype in data.dtypes])
        if not (len(integers) and len(data)):
            return data
        spoilt = integers[data.iloc[:, integers].min().to_numpy() == _R_MISSING_INTEGER]
        data = data.copy(deep=False) if len(spoilt) else data
        for position in spoilt.tolist():
            values = data.iloc[:, position].to_numpy()
            data.isetitem(position, pd.arrays.IntegerArray(values, values == _R_MISSING_INTEGER))
    elif isinstance(data, np.ndarray) and _may_hold_r_missing(data.dtype) and data.size:
        is_spoilt = data.min() == _R_MISSING_INTEGER
        return np.ma.masked_equal(data, _R_MISSING_INTEGER) if is_spoilt else data
    return data


def _may_hold_r_missing(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind == "i" and dtype.itemsize >= 4


def is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(data)


def unwrap(data: Any, argument: str) -> Unwrapped:
    if _is_from(data, "pyarrow", "RecordBatchReader"):
        data = data.read_all()
    if _is_from(data, "pyarrow", "Table", "RecordBatch"):
        frame = arrow_columns(data)
        return Unwrapped(frame, frame.columns, index_columns=tuple(stored_index(data)))
    if _is_from(data, "pyarrow.dataset", "Dataset", "Scanner"):
        raise TypeError(f"{argument} is a lazy data set. Call .to_table() on it first.")
    if _is_from(data, "polars", "LazyFrame"):
        raise TypeError(f"{argument} is a lazy frame. Call .collect() on it first.")
    if _is_from(data, "polars", "DataFrame"):
        data = {series.name: series for series in data.get_columns()}
    if isinstance(data, Mapping):
        frame = _frame_of(data, argument)
        has_index = any(isinstance(column, pd.Series) for column in data.values())
        return Unwrapped(frame, frame.columns, frame.index if has_index else None)
    if isinstance(data, pd.DataFrame):
        return Unwrapped(data, data.columns, data.index)
    if (series := _as_series(data)) is not None:
        labels = None if series.name in (None, "") else [series.name]
        return Unwrapped(series.to_frame(), labels, series.index if series is data else None)
    return _unwrap_array(data, argument)


def _is_from(data: Any, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return isinstance(data, tuple(getattr(module, name, ()) for name in classes))


def _for_pandas(column: Any) -> Any:
    if _is_from(column, "pyarrow", "Array", "ChunkedArray"):
        return arrow_values(column)
    return polars_values(column) if _is_from(column, "polars", "Series") else column


def _frame_of(columns: Mapping[Any, Any], argument: str) -> pd.DataFrame:
    converted = {name: _for_pandas(column) for name, column in columns.items()}
    # Those of Arrow and polars never change, but the user may write to the others later.
    copy = any(converted[name] is column for name, column in columns.items())
    try:
        return pd.DataFrame(converted, copy=copy)
    except ValueError as error:
        raise ValueError(
            f"The entries of {argument} must be columns of one length: {error}"
        ) from error


def _as_series(data: Any) -> pd.Series | None:
    if isinstance(data, pd.Series):
        return data
    values = data.to_flat_index() if isinstance(data, pd.MultiIndex) else _for_pandas(data)
    if values is not data or isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        # An Arrow column taken from a table has its name, but only in private.
        return pd.Series(values, name=getattr(data, "name", getattr(data, "_name", None)))
    return None


def _unwrap_array(data: Any, argument: str) -> Unwrapped:
    if is_sparse(data):
        data = data.reshape(-1, 1) if data.ndim == 1 else data
        require_matrix(*data.shape)
        array = data.tocsr()
    else:
        array = _as_matrix(data, argument)
    if array.dtype.names:
        return Unwrapped(pd.DataFrame(array[:, 0]), array.dtype.names)
    if array.dtype.kind in NUMBER_KINDS:
        return Unwrapped(array)
    if array.dtype.kind == "c":
        raise TypeError(f"{argument} holds complex numbers. Pass real ones.")
    return Unwrapped(pd.DataFrame(array).infer_objects())


def _as_matrix(data: Any, argument: str) -> np.ndarray:
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {argument} differ in length.") from error
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.array(data, dtype=object)  # NumPy turns the numbers of a mixed list into text
    if array.ndim == 0:
        raise TypeError(f"{argument} must be an array or a data frame, not {type(data).__name__}.")
    if array.ndim > 2:
        raise ValueError(f"{argument} has {array.ndim} dimensions, but may have at most two.")
    return array[:, None] if array.ndim == 1 else array
