"""Logistic regression, on single outcomes or on successes among trials."""

import numpy as np
from scipy.special import expit, gammaln, xlogy

from ..._core.likelihood import Logistic
from ..._design.design import Design
from ..._support.cached import cached_property
from ..._support.dialects import spelled
from .base import Regression, event_fact

_MANY_TRIALS = 5  # for each row
_MANY_ROWS = 10  # for each candidate column


class LogisticRegression(Regression):
    ratio = "odds ratio"
    events = "outcomes of the rarer kind"
    separation = "separates the events from the other rows"
    rows_per_weight = 4

    def __init__(self, design: Design, weight_unit: float = 1) -> None:
        super().__init__(design, weight_unit)
        trials = self.response.trials
        self.trials = np.ones(design.n_rows) if trials is None else trials
        self.may_be_overdispersed = bool((self.trials != 1).any())

    def likelihood(self, rows: np.ndarray) -> Logistic:
        return Logistic(*self._parts(rows))

    def count_events(self, rows: np.ndarray | slice) -> float:
        trials, y = (self.trials * self.frequencies)[rows], self.response.y[rows]
        return round(min(trials @ y, trials @ (1 - y)), 6)

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    @cached_property
    def saturated_loglik(self) -> float:
        y, trials = self.response.y, self.trials
        successes, failures = trials * y, trials * (1 - y)
        orders = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
        return (self.prior / trials) @ (orders + xlogy(successes, y) + xlogy(failures, 1 - y))

    def few_rows_advice(self) -> str | None:
        n_rows, n_trials = self.design.nobs, self.trials @ self.frequencies
        n_columns = self.design.layout.n_columns - 2
        if n_trials < _MANY_TRIALS * n_rows or n_rows >= _MANY_ROWS * n_columns:
            return None
        return (
            f"The chances count {n_rows} rows, and not their {n_trials:.10g} trials, since rows "
            "may vary more than binomial ones. If the trials are independent, give the successes "
            f"and the failures a row each, with their counts as {spelled('freq_weights')}."
        )

    def facts(self) -> list[tuple[str, object]]:
        trials = self.trials * self.frequencies
        events = "No. Events", f"{trials @ self.response.y:.10g}"
        if self.response.event is None:
            return [events, ("No. Trials", f"{trials.sum():.10g}")]
        return [event_fact(self.design.response_name, self.response.event), events]
