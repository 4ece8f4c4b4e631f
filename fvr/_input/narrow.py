"""The working copy of large data that came in one byte or in single precision."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.rows import column_ranges
from .._support.memory import require_matrix
from .._support.pickles import Stored
from .._support.threads import map_parts, row_parts
from .table import Table, as_slice
from .terms import Terms

LEAST_VALUES = 2**22  # fewer are not worth the saving
_LEAST_SHARE = 0.8  # of the columns


@dataclass(frozen=True)
class NarrowMatrix(Stored):
    """It stands for a matrix of doubles, and gives the same values.

    The columns that do not fit `narrow`, such as the response, are zero there and lie in `doubles`.
    """

    narrow: np.ndarray  # int8 or float32
    doubles: np.ndarray
    double_columns: np.ndarray
    doubles_before: np.ndarray  # how many of them lie left of each column, and of the end

    @property
    def shape(self) -> tuple[int, ...]:
        return self.narrow.shape

    @property
    def size(self) -> int:
        return self.narrow.size

    @property
    def nbytes(self) -> int:
        return self.narrow.nbytes + self.doubles.nbytes

    def __len__(self) -> int:
        return len(self.narrow)

    def __getitem__(self, key: Any) -> Any:
        """Whole rows stay narrow. Rows and columns give doubles, as an array's would."""
        if not isinstance(key, tuple):
            return replace(self, narrow=self.narrow[key], doubles=self.doubles[key])
        rows, columns = key
        values, n_rows = self.narrow[rows, columns].astype(np.float64), len(self)
        places = np.where(np.diff(self.doubles_before), self.doubles_before[:-1], -1)
        places = np.broadcast_to(places, self.shape)[rows, columns]
        numbers = np.broadcast_to(np.arange(n_rows)[:, None], self.shape)[rows, columns]
        is_double = places >= 0
        values[is_double] = self.doubles[numbers[is_double], places[is_double]]
        return values

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        def of_part(rows: range) -> tuple[np.ndarray, np.ndarray]:
            part = self.narrow[rows.start : rows.stop]
            return part.min(axis=0), part.max(axis=0)

        lows, highs = zip(*map_parts(of_part, row_parts(*self.shape)), strict=True)
        low, high = np.min(lows, axis=0).astype(float), np.max(highs, axis=0).astype(float)
        low[self.double_columns], high[self.double_columns] = column_ranges(self.doubles)
        return low, high


Matrix = np.ndarray | NarrowMatrix


def ranges_of(matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    return matrix.ranges() if isinstance(matrix, NarrowMatrix) else column_ranges(matrix)


def narrow_matrix(terms: Terms, table: Table, response: np.ndarray) -> NarrowMatrix | None:
    """Return the matrix of ones, terms and response, if it is large and most of it is narrow."""
    n_rows, width = len(table), int(terms.starts[-1]) + 1
    if n_rows * width < LEAST_VALUES or table.names != terms.table_names:
        return None
    sizes = np.where(terms.plain >= 0, table.exact_sizes()[terms.plain], 8)
    for dtype in np.dtype(np.int8), np.dtype(np.float32):
        is_narrow = sizes <= dtype.itemsize
        if is_narrow.sum() >= _LEAST_SHARE * (width - 2):
            require_matrix(n_rows, width, item_size=dtype.itemsize)
            return _filled(terms, table, response, is_narrow, dtype)
    return None


def _filled(
    terms: Terms, table: Table, response: np.ndarray, is_narrow: np.ndarray, dtype: np.dtype
) -> NarrowMatrix:
    n_rows, width = len(table), int(terms.starts[-1]) + 1
    columns, others = terms.starts[:-1][is_narrow], np.flatnonzero(~is_narrow)
    narrow = np.zeros((n_rows, width), dtype)
    narrow[:, 0] = 1

    def fill(part: range) -> None:
        own = slice(part.start, part.stop)
        for rows, some, tile in table.part(own).tiles(terms.plain[is_narrow]):
            narrow[own][rows, targets if some == slice(None) else as_slice(columns[some])] = tile

    targets = as_slice(columns)
    map_parts(fill, row_parts(n_rows, width) if table.is_array else [range(n_rows)])
    double_columns = np.append(terms.columns(others.tolist()), width - 1).astype(np.intp)
    written = np.empty((n_rows, 1 + len(double_columns)))  # `write` leaves out the first column
    terms.write(table, written, others)
    written[:, -1] = response
    doubles_before = np.searchsorted(double_columns, np.arange(width + 1))
    return NarrowMatrix(narrow, written[:, 1:].copy(), double_columns, doubles_before)
