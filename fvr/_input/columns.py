"""The many types of a pandas column, reduced to numbers, factors and text."""

import numpy as np
import pandas as pd

from .arrow import arrow_values

NUMBER_KINDS = "biuf"
_NUMBERS = "floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"
_DAY = np.timedelta64(1, "D")


def without_backing(values: pd.Series) -> pd.Series:
    """A column that is neither sparse nor held by Arrow."""
    if isinstance(values.dtype, pd.ArrowDtype):
        return pd.Series(arrow_values(values.array.__arrow_array__()), copy=False)
    if isinstance(values.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(values), copy=False)
    return values


def plain_series(values: pd.Series, name: str) -> pd.Series:
    """Numbers in a NumPy type, a categorical, or text. Dates and durations count days."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values
    if values.dtype.kind in NUMBER_KINDS:
        if isinstance(values.dtype, np.dtype):
            return values
        if values.hasnans:
            return pd.Series(values.to_numpy(np.float64, na_value=np.nan))
        return pd.Series(values.to_numpy())
    inferred = pd.api.types.infer_dtype(values, skipna=True)
    try:
        days = _days(values, inferred)
        if days is not None:
            return days
        if inferred in _NUMBERS:
            return values.astype(object).where(values.notna(), np.nan).astype(np.float64)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(
            f"Column {name!r} cannot be turned into numbers: {error}. Convert it, or leave it out."
        ) from error
    if inferred in ("mixed", "mixed-integer", "unknown-array"):
        _require_single_values(values, name)
    if inferred not in ("string", "bytes", "mixed", "mixed-integer"):
        raise TypeError(f"Column {name!r} holds {inferred} values. Convert it, or leave it out.")
    return values


def holds_dates(values: pd.Series) -> bool:
    inferred = pd.api.types.infer_dtype(values, skipna=True)
    return values.dtype.kind == "M" or inferred in ("date", "datetime", "datetime64", "period")


def _days(values: pd.Series, inferred: str) -> pd.Series | None:
    if inferred == "period":
        values = pd.Series(pd.PeriodIndex(values).to_timestamp())
    if values.dtype.kind == "M" or inferred in ("date", "datetime", "datetime64"):
        moments = pd.to_datetime(values, utc=True, cache=False)
        return (moments - pd.Timestamp(0, tz="UTC").as_unit("s")) / _DAY
    if values.dtype.kind == "m" or inferred in ("timedelta", "timedelta64"):
        return pd.to_timedelta(values) / _DAY
    return None


def _require_single_values(values: pd.Series, name: str) -> None:
    for kind in set(map(type, values)):
        if kind.__hash__ is None or kind.__module__.startswith("pyarrow"):
            raise TypeError(
                f"Column {name!r} holds lists or other containers. "
                "Make a column of each part, or leave it out."
            )
