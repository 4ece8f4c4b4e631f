"""Summaries of rows that lie in parts: on a cluster, or cut up for threads."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.rows import Rows
from .._support.threads import map_parts, row_parts
from .design import Design
from .rows import ALL_ROWS, Batch, Combine, LocalBatch, LocalRows, Request, Splits, Summarise


class SummedBatch:
    """`reduce` summarises each part and combines the summaries: one pass over the rows.

    The counts of rows are known once the cross-products are.
    """

    n_train: np.ndarray
    n_held_out: np.ndarray

    def __init__(
        self, reduce: Callable[[Summarise, Combine], Any], splits: Splits, numbers: range
    ) -> None:
        self._reduce, self._splits, self._numbers = reduce, splits, numbers

    def cross_products(self, depth: int) -> tuple[np.ndarray, np.ndarray]:
        summarise = functools.partial(_cross_products, self._splits, self._numbers, depth)
        self.n_train, self.n_held_out, training, total = self._reduce(summarise, _add)
        return training, total

    def reduce_by_qr(self, requests: Sequence[Request]) -> list[np.ndarray]:
        if not requests:
            return []
        summarise = functools.partial(_reduce_by_qr, self._splits, self._numbers, requests)
        return self._reduce(summarise, _stack)

    def total(self, summarise: Callable[[Rows], np.ndarray]) -> np.ndarray:
        return self._reduce(functools.partial(_of_kernel, summarise), _add)[0]

    def local(self) -> LocalBatch:
        raise ValueError("This needs all rows in memory. Call .compute() on the data first.")


def _cross_products(splits: Splits, numbers: range, depth: int, part: LocalRows) -> list[Any]:
    batch = part.batch(splits, numbers)
    return [batch.n_train, batch.n_held_out, *batch.cross_products(depth)]


def _of_kernel(summarise: Callable[[Rows], np.ndarray], part: LocalRows) -> list[np.ndarray]:
    return [summarise(part.kernel())]


def _add(summaries: list[list[np.ndarray]]) -> list[np.ndarray]:
    with np.errstate(all="ignore"):  # the upper triangles are not set
        return [functools.reduce(np.add, arrays) for arrays in zip(*summaries, strict=True)]


def _reduce_by_qr(
    splits: Splits, numbers: range, requests: Sequence[Request], part: LocalRows
) -> list[np.ndarray]:
    return part.batch(splits, numbers).reduce_by_qr(requests)


def _stack(summaries: list[list[np.ndarray]]) -> list[np.ndarray]:
    stacks = map(np.vstack, zip(*summaries, strict=True))
    return [Rows(stack).reduce_by_qr(*map(np.arange, stack.shape)) for stack in stacks]


def reduce_rows(
    design: Design, width: int, summarise: Summarise, combine: Combine, n_jobs: int | None = None
) -> Any:
    """Make one pass over so many columns: on a cluster, or on threads if that pays."""
    rows = design.source or design.local("Fitting again")
    if not isinstance(rows, LocalRows):
        return rows.reduce(summarise, combine)
    parts = row_parts(design.n_rows, width, least_rows=width)
    return combine(map_parts(lambda part: summarise(rows.part(part)), parts, n_jobs))


def all_rows(design: Design, width: int, n_jobs: int | None = None) -> Batch:
    """The split that trains on every row, for a summary of so many columns."""
    parts = row_parts(design.n_rows, width, least_rows=width)
    if not isinstance(design.source, LocalRows) or len(parts) == 1:
        return design.batch(Splits(), range(ALL_ROWS, 0))
    on_threads = functools.partial(reduce_rows, design, width, n_jobs=n_jobs)
    return SummedBatch(on_threads, Splits(), range(ALL_ROWS, 0))
