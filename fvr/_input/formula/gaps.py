"""Missing values in the intermediate results of an expression.

Floats mark them as NaN. Truth values and integers take pandas' nullable types while they have any.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from ..variables import Values


def _has_rows(value: Any, n_rows: int) -> bool:
    is_array = isinstance(value, np.ndarray | pd.Series | pd.DataFrame | pd.Categorical)
    return is_array and value.shape[:1] == (n_rows,)


def missing_rows(value: Any, n_rows: int) -> np.ndarray:
    """The rows in which a column, or any column of a collection, has no value."""
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, Values):
        value = value.data
    if _has_rows(value, n_rows):
        missing = np.asarray(pd.isna(value.array if isinstance(value, pd.Series) else value))
        return np.asarray(missing.any(axis=tuple(range(1, missing.ndim))))
    missing = np.zeros(n_rows, bool)
    if isinstance(value, list | tuple | Mapping):
        for part in value.values() if isinstance(value, Mapping) else value:
            missing |= missing_rows(part, n_rows)
    return missing


def without_rows(value: Any, missing: np.ndarray) -> Any:
    if not missing.any():
        return value
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, list | tuple):
        return type(value)(without_rows(part, missing) for part in value)
    if isinstance(value, Mapping):
        return {key: without_rows(part, missing) for key, part in value.items()}
    return tidy(value[~missing]) if _has_rows(value, len(missing)) else value


def with_rows(value: Any, missing: np.ndarray) -> Any:
    """Undo `without_rows`, leaving gaps."""
    if not missing.any():
        return value
    if isinstance(value, FactorValues):
        filled = with_rows(value.__wrapped__, missing)
        return FactorValues(filled, metadata=value.__formulaic_metadata__)
    if isinstance(value, Mapping):
        return {key: with_rows(part, missing) for key, part in value.items()}
    present = np.flatnonzero(~missing)
    if not _has_rows(value, len(present)):
        return value
    if value.ndim > 1:
        matrix = np.full((len(missing), *value.shape[1:]), np.nan)
        matrix[present] = value
        return matrix
    series = pd.Series(value).set_axis(present)
    if series.dtype.kind in "biu":
        series = series.astype("boolean" if series.dtype.kind == "b" else "Int64")
    return series.reindex(pd.RangeIndex(len(missing)))


def blanked(value: Any, missing: np.ndarray) -> Any:
    """The value, with gaps in these rows."""
    return with_rows(without_rows(value, missing), missing)


def tidy(value: Any) -> Any:
    """Give a column the plainest type that holds it; pandas makes objects of shifted truths."""
    if not isinstance(value, pd.Series) or isinstance(value.dtype, pd.CategoricalDtype):
        return value
    if isinstance(value.dtype, np.dtype) and value.dtype != object:
        return value
    kind = pd.api.types.infer_dtype(value, skipna=True)
    if kind == "boolean":
        return value.astype("boolean" if value.hasnans else bool)
    if kind == "integer":
        return value.astype("Int64" if value.hasnans else np.int64)
    if kind in ("floating", "mixed-integer-float"):
        return pd.Series(value.to_numpy(np.float64, na_value=np.nan), value.index)
    return value


def for_numpy(value: Any) -> Any:
    """NumPy does not know the nullable types, but it knows NaN."""
    if isinstance(value, list | tuple):
        return type(value)(map(for_numpy, value))
    if isinstance(value, pd.Series) and str(value.dtype) in ("boolean", "Int64"):
        return pd.Series(value.to_numpy(np.float64, na_value=np.nan), value.index)
    return value
