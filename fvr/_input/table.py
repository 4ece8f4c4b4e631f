"""One read-only view of the many kinds of table that users pass."""

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.cached import cached_property
from .._support.checks import listing, suggestion
from .arrow import unnamed_index
from .columns import NUMBER_KINDS, holds_dates, plain_series, without_backing
from .containers import is_sparse, unwrap, without_r_missing

CODES = "fvr_codes"  # a key of a data frame's attrs
_TILE_VALUES = 2**21
_TILE_COLUMNS = 256  # a frame's tiles are transposed, which is quick only within the cache


class Table:
    """Named columns from an array or a data frame, of which `rows` may pick some.

    A column that holds a stored index is found by name, but is not among `names`, and so is no
    candidate. Its position follows theirs, and it never counts as `numeric`.
    """

    _index_names: Sequence[str] = ()
    n_sets = 1  # the rows in use are those of so many imputations, one after another

    def __init__(self, data: Any, argument: str) -> None:
        self.argument = argument
        self.rows: np.ndarray | None = None
        self._converted: dict[int, pd.Series] = {}
        # By column and level: the code that the level stands for in a formula's computations.
        self.codes = data.attrs.get(CODES, {}) if isinstance(data, pd.DataFrame) else {}
        given = unwrap(data, argument)
        self._data, self.index, labels = without_r_missing(given.data), given.index, given.labels
        self.n_given, width = self._data.shape
        self.named = labels is not None
        if labels is None:
            self.names = [f"x{j}" for j in range(1, width + 1)]
        else:
            self.names = [str(label) for label in labels]
            if len(self.positions) < width:
                repeated = [name for name, count in Counter(self.names).items() if count > 1]
                raise ValueError(
                    f"{argument} has duplicate column names: {listing(repeated)}. "
                    "Rename the columns, or drop the copies."
                )
        self.is_array = not isinstance(self._data, pd.DataFrame)
        if self.is_array:
            self.numeric = np.ones(width, bool)
        else:
            dtypes = self._data.dtypes.tolist()
            self.numeric = np.array([dtype.kind in NUMBER_KINDS for dtype in dtypes], bool)
            self._set_aside({*given.index_columns, *unnamed_index(self.names)})

    def _set_aside(self, index_names: set[str]) -> None:
        if not 0 < len(index_names) < len(self.names):
            return
        is_index = np.array([name in index_names for name in self.names])
        order = np.argsort(is_index, kind="stable")
        self._data, self.numeric = self._data.iloc[:, order], (self.numeric & ~is_index)[order]
        self._index_names = [name for name in self.names if name in index_names]
        self.names = [name for name in self.names if name not in index_names]
        vars(self).pop("positions", None)

    def __len__(self) -> int:
        return self.n_given if self.rows is None else len(self.rows)

    @cached_property
    def positions(self) -> dict[str, int]:
        names = [*self.names, *self._index_names]
        return dict(zip(names, range(len(names)), strict=True))

    def name_at(self, position: int) -> str:
        beyond = position - len(self.names)
        return self.names[position] if beyond < 0 else self._index_names[beyond]

    def position(self, name: str) -> int:
        if name not in self.positions:
            raise ValueError(
                f"{self.argument} has no column {name!r}. {suggestion(name, self.names)}"
            )
        return self.positions[name]

    def restricted(self, rows: np.ndarray | None) -> "Table":
        view = copy.copy(self)
        view.rows, view._converted = rows, {}
        return view

    def among(self, rows: np.ndarray, n_sets: int) -> "Table":
        """Return some of the rows in use, which are those of so many imputations."""
        view = self.restricted(rows if self.rows is None else self.rows[rows])
        view.n_sets = n_sets
        return view

    def with_values_from(self, donors: dict[str, np.ndarray]) -> "Table":
        """Return a table of the rows in use. Each named column takes its values from other rows."""
        rows = np.arange(self.n_given) if self.rows is None else self.rows
        view = self.restricted(None)
        view.n_given, view.index = len(rows), None if self.index is None else self.index[rows]
        if self.is_array:
            view._data = self._data[rows].toarray() if is_sparse(self._data) else self._data[rows]
            for name, sources in donors.items():
                view._data[:, self.position(name)] = view._data[sources, self.position(name)]
        else:
            view._data = self._data.take(rows)
            for name, sources in donors.items():
                position = self.position(name)
                view._data.isetitem(position, view._data.iloc[:, position].array.take(sources))
        return view

    def part(self, rows: slice) -> "Table":
        """Consecutive rows of those in use; a data frame is only ever taken whole."""
        if rows.stop - rows.start == len(self):
            return self
        if self.rows is not None:
            return self.restricted(self.rows[rows])
        view = copy.copy(self)
        view._data, view.n_given = self._data[rows], rows.stop - rows.start
        return view

    def renamed(self, names: list[str]) -> "Table":
        view = copy.copy(self)
        view.names = names
        vars(view).pop("positions", None)
        return view

    def describe_row(self, row: int) -> str:
        """A row as the user knows it: by label where there is an index."""
        given = int(row if self.rows is None else self.rows[row])
        if self.n_sets == 1:
            return f"row {given if self.index is None else self.index[given]}"
        number, position = divmod(row, len(self) // self.n_sets)
        label = position if self.index is None else self.index[given]
        return f"row {label} of imputation {number + 1}"

    def column(self, name: str) -> pd.Series:
        """One column, with a fresh index. Dates and durations count days."""
        position = self.position(name)
        if self.is_array:
            return pd.Series(self.numbers(position), name=name)
        if position in self._converted:
            return self._converted[position]
        values = without_backing(self._data.iloc[:, position])
        array = values.array if self.rows is None else values.array[self.rows]
        series = plain_series(pd.Series(array, dtype=values.dtype, copy=False), name)
        if not self.numeric[position]:
            self._converted[position] = series
        return series

    def numbers(self, position: int) -> np.ndarray:
        """One numeric column."""
        tiles = [tile[:, 0] for _, _, tile in self.tiles(np.array([position]))]
        return np.concatenate(tiles or [np.empty(0)])

    def is_boolean(self, name: str) -> bool:
        """Whether a column holds truth values, which `column` turns to numbers if some are gaps."""
        position = self.position(name)
        if self.is_array:
            return self._data.dtype == bool
        values = without_backing(self._data.iloc[:, position])
        return pd.api.types.infer_dtype(values, skipna=True) == "boolean"

    def is_date(self, name: str) -> bool:
        """Whether a column holds dates, which `column` turns to days since 1970."""
        if self.is_array:
            return False
        values = without_backing(self._data.iloc[:, self.position(name)])
        return holds_dates(values)

    def is_single_precision(self, name: str) -> bool:
        dtype = self._data.dtype if self.is_array else self._data.dtypes.iloc[self.position(name)]
        return dtype.kind == "f" and dtype.itemsize == 4

    def exact_sizes(self) -> np.ndarray:
        """Return the bytes that hold each column exactly: 1 for int8, 4 for float32, or else 8."""
        if self.is_array and np.ma.is_masked(self._data):
            return np.full(len(self.numeric), 8)
        if self.is_array:
            return np.full(len(self.numeric), _exact_size(self._data.dtype, self._data))
        dtypes = self._data.dtypes
        sizes = np.full(len(dtypes), 8)
        for dtype in set(dtypes):
            if isinstance(dtype, np.dtype) and dtype.itemsize <= 4:
                own = (dtypes == dtype).to_numpy()
                sizes[own] = _exact_size(dtype, self._data.loc[:, own])
        return sizes

    def tiles(self, positions: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Numeric columns in pieces: rows, a slice of `positions`, and values with NaN for gaps."""
        if not self.is_array:
            width = min(max(1, _TILE_VALUES // max(self.n_given, 1)), _TILE_COLUMNS)
            for first in range(0, len(positions), width):
                part = slice(first, first + width)
                frame = self._data.iloc[:, as_slice(positions[part])]
                tile = frame.to_numpy(np.float64, na_value=np.nan)
                yield slice(None), part, tile if self.rows is None else tile[self.rows]
        elif len(positions):
            columns = as_slice(positions)
            height = max(1, _TILE_VALUES // len(positions))
            for first in range(0, len(self), height):
                part = slice(first, first + height)
                rows = part if self.rows is None else self.rows[part]
                if isinstance(columns, slice):
                    tile = self._data[rows, columns]
                else:
                    tile = self._data[rows][:, columns]
                if is_sparse(tile):
                    tile = tile.toarray()
                elif np.ma.isMaskedArray(tile):
                    tile = np.ma.filled(tile.astype(np.float64), np.nan)
                yield part, slice(None), tile

    def incomplete_rows(self, positions: np.ndarray) -> np.ndarray:
        """Which rows lack a value in any of these columns."""
        incomplete = np.zeros(len(self), bool)
        for rows, _, tile in self.tiles(positions[self.numeric[positions]]):
            incomplete[rows] |= np.isnan(tile).any(axis=1)
        for position in positions[~self.numeric[positions]]:
            incomplete |= self.column(self.name_at(position)).isna().to_numpy()
        return incomplete

    def gap_counts(self, positions: np.ndarray) -> dict[str, int]:
        """Return how many values each of these columns lacks, if it lacks any."""
        numeric, counts = positions[self.numeric[positions]], np.zeros(len(self.numeric), np.intp)
        for _, part, tile in self.tiles(numeric):
            counts[numeric[part]] += np.isnan(tile).sum(axis=0)
        for position in positions[~self.numeric[positions]]:
            counts[position] = self.column(self.name_at(position)).isna().sum()
        return {self.name_at(at): int(counts[at]) for at in np.flatnonzero(counts).tolist()}


def _exact_size(dtype: np.dtype, values: Any) -> int:
    if np.can_cast(dtype, np.int8) or (dtype == np.uint8 and np.max(values.max()) < 128):
        return 1
    return 4 if np.can_cast(dtype, np.float32) else 8


def as_slice(positions: np.ndarray) -> slice | np.ndarray:
    """Consecutive positions as a slice, which indexes without copying."""
    if len(positions) and (positions[1:] - positions[:-1] == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def single_column(values: Any, argument: str, advice_on_two: str = "") -> Table:
    """A vector as a table whose one column has a name."""
    if isinstance(values, str):
        raise TypeError(f"{argument} must be the values themselves, such as data[{values!r}].")
    table = Table(values, argument)
    if len(table.names) != 1:
        advice = advice_on_two if len(table.names) == 2 else ""
        raise ValueError(f"{argument} must be one column, but it has {len(table.names)}.{advice}")
    if not table.named:
        table = table.renamed(["y" if argument == "endog" else argument])
    return table


def require_same_rows(table: Table, n_rows: int, index: pd.Index | None, other: str) -> None:
    if table.n_given != n_rows:
        raise ValueError(
            f"{table.argument} has {table.n_given} rows but {other} has {n_rows}. "
            "Their lengths must match."
        )
    if table.index is not None and index is not None and not table.index.equals(index):
        raise ValueError(
            f"{table.argument} and {other} have different indexes, so their rows may not match. "
            "Align them with .loc, or use .to_numpy() to pair the rows by position."
        )
