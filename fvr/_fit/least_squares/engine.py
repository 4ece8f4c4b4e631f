"""Order the terms on each split's training rows and test them on its held-out rows."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.forward import order_by_cross_products, order_by_rows
from ..._core.heldout import HeldOutTests
from ..._core.layout import Layout, Status
from ..._core.panels import Panels
from ..._core.rows import Rows
from ..._design.design import Design
from ..._design.reduced import accurate_triangle
from ..._design.rows import ALL_ROWS, Batch, LocalBatch, Splits
from ..outcome import Outcome
from .plan import Plan
from .wide import order_in_lockstep, pack

Paths = tuple[np.ndarray, np.ndarray]  # the terms in order of entry, and a Status for each split
Grams = tuple[np.ndarray, np.ndarray]  # of each split's training rows, and of all rows


@dataclass(frozen=True)
class Job:
    """All that a worker needs. `ordering` and `test` replace the forward path and the F test."""

    design: Design
    splits: Splits
    plan: Plan
    steps: int
    lam: float = 0.5
    ordering: Callable[[LocalBatch, int], Paths] | None = None
    test: Callable[[LocalBatch, range, np.ndarray, float], tuple[np.ndarray, ...]] | None = None
    panels: Panels | None = None  # shared by threads; a task in another process packs anew

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "panels": None}

    def __call__(self, numbers: range) -> tuple[Outcome, np.ndarray | None]:
        """With the outcome comes what `triangle` gives, if the batch has the path on all rows."""
        batch = self.design.batch(self.splits, numbers)
        paths, grams = self.order(batch)
        triangle = self.triangle(paths[0][0], grams) if numbers.start == ALL_ROWS else None
        if self.test is not None:
            pvalues, *counts = self.test(batch.local(), numbers, paths[0], self.lam)
            return Outcome(*paths, pvalues[:, :, None], pvalues > self.lam, *counts), triangle
        if self.plan.factor is None:
            return _outcome(paths, self._f_tests(batch, paths[0], grams)), triangle
        local, (orders, statuses) = batch.local(), paths
        parts = [
            _outcome((orders[[s]], statuses[[s]]), self._condensed_f_tests(local, s, orders[[s]]))
            for s in range(len(numbers))
        ]
        return Outcome.join(parts), triangle

    def _no_tests_yet(self, layout: Layout, orders: np.ndarray, nobs: np.ndarray) -> HeldOutTests:
        critical = functools.partial(_critical_value, self.lam)
        return HeldOutTests(layout, np.ascontiguousarray(orders), nobs, critical)

    def _f_tests(self, batch: Batch, orders: np.ndarray, grams: Grams | None) -> HeldOutTests:
        tests = self._no_tests_yet(self.design.layout, orders, batch.n_held_out)
        if grams is not None and self.splits.complementary:
            tests.from_cross_products(*grams)
        else:
            local = batch.local()
            tests.from_rows(local.rows, local.held_out.view(np.uint8))
        unreliable = np.flatnonzero(tests.unreliable).tolist()
        matrices = batch.reduce_by_qr(
            [(split, False, tests.columns_of(split)) for split in unreliable]
        )
        for split, matrix in zip(unreliable, matrices, strict=True):
            tests.from_matrix(split, matrix)
        return tests

    def _condensed_f_tests(self, batch: LocalBatch, split: int, order: np.ndarray) -> HeldOutTests:
        nobs = batch.n_held_out[[split]]
        if self.plan.factor is None or not nobs[0]:
            return self._no_tests_yet(self.design.layout, order, nobs)
        layout, matrix = self.plan.factor.condense(batch.rows, batch.members(split, False))
        tests = self._no_tests_yet(layout, order, nobs)
        tests.from_matrix(0, matrix.take(tests.columns_of(0), axis=1))
        return tests

    def _nobs(self, batch: Batch) -> np.ndarray:
        """Counted rows and imputations are never split, and stand for other numbers than theirs."""
        is_one_each = self.design.nobs == self.design.n_rows
        return batch.n_train if is_one_each else np.array([self.design.nobs], np.intp)

    def order(self, batch: Batch) -> tuple[Paths, Grams | None]:
        """The paths, and the cross-products if they were needed."""
        layout = self.design.layout
        if self.ordering is not None:
            return self.ordering(batch.local(), self.steps), None
        if self.plan.factor is not None:
            local, condense = batch.local(), self.plan.factor.condense
            paths = [
                self._order_on(*condense(local.rows, local.members(split, True)), nobs)
                for split, nobs in enumerate(self._nobs(batch))
            ]
            return (np.vstack([p[0] for p in paths]), np.hstack([p[1] for p in paths])), None
        if not self.plan.cross_products:
            alone = len(self.plan.batches) == 1 and self.panels is None
            panels = self.panels
            if self.plan.single_precision and panels is None:
                panels = pack(self.design, None if alone else 1)
            local, nobs = batch.local(), self._nobs(batch)
            return order_in_lockstep(self.design, local, nobs, self.steps, panels, alone), None
        grams = batch.cross_products(self.plan.depth)
        nobs = self._nobs(batch)
        orders, statuses = order_by_cross_products(layout, grams[0], nobs, self.steps)
        unreliable = np.flatnonzero(statuses == Status.UNRELIABLE).tolist()
        matrices = batch.reduce_by_qr([(s, True, np.arange(layout.n_columns)) for s in unreliable])
        for split, matrix in zip(unreliable, matrices, strict=True):
            orders[[split]], statuses[[split]] = self._order_on(layout, matrix, nobs[split])
        return (orders, statuses), grams

    def _order_on(self, layout: Layout, matrix: np.ndarray, nobs: int) -> Paths:
        return order_by_rows(layout, Rows(matrix), [np.arange(len(matrix))], [nobs], self.steps)

    def triangle(self, order: np.ndarray, grams: Grams | None) -> np.ndarray | None:
        """The factor of a path on all rows, where it can be had without a pass over them."""
        terms, factor = order[order >= 0].tolist(), self.plan.factor
        if factor is not None and factor.term in (*self.design.problem.include, *terms):
            return accurate_triangle(self.design, terms, factor.cross_products())
        return None if grams is None else accurate_triangle(self.design, terms, grams[1])


def _outcome(paths: Paths, tests: HeldOutTests) -> Outcome:
    last_test = np.stack([tests.fvalues, tests.df, tests.df_resid], axis=-1)
    return Outcome(*paths, last_test, tests.last_above, tests.above, tests.untested)


@functools.lru_cache(maxsize=2**16)
def _critical_value(lam: float, df: int, df_resid: int) -> float:
    """The F statistic whose p-value is `lam`."""
    from scipy.special import fdtri

    return float(fdtri(df, df_resid, 1 - lam))
