"""Held-out tests by residual permutation and by the wild bootstrap.

Both recompute the F statistic after shuffling, or flipping the signs of, the residuals of the
model without the tested term.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.cells import cross_products
from ..._core.resampled import AT_ONCE, ResampledTests
from ..._core.rows import Rows
from ..._core.shuffles import Shuffles
from ..._design.design import Design
from ..._design.reduced import ReducedDesign, columns_for
from ..._design.rows import LocalBatch
from ..._support.dialects import setting, spelled
from ..._support.memory import require_memory
from ..._support.threads import check_in
from .sides import resampling_stream

# With the observed statistic, 200 values: any lambda on a grid of 0.005 is met exactly.
N_RESAMPLES = 199
_BYTES_PER_ENTRY = 416.0  # of a square matrix of the columns, for AT_ONCE resamples
_BYTES_PER_COMBINATION = 12.0  # each is kept in double and in single precision


@dataclass(frozen=True)
class ResamplingTest:
    design: Design
    kind: str
    groups: np.ndarray | None
    entropy: list[int]

    def __post_init__(self) -> None:
        self.design.local(setting("test", self.kind))

    def __call__(
        self, batch: LocalBatch, numbers: range, orders: np.ndarray, lam: float
    ) -> tuple[np.ndarray, ...]:
        """The p-value of each step, and the projected counts at each size."""
        pvalues = np.full(orders.shape, np.nan)
        above = np.zeros(orders.shape, np.intp)
        untested = above + np.arange(1, orders.shape[1] + 1)
        for split, number in enumerate(numbers):
            if not batch.n_held_out[split]:
                continue
            order = orders[split][orders[split] >= 0].tolist()
            by_size, steps = self.path_pvalues(batch, split, number, order), len(order)
            if steps:
                sizes = np.minimum(np.arange(orders.shape[1]), steps - 1)
                pvalues[split, :steps] = by_size.diagonal()
                above[split] = (by_size > lam).sum(axis=1)[sizes]
                untested[split] -= (~np.isnan(by_size)).sum(axis=1)[sizes]
        return pvalues, above, untested

    def path_pvalues(
        self, batch: LocalBatch, split: int, number: int, order: list[int]
    ) -> np.ndarray:
        """By size and step, the p-value of each term given the others, or NaN."""
        members = batch.members(split, False)
        matrix = batch.rows.take(members, columns_for(self.design, order))
        reduced = ReducedDesign(self.design, order, matrix, len(members))
        widths = np.diff(self.design.terms.starts)[order]
        require_memory(
            _BYTES_PER_ENTRY * min(matrix.shape) ** 2
            + _BYTES_PER_COMBINATION * (widths**2).cumsum().sum(),
            f"{setting('test', self.kind)} on {matrix.shape[1]:,} columns",
            f"Lower {spelled('max_steps')}, merge the levels of the largest factor, or use "
            f"{setting('test', 'f')}.",
        )
        tests = ResampledTests(reduced.layout, Rows(matrix), reduced.n_forced)
        rng = resampling_stream(self.entropy, number)
        count = _shuffler(tests) if self.kind == "permutation" else _flipper(tests)
        for done in range(0, N_RESAMPLES, AT_ONCE):
            check_in()
            count(self.draw(members, rng, min(AT_ONCE, N_RESAMPLES - done)))
        return np.where(tests.df, (1 + tests.counts) / (1 + N_RESAMPLES), tests.known)

    def draw(self, members: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        """For each resample, a permutation of the rows, or a sign for each."""
        if self.kind == "permutation":
            rows = np.tile(np.arange(len(members)), (count, 1))
            return rng.permuted(rows, axis=1, out=rows)
        n_units = len(members) if self.groups is None else self.groups.max() + 1
        signs = (2 * rng.integers(2, size=(count, n_units)) - 1).astype(np.intp, copy=False)
        return signs if self.groups is None else signs.take(self.groups[members], axis=1)


def _shuffler(tests: ResampledTests) -> Callable[[np.ndarray], None]:
    shuffles = Shuffles(tests.span)
    return lambda orders: tests.count_shuffles(orders, shuffles.products(orders))


def _flipper(tests: ResampledTests) -> Callable[[np.ndarray], None]:
    """The rows whose signs change share their products as the training rows of splits do."""
    span = Rows(tests.span)
    depth = 8 if span.n_rows > 1000 else 4
    return lambda signs: tests.count_flips(
        signs, *cross_products(span, (signs < 0).view(np.uint8), depth)
    )
