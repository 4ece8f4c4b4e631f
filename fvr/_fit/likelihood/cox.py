"""Cox's proportional hazards, with Efron's or Breslow's rule for ties."""

import numpy as np

from ..._core import cox as kernel
from ..._core.generalised import GeneralisedModel
from ..._core.rows import Rows
from ..._design.design import Design
from ..._support.cached import cached_property
from .base import Regression, event_fact


class CoxRegression(Regression):
    ratio = "hazard ratio"
    events = "events"
    separation = "separates rows whose events all come first, last or never"

    def __init__(self, design: Design, weight_unit: float = 1) -> None:
        """Each imputation has its own strata."""
        super().__init__(design, weight_unit)
        assert self.response.time is not None
        self.time, strata = self.response.time, self.observed.strata
        strata = np.zeros(design.n_rows, np.intp) if strata is None else strata
        self.n_strata = strata.max() + 1
        sets = np.arange(design.n_sets).repeat(design.n_rows // design.n_sets)
        self.strata = strata + self.n_strata * sets
        self.is_efron = design.problem.ties == "efron"
        self._is_counted = bool(self.counts.max() > 1)

    def arranged(self, rows: np.ndarray) -> np.ndarray:
        """The kernel needs two rows for a tie of several deaths, so a lone one is listed twice."""
        rows = rows[kernel.arrange(self.time[rows], self.response.y[rows], self.strata[rows])]
        if not self._is_counted:
            return rows
        keys = np.array([self.strata[rows], self.time[rows], self.response.y[rows]])
        differs = np.logical_or.reduce(np.diff(keys, prepend=-1, append=-1))
        is_lone_death = differs[:-1] & differs[1:] & (self.response.y[rows] > 0)
        return rows.repeat(1 + (is_lone_death & (self.counts[rows] > 1)))

    def _times_listed(self, rows: np.ndarray) -> np.ndarray | int:
        return np.bincount(rows)[rows] if self._is_counted else 1

    @cached_property
    def _rows_at_risk(self) -> np.ndarray:
        return self.arranged(np.flatnonzero(self.counts))

    def can_be_fitted(self) -> bool:
        return bool((np.diff(self.strata[self._rows_at_risk]) == 0).any())

    @cached_property
    def all_rows(self) -> np.ndarray:
        if not self.can_be_fitted():
            message = "No event has another row at risk beside it, so there is nothing to compare."
            if self.observed.strata is not None:
                message += " Use fewer strata."
            raise ValueError(message)
        return self._rows_at_risk

    def comparable_columns(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        matrix = super().comparable_columns(rows, columns)
        prior = self.prior[rows] / self._times_listed(rows)
        strata = np.unique(self.strata[rows], return_inverse=True)[1]
        totals = np.bincount(strata, prior)
        for column in matrix.T:
            column -= (np.bincount(strata, prior * column) / totals)[strata]
        return matrix

    def comparable_residuals(self, model: GeneralisedModel) -> np.ndarray:
        """Return the martingale residuals, since an early death has a huge Pearson residual."""
        return model.likelihood.residuals

    def _columns(self, rows: np.ndarray) -> Rows:
        source, units = self.design.local("A likelihood"), self.design.units
        return kernel.RowsWithinStrata(source.matrix, units.scale, units.shift, self.strata[rows])

    def likelihood(self, rows: np.ndarray) -> kernel.Cox:
        counts = self.counts_of(rows) if self._is_counted else None
        time, strata = self.time[rows], self.strata[rows]
        return kernel.Cox(*self._parts(rows), time, strata, self.is_efron, counts)

    def count_events(self, rows: np.ndarray | slice) -> float:
        return round(self.frequencies[rows] @ self.response.y[rows])

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(eta)

    @cached_property
    def deviance_origin(self) -> float:
        """Each death's own weight is in its risk set's total. Tied deaths share their mean."""
        if self.response.weights is None and self.design.n_sets == 1:
            return 0
        dies = (self.response.y > 0) & (self.counts > 0)
        ties = np.unique([self.strata[dies], self.time[dies]], axis=1, return_inverse=True)[1]
        totals = np.bincount(ties.ravel(), self.prior[dies])
        return float(2 * totals @ np.log(totals / np.bincount(ties.ravel(), self.counts[dies])))

    @property
    def sample_size(self) -> float:
        return self.count_events(np.s_[:])

    def facts(self) -> list[tuple[str, object]]:
        second = self.design.problem.second
        assert second is not None
        facts: list[tuple[str, object]] = [
            event_fact(second.label, self.response.event),
            ("No. Events", self.sample_size),
            ("Ties", self.design.problem.ties.capitalize()),
        ]
        if self.observed.strata is not None:
            facts.append(("Strata", self.n_strata))
        return facts
