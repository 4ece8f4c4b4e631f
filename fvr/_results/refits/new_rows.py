"""New rows in any container, as a table. Labels are kept wherever the container has them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._input.table import Table


def read_rows(data: Any, argument: str, known: Collection[str], needed: list[str]) -> Table:
    """`known` are all the names that the fit had, and `needed` those that the model reads."""
    if isinstance(data, pd.Series):
        if _is_row(data, known, needed):
            data = pd.DataFrame([data.tolist()], [data.name or 0], data.index)
    elif isinstance(data, pd.DataFrame):
        is_known = data.columns.map(str).isin(known) if data.columns.has_duplicates else None
        if is_known is not None and is_known.any():
            data = data.loc[:, is_known]  # other columns may repeat a name
    elif isinstance(data, Mapping):
        if all(np.ndim(value) == 0 for value in data.values()):
            data = {name: [value] for name, value in data.items()}
    elif isinstance(data, np.void):
        data = np.array([data])
    elif _is_record(data, known):
        data = pd.DataFrame([data])
    elif isinstance(data, list | tuple) and data and all(_is_record(row, known) for row in data):
        data = pd.DataFrame([_as_dict(row) for row in data])
    return Table(data, argument)


def _is_record(row: Any, known: Collection[str]) -> bool:
    if isinstance(row, tuple):
        return any(field in known for field in getattr(row, "_fields", ()))
    if isinstance(row, pd.Series):
        return any(str(label) in known for label in row.index)
    return isinstance(row, Mapping)


def _as_dict(record: Any) -> dict[Any, Any]:
    return record._asdict() if hasattr(record, "_asdict") else dict(record)


def _is_row(series: pd.Series, known: Collection[str], needed: list[str]) -> bool:
    """A Series is one labelled row, or one column."""
    labels = set(map(str, series.index))
    if needed == [str(series.name)]:
        # With integer labels, the row numbers of a column look like the names of columns.
        is_text = series.index.inferred_type == "string"
        return needed[0] in labels and (is_text or labels <= set(known))
    if series.name is None and isinstance(series.index, pd.RangeIndex) and len(labels) > len(known):
        return False
    return not labels.isdisjoint(known)


def has_text_labels(data: Any) -> bool:
    return isinstance(data, pd.Series) and data.index.inferred_type == "string"


def is_numbered(data: Any, table: Table) -> bool:
    """Whether the only labels are those that pandas or polars gives to the columns of an array."""
    numbers = list(range(len(table.names)))
    if isinstance(data, pd.Series | pd.DataFrame):
        return data.axes[-1].tolist() == numbers
    return table.names == [f"column_{j}" for j in numbers]
