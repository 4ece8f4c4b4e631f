"""The rows of a design, wherever they lie, and their two sides in a batch of splits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._core.cells import cross_products
from .._core.rows import Rows
from .._input.narrow import Matrix
from .._support.pickles import Stored

ALL_ROWS = -1  # the number of the split that trains on every row

# A split's place in its batch, whether its training rows are meant, and the columns wanted.
Request = tuple[int, bool, np.ndarray]
Summarise = Callable[["LocalRows"], Any]
Combine = Callable[[list[Any]], Any]


@dataclass(frozen=True)
class Units(Stored):
    """The kernels see column * scale - shift. Scales are powers of two, and so exact."""

    scale: np.ndarray
    shift: np.ndarray


class Splits:
    """No split but the one that trains on all rows."""

    count: int
    complementary = True  # every row that does not train is held out

    def masks(self, numbers: range, rows: range) -> tuple[np.ndarray, np.ndarray]:
        """Boolean training and held-out masks, splits by rows."""
        train = np.ones((len(numbers), len(rows)), bool)
        held_out = np.zeros_like(train)
        proper = range(max(numbers.start, 0), numbers.stop)
        if proper:
            self._fill(proper, rows, train[-len(proper) :], held_out[-len(proper) :])
        return train, held_out

    def _fill(self, numbers: range, rows: range, train: np.ndarray, held_out: np.ndarray) -> None:
        raise IndexError("There are no splits.")


class Batch(Protocol):
    """The training and held-out rows of a batch of splits, as summaries."""

    n_train: np.ndarray
    n_held_out: np.ndarray

    def cross_products(self, depth: int) -> tuple[np.ndarray, np.ndarray]: ...

    def reduce_by_qr(self, requests: Sequence[Request]) -> list[np.ndarray]: ...

    def total(self, summarise: Callable[[Rows], np.ndarray]) -> np.ndarray:
        """A summary of all rows, given one that adds up over parts of them."""

    def local(self) -> "LocalBatch":
        """The rows themselves, or an error if only their summaries can be had."""


class Source(Protocol):
    """Rows, wherever they lie."""

    def batch(self, splits: Splits, numbers: range) -> Batch: ...

    def reduce(self, summarise: Summarise, combine: Combine) -> Any:
        """Summarise each part of the rows, and combine the summaries in their order."""


@dataclass(frozen=True)
class LocalRows(Stored):
    """Rows in memory. They may be a partition that starts at row `offset` of the whole.

    A row stands for `counts` equal ones. Its weight is that of all those copies together.
    """

    matrix: Matrix
    weights: np.ndarray | None
    units: Units
    offset: int = 0
    counts: np.ndarray | None = None

    def kernel(self) -> Rows:
        root_weights = None if self.weights is None else np.sqrt(self.weights)
        return Rows(self.matrix, self.units.scale, self.units.shift, root_weights)

    def part(self, rows: range) -> "LocalRows":
        own = slice(rows.start, rows.stop)
        weights = None if self.weights is None else self.weights[own]
        counts = None if self.counts is None else self.counts[own]
        return LocalRows(self.matrix[own], weights, self.units, self.offset + rows.start, counts)

    def single_copies(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return these rows as the kernels see one copy of each."""
        values = self.kernel().take(rows, columns)
        return values if self.counts is None else values / np.sqrt(self.counts[rows, None])

    def reduce(self, summarise: Summarise, combine: Combine) -> Any:
        return combine([summarise(self)])

    def batch(self, splits: Splits, numbers: range) -> "LocalBatch":
        rows = range(self.offset, self.offset + len(self.matrix))
        return LocalBatch(self.kernel(), *splits.masks(numbers, rows))


def _row_counts(masks: np.ndarray) -> np.ndarray:
    if masks.shape[1] < 2000:
        return masks.sum(axis=1)
    return np.array([np.count_nonzero(mask) for mask in masks], np.intp)  # faster on long rows


class LocalBatch:
    def __init__(self, rows: Rows, train: np.ndarray, held_out: np.ndarray) -> None:
        self.rows, self.train, self.held_out = rows, train, held_out
        self.n_train, self.n_held_out = _row_counts(train), _row_counts(held_out)

    def total(self, summarise: Callable[[Rows], np.ndarray]) -> np.ndarray:
        return summarise(self.rows)

    def local(self) -> "LocalBatch":
        return self

    def members(self, split: int, training: bool) -> np.ndarray:
        return np.flatnonzero((self.train if training else self.held_out)[split])

    def cross_products(self, depth: int) -> tuple[np.ndarray, np.ndarray]:
        return cross_products(self.rows, self.train.view(np.uint8), depth)

    def reduce_by_qr(self, requests: Sequence[Request]) -> list[np.ndarray]:
        return [
            self.rows.reduce_by_qr(self.members(split, training), columns)
            for split, training, columns in requests
        ]
