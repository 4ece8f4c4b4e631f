"""What a run of splits found, and the choice by its estimates."""

from dataclasses import dataclass

import numpy as np

from ..._design.rows import Splits
from ..._fit.outcome import Outcome
from ..._support.cached import cached_property
from ..._support.checks import choice, fraction
from ..._support.pickles import Stored
from ..path import PathRecord
from ..selection import SelectionRecord, SplitSettings, select_on_path
from .estimates import ESTIMATES, MeanCurve, largest_size, rates, tune_lambda, tuned_rates
from .sides import RandomSplits


@dataclass(eq=False)
class SplitRecord(Stored):
    """Its arrays have a row for each split, and a column for each size from 1."""

    path: PathRecord
    outcome: Outcome
    splits: Splits
    lam: float
    tuned: bool  # whether the incremental estimate has its own lambda at each size
    test: str

    def _of_splits(self, values: np.ndarray) -> np.ndarray:
        """The outcome's first row is the path on all rows."""
        return values[1:, : self.path.size]

    @property
    def orders(self) -> np.ndarray:
        return self._of_splits(self.outcome.orders)

    @property
    def pvalues(self) -> np.ndarray:
        return self._of_splits(self.outcome.pvalues())

    @cached_property
    def tuned_lam(self) -> np.ndarray:
        return tune_lambda(self.pvalues)

    @cached_property
    def incremental(self) -> MeanCurve:
        if self.tuned:
            return MeanCurve.over(tuned_rates(self.pvalues, self.tuned_lam))
        above = self._of_splits(self.outcome.last_above)
        untested = np.isnan(self._of_splits(self.outcome.last_test)[:, :, 0])
        return MeanCurve.over(rates(above.cumsum(axis=1), untested.cumsum(axis=1), self.lam))

    @cached_property
    def projected(self) -> MeanCurve:
        above, untested = map(self._of_splits, (self.outcome.above, self.outcome.untested))
        return MeanCurve.over(rates(above, untested, self.lam))

    @property
    def untestable(self) -> np.ndarray:
        """By size, the share of the terms that have no projected test."""
        n_terms = len(self.orders) * np.arange(1, self.path.size + 1)
        return self._of_splits(self.outcome.untested).sum(axis=0) / n_terms

    def inclusion(self, size: int) -> np.ndarray:
        """Return, for each term, the share of the splits that have it among their first `size`."""
        entered = self.orders[:, : self.path.check_size(size)]
        counts = np.bincount(entered[entered >= 0], minlength=len(self.path.design.terms.names))
        return counts / len(entered)

    def curve(self, estimate: str) -> MeanCurve:
        return self.projected if estimate == "projected" else self.incremental

    def size_within(self, q: float, estimate: str) -> int:
        if choice(estimate, "estimate", list(ESTIMATES)) == "direct":
            return len(self.path.estimate().choice(fraction(q, "q", closed=True)).steps)
        return largest_size(self.curve(estimate).clipped, q)

    def sizes_within_error(self, q: float, estimate: str) -> tuple[int, int]:
        """Return the least and the greatest size that two Monte Carlo errors allow."""
        curve = self.curve(estimate)
        margin = 2 * curve.se
        return largest_size(curve.mean + margin, q), largest_size(curve.mean - margin, q)

    def is_limit(self, size: int) -> bool:
        return self.path.end.cut_short and size == self.path.size

    def select(self, q: float, estimate: str) -> SelectionRecord:
        if choice(estimate, "estimate", list(ESTIMATES)) == "direct":
            return select_on_path(self.path, q)
        path, size = self.path, self.size_within(q, estimate)
        fvr = float(self.curve(estimate).clipped[size - 1]) if size else 0.0
        chosen = SelectionRecord(path.rows, path.fit(size), path, q, estimate, fvr)
        if isinstance(self.splits, RandomSplits):
            count, train_size = self.splits.count, self.splits.train_size
            chosen.split_settings = SplitSettings(
                count, train_size, self.lam, self.tuned, self.test
            )
        return chosen
