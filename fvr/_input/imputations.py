"""Imputations as users bring them: a list of tables, or one long table.

Either becomes one set of inputs, whose rows are those of each imputation in turn.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import listing
from .._support.dialects import spelled
from .containers import Unwrapped, is_sparse, unwrap
from .inputs import Inputs
from .table import Table

# By the column that numbers the imputations in Stata's and mice's long tables: the one that
# numbers the rows, and any other that is no data.
BOOKKEEPING = {"_mi_m": ("_mi_id", "_mi_miss"), ".imp": (".id",)}


def _is_table(item: Any) -> bool:
    if isinstance(item, Mapping):
        return any(np.ndim(column) for column in item.values())
    if hasattr(item, "shape"):
        return len(item.shape) == 2 or bool(getattr(getattr(item, "dtype", None), "names", None))
    return isinstance(item, list | tuple) and bool(item) and isinstance(item[0], list | tuple)


def is_list_of_tables(data: Any) -> bool:
    """Tell imputations from one table that is given as a list of its rows."""
    return isinstance(data, list | tuple) and bool(data) and _is_table(data[0])


def require_several(n_sets: int) -> None:
    if n_sets < 2:
        raise ValueError(
            f"At least two imputations are needed, and there is {n_sets or 'none'}. With one, "
            "filled-in values would pass for observed ones, and the estimate would be far too low."
        )


def _labels(table: Unwrapped) -> list[str]:
    labels = range(table.data.shape[1]) if table.labels is None else table.labels
    return [str(label) for label in labels]


def _require_alike(first: Unwrapped, other: Unwrapped, number: int) -> None:
    subject = f"Imputation {number} differs from the first"
    if other.data.shape[0] != first.data.shape[0]:
        raise ValueError(
            f"{subject} in its rows: it has {other.data.shape[0]}, and the first has "
            f"{first.data.shape[0]}. Each must hold the same rows."
        )
    if sorted(_labels(other)) != sorted(_labels(first)):
        odd = sorted(set(_labels(other)) ^ set(_labels(first)))
        raise ValueError(f"{subject} in its columns: only one of the two has {listing(odd, 5)}.")
    if first.index is not None and other.index is not None and not other.index.equals(first.index):
        raise ValueError(
            f"{subject} in the labels of its rows. Align them with .loc, or use "
            "reset_index(drop=True) to pair the rows by position."
        )


def _stack_frames(tables: list[Unwrapped]) -> pd.DataFrame:
    frames = [pd.DataFrame(table.data).set_axis(_labels(table), axis=1) for table in tables]
    for name in frames[0].columns[frames[0].columns.duplicated()]:
        raise ValueError(f"The imputations have duplicate column names: {name!r}. Rename them.")
    stacked = pd.concat(frames, ignore_index=True)
    for name in stacked.columns[[dtype.kind == "O" for dtype in stacked.dtypes]]:
        dtypes = [frame[name].dtype for frame in frames]
        if len({dtype.kind in "biuf" for dtype in dtypes}) > 1:
            raise ValueError(f"Column {name!r} holds numbers in some imputations, but not in all.")
        declared = [dtype.categories for dtype in dtypes if isinstance(dtype, pd.CategoricalDtype)]
        if declared and stacked[name].dtype != "category":
            levels = [*(level for own in declared for level in own), *stacked[name].dropna()]
            stacked[name] = pd.Categorical(stacked[name], list(dict.fromkeys(levels)))
    return stacked.drop(columns=list(tables[0].index_columns))


def stack_tables(data: Sequence[Any], argument: str) -> Any:
    """Return the tables one below the other."""
    require_several(len(data))
    tables = [unwrap(table, f"{argument}[{number}]") for number, table in enumerate(data)]
    for number, other in enumerate(tables[1:], 2):
        _require_alike(tables[0], other, number)
    if not any(isinstance(table.data, pd.DataFrame) for table in tables):
        arrays = [table.data.toarray() if is_sparse(table.data) else table.data for table in tables]
        return (np.ma if any(map(np.ma.isMaskedArray, arrays)) else np).concatenate(arrays)
    stacked = _stack_frames(tables)
    index = tables[0].index
    if index is not None:
        stacked.index = index[np.tile(np.arange(len(index)), len(tables))]
    if tables[0].labels is None:  # arrays with text, or a Series without a name
        return stacked.to_numpy() if index is None else stacked.iloc[:, 0].rename(None)
    return {name: stacked[name].array for name in stacked} if index is None else stacked


def for_each_set(values: Any, argument: str, n_sets: int, n_rows: int) -> Any:
    """Return a response or the like for the stacked tables. A list may hold one for each."""
    if values is None or isinstance(values, str):
        return values
    is_list = isinstance(values, list) and len(values) != n_rows
    if is_list and all(isinstance(item, str) for item in values):  # the names of the strata
        return values
    if isinstance(values, tuple) and len(values) == 2 and np.ndim(values[0]) == 1:  # a pair
        return tuple(for_each_set(part, argument, n_sets, n_rows) for part in values)
    parts = values if is_list and len(values) == n_sets else [values] * n_sets
    for part in parts:
        length = unwrap(part, argument).data.shape[0]
        if length != n_rows:
            raise ValueError(f"{argument} has {length} rows but each imputation has {n_rows}.")
    return stack_tables(parts, argument)


def bookkeeping_columns(table: Table, imputation: Any) -> list[str]:
    """Return the column that numbers the imputations, and those that come with it."""
    if not isinstance(imputation, str):
        raise TypeError(
            f"imputation must be the name of a column, not {type(imputation).__name__}."
        )
    table.position(imputation)
    others = BOOKKEEPING.get(imputation, ())
    return [imputation, *(name for name in others if name in table.positions)]


def _rows_by_id(ids: pd.Series, original: np.ndarray, own: np.ndarray, label: Any) -> np.ndarray:
    """An imputation may hold just the incomplete rows, as in Stata's style mlong."""
    known = pd.Index(ids.iloc[original])
    places = known.get_indexer(ids.iloc[own]) if known.is_unique else np.array([-1])
    if (places < 0).any() or len(set(places)) < len(own):
        raise ValueError(
            f"Imputation {label} differs from the first in its rows: {ids.name!r} does not match."
        )
    rows = original.copy()
    rows[places] = own
    return rows


def split_long(inputs: Inputs, imputation: str) -> tuple[Inputs, Inputs | None]:
    """Return the imputations in a long table, and the incomplete original if it is there."""
    table = inputs.exog
    numbers = table.column(imputation)
    if numbers.isna().any():
        where = table.describe_row(int(numbers.isna().argmax()))
        raise ValueError(f"{spelled('imputation')}: {imputation!r} has a missing value in {where}.")
    rows = {label: np.asarray(own) for label, own in numbers.groupby(numbers).indices.items()}
    original = next((rows.pop(label) for label in (0, "0") if label in rows), None)
    require_several(len(rows))
    first = next(iter(rows.values())) if original is None else original
    id_name = BOOKKEEPING.get(imputation, ("",))[0]
    for label, own in rows.items():
        is_partial = original is not None and len(own) < len(first)
        if id_name in table.positions and (is_partial or len(own) == len(first)):
            rows[label] = _rows_by_id(table.column(id_name), first, own, label)
        elif len(own) != len(first):
            raise ValueError(
                f"Imputation {label} differs in its rows: it has {len(own)}, and the first in "
                f"{imputation!r} has {len(first)}. Each must hold the same rows."
            )
    stacked = inputs.among(np.concatenate(list(rows.values())), len(rows))
    return stacked, None if original is None else inputs.among(original)
