"""PyArrow's tables and arrays as pandas ones, with their factors and nulls.

`to_pandas` is not enough: it turns a factor of numbers that has been through Parquet into
numbers, and one column that it cannot convert spoils the whole table.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

# What pandas and Dask call an index without a name when they store it as a column.
_UNNAMED_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")


def frame_from_arrow(table: Any) -> pd.DataFrame:
    """A Table or RecordBatch as a DataFrame. An index that pandas stored is its index again."""
    frame = arrow_columns(table)
    stored = stored_index(table)
    levels = [pd.Index(frame[name]).rename(label) for name, label in stored.items()]
    for part in _pandas_metadata(table).get("index_columns", ()):
        if not isinstance(part, str):  # a range, which is stored by its ends alone
            level = pd.RangeIndex(part["start"], part["stop"], part["step"], name=part["name"])
            levels += [level] if len(level) == len(frame) else []
    if levels:
        frame.index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    return frame.drop(columns=list(stored))


def unnamed_index(names: Sequence[str]) -> list[str]:
    return [name for name in names if name[:2] == "__" and _UNNAMED_INDEX.fullmatch(name)]


def stored_index(table: Any) -> dict[str, str | None]:
    """The columns that hold an index, and the name of each as an index."""
    names = table.schema.names
    listed = [part for part in _pandas_metadata(table).get("index_columns", ()) if part in names]
    return {name: name for name in listed} | dict.fromkeys(unnamed_index(names))


def arrow_columns(table: Any) -> pd.DataFrame:
    """Every column of a Table or RecordBatch, those of a stored index too."""
    factors = {
        column.get("field_name", column["name"])
        for column in _pandas_metadata(table).get("columns", ())
        if column.get("pandas_type") == "categorical"
    }
    columns = [
        _field_values(field, column, field.name in factors)
        for field, column in zip(table.schema, table.columns, strict=True)
    ]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(table.num_rows), copy=False)
    frame.columns = table.schema.names  # which may repeat
    return frame


def _pandas_metadata(table: Any) -> dict[str, Any]:
    return table.schema.pandas_metadata or {}


def _field_values(field: Any, column: Any, is_factor: bool) -> Any:
    values = arrow_values(column, date_as_object=is_factor)
    notes = field.metadata or {}
    # Arrow knows pandas' periods only if pandas has already used Arrow in this process.
    if notes.get(b"ARROW:extension:name") == b"pandas.period" and values.dtype.kind == "i":
        values = periods(values, notes[b"ARROW:extension:metadata"])
    if not is_factor or isinstance(values.dtype, pd.CategoricalDtype) or field.type.num_fields:
        return values
    # Parquet keeps the levels only of text, so these are sorted.
    codes, levels = pd.factorize(values, sort=True)
    return pd.Categorical.from_codes(codes, levels)


def periods(ordinals: Any, description: str | bytes) -> Any:
    """Periods from the way in which pandas stores them."""
    numbers = pd.array(ordinals, "Int64").to_numpy(np.int64, na_value=pd.NaT.value)
    return pd.arrays.PeriodArray(numbers, dtype=pd.PeriodDtype(json.loads(description)["freq"]))


def with_gaps(filled: np.ndarray, gaps: np.ndarray) -> Any:
    """Whole numbers or truth values that stay so beside their missing values."""
    array = pd.arrays.BooleanArray if filled.dtype == bool else pd.arrays.IntegerArray
    return array(filled, gaps)


def arrow_values(column: Any, *, date_as_object: bool = False) -> Any:
    """An Array or ChunkedArray as an array of NumPy or pandas."""
    import pyarrow as pa
    import pyarrow.compute as pc

    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    kind = column.type
    if pa.types.is_run_end_encoded(kind):
        return arrow_values(pc.run_end_decode(column))
    if pa.types.is_dictionary(kind) and not pa.types.is_nested(kind.value_type):
        return _factor(column)
    if getattr(kind, "extension_name", None) == "arrow.bool8":
        return arrow_values(column.cast(kind.storage_type).cast(pa.bool_()))
    is_whole = pa.types.is_integer(kind) or pa.types.is_boolean(kind)
    if is_whole and column.null_count:
        filled = column.fill_null(pa.scalar(0).cast(kind))
        return with_gaps(filled.to_numpy(), column.is_null().to_numpy())
    if is_whole or pa.types.is_floating(kind):
        return column.to_numpy()
    try:
        series = column.to_pandas(date_as_object=date_as_object)
    except (pa.ArrowException, ValueError):
        # The model may never use this column. If it does, the error names it.
        return np.fromiter((value if value.is_valid else None for value in column), object)
    return series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array


def _factor(column: Any) -> pd.Categorical:
    """Levels in the order in which the chunks declare them.

    Each chunk has a dictionary of its own, which may hold nulls and repeats.
    """
    import pyarrow as pa

    dictionaries = [chunk.dictionary for chunk in column.chunks]
    entries = pa.chunked_array(dictionaries, column.type.value_type)
    entry_codes, levels = pd.factorize(arrow_values(entries, date_as_object=True))
    codes, first = [np.empty(0, np.intp)], 0
    for chunk in column.chunks:
        own = np.append(entry_codes[first : first + len(chunk.dictionary)], -1)
        codes.append(own[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
        first += len(chunk.dictionary)
    return pd.Categorical.from_codes(np.concatenate(codes), levels, ordered=column.type.ordered)
