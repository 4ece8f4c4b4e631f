"""Sums over the risk sets of one stratum, with weights.

Columns are centred and sums are kept as logarithms, so that neither a time stamp nor a separating
term overflows. Weights enter Efron's approximation as in Therneau and Grambsch (2000), Modeling
Survival Data: tied events share their mean weight.
"""

import numpy as np

from ..._fit.likelihood.hazard import Baseline
from ..._support.cached import cached_property


def _running_means(log_weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weighted mean of the first row, of the first two, and so on."""
    low = values.min(axis=0)
    with np.errstate(divide="ignore"):
        sums = np.logaddexp.accumulate(log_weights[:, None] + np.log(values - low))
    return low + np.exp(sums - np.logaddexp.accumulate(log_weights)[:, None])


class RiskSets:
    """At given coefficients. Rows are in order of time, and none leaves before the first event.

    By Efron's rule, the j-th of m tied events meets a risk set from which the share j / m of each
    of them is gone. By Breslow's, nothing is gone.
    """

    def __init__(
        self,
        time: np.ndarray,
        status: np.ndarray,
        exog: np.ndarray,
        offset: np.ndarray,
        weights: np.ndarray,
        params: np.ndarray,
        is_efron: bool,
    ) -> None:
        self.params, self.weights, self.origin = params, weights, exog.mean(axis=0)
        self.exog = exog - self.origin
        self.eta = self.exog @ params + offset
        self.events = np.flatnonzero(status)
        self.times, self._first_event, self._n_tied = np.unique(
            time[self.events], return_index=True, return_counts=True
        )
        self.latest = np.searchsorted(self.times, time, "right") - 1  # each row's last event time
        self._first_at_risk = np.searchsorted(time, self.times)
        self._log_risk = self.eta + np.log(weights)
        self._log_totals = np.logaddexp.accumulate(self._log_risk[::-1])[::-1][self._first_at_risk]

        # The rest is by event. Risks are shares of the total at the event's time.
        at = self._at = self.latest[self.events]
        self._risk = np.exp(self._log_risk[self.events] - self._log_totals[at])
        self._gone = is_efron * (np.arange(len(at)) - self._first_event[at]) / self._n_tied[at]
        self._risk_left = 1 - self._gone * self._by_time(self._risk)[at]
        self._mean_weight = (self._by_time(weights[self.events]) / self._n_tied)[at]
        self._steps = self._mean_weight / self._risk_left
        self._log_jumps = np.log(self._by_time(self._steps)) - self._log_totals
        self.log_baseline = np.logaddexp.accumulate(self._log_jumps)  # at `origin`, by time

    def _by_time(self, of_events: np.ndarray) -> np.ndarray:
        return np.add.reduceat(of_events, self._first_event)

    @cached_property
    def _event_means(self) -> np.ndarray:
        """The means of the centred columns in the risk set that each event meets."""
        whole = _running_means(self._log_risk[::-1], self.exog[::-1])[::-1][self._first_at_risk]
        tied = self._by_time(self._risk[:, None] * self.exog[self.events])[self._at]
        return (whole[self._at] - self._gone[:, None] * tied) / self._risk_left[:, None]

    def means(self) -> np.ndarray:
        """Return those of the centred columns at each event time."""
        return self._by_time(self._event_means) / self._n_tied[:, None]

    def log_hazard(self, time: np.ndarray, exog: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """Return the logarithm of the cumulative hazard, with the events at `time` included."""
        eta = (exog - self.origin) @ self.params + offset
        return eta + Baseline(self.times, self._log_jumps).log_hazard(time)

    def _spared(self, of_events: np.ndarray) -> np.ndarray:
        """Sum over the part of the hazard that each event misses, by being partly gone."""
        sums = self._by_time((self._steps * self._gone)[:, None] * of_events)[self._at]
        return (self._risk / self.weights[self.events])[:, None] * sums

    def expected(self) -> np.ndarray:
        """Return each row's expected number of events."""
        expected = np.exp(self.eta + self.log_baseline[self.latest])
        expected[self.events] -= self._spared(np.ones((len(self.events), 1)))[:, 0]
        return expected

    def schoenfeld_residuals(self) -> np.ndarray:
        return self.exog[self.events] - self.means()[self._at]

    def score_residuals(self) -> np.ndarray:
        steps = self._steps[:, None]
        met = self._by_time(steps * self._event_means) / self._by_time(steps)
        past_means = _running_means(self._log_jumps, met)[self.latest]
        residuals = np.exp(self.eta + self.log_baseline[self.latest])[:, None] * past_means
        residuals -= self.expected()[:, None] * self.exog
        residuals[self.events] += self.schoenfeld_residuals() - self._spared(self._event_means)
        return residuals

    def loglike(self) -> float:
        own = self.eta[self.events] - self._log_totals[self._at]
        return self.weights[self.events] @ own - self._mean_weight @ np.log(self._risk_left)

    def gradient(self) -> np.ndarray:
        return self.weights[self.events] @ self.exog[self.events] - (
            self._mean_weight @ self._event_means
        )

    def hessian(self) -> np.ndarray:
        means, expected = self._event_means, self.weights * self.expected()
        return (means.T * self._mean_weight) @ means - (self.exog.T * expected) @ self.exog
