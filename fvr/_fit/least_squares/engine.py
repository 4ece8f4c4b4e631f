"""Order the terms on each split's training rows and test them on its held-out rows."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.forward import order_by_cross_products, order_by_rows
from ..._core.heldout import HeldOutTests
from ..._core.layout import Status
from ..._core.panels import Panels
from ..._core.rows import Rows
from ..._design.design import Design
from ..._design.rows import Batch, LocalBatch, Splits
from ..outcome import Outcome
from .plan import Plan
from .wide import order_in_lockstep, pack

Paths = tuple[np.ndarray, np.ndarray]  # the terms in order of entry, and a Status for each split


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
    panels: Panels | None = None  # shared by threads; another process packs its own

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "panels": None}

    def __call__(self, numbers: range) -> Outcome:
        batch = self.design.batch(self.splits, numbers)
        paths, grams = self.order(batch)
        if self.test is not None:
            pvalues, *counts = self.test(batch.local(), numbers, paths[0], self.lam)
            return Outcome(*paths, pvalues[:, :, None], pvalues > self.lam, *counts)
        critical = functools.partial(_critical_value, self.lam)
        tests = HeldOutTests(
            self.design.layout, np.ascontiguousarray(paths[0]), batch.n_held_out, critical
        )
        if grams is not None and self.splits.complementary:
            tests.from_cross_products(*grams)
        else:
            local = batch.local()
            tests.from_rows(local.rows, local.held_out.view(np.uint8))
        at_risk = np.flatnonzero(tests.at_risk).tolist()
        matrices = batch.reduce_by_qr(
            [(split, False, tests.columns_of(split)) for split in at_risk]
        )
        for split, matrix in zip(at_risk, matrices, strict=True):
            tests.from_matrix(split, matrix)
        last_test = np.stack([tests.fvalues, tests.df, tests.df_resid], axis=-1)
        return Outcome(*paths, last_test, tests.last_above, tests.above, tests.untested)

    def order(self, batch: Batch) -> tuple[Paths, tuple[np.ndarray, np.ndarray] | None]:
        """The paths, and the training and total cross-products if they were needed."""
        layout = self.design.layout
        if self.ordering is not None:
            return self.ordering(batch.local(), self.steps), None
        if not self.plan.cross_products:
            alone = len(self.plan.batches) == 1 and self.panels is None
            panels = self.panels
            if self.plan.single_precision and panels is None:
                panels = pack(self.design, None if alone else 1)
            return order_in_lockstep(self.design, batch.local(), self.steps, panels, alone), None
        grams = batch.cross_products(self.plan.depth)
        orders, statuses = order_by_cross_products(layout, grams[0], batch.n_train, self.steps)
        at_risk = np.flatnonzero(statuses == Status.AT_RISK).tolist()
        matrices = batch.reduce_by_qr([(s, True, np.arange(layout.n_columns)) for s in at_risk])
        for split, matrix in zip(at_risk, matrices, strict=True):
            orders[[split]], statuses[[split]] = order_by_rows(
                layout, Rows(matrix), [np.arange(len(matrix))], [batch.n_train[split]], self.steps
            )
        return (orders, statuses), grams


@functools.lru_cache(maxsize=2**16)
def _critical_value(lam: float, df: int, df_resid: int) -> float:
    """The F statistic whose p-value is `lam`."""
    from scipy.special import fdtri

    return float(fdtri(df, df_resid, 1 - lam))
