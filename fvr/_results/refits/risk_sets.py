"""Sums over the risk sets of one stratum, with weights.

Columns are centred and sums are kept as logarithms, so that neither a time stamp nor a separating
term overflows. Weights enter Efron's approximation as in Therneau and Grambsch (2000), Modeling
Survival Data: tied events share their mean weight.
"""

import numpy as np


def _running_means(log_weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weighted mean of the first row, of the first two, and so on."""
    low = values.min(axis=0)
    with np.errstate(divide="ignore"):
        sums = np.logaddexp.accumulate(log_weights[:, None] + np.log(values - low))
    return low + np.exp(sums - np.logaddexp.accumulate(log_weights)[:, None])


class RiskSets:
    """At given coefficients. Rows are in order of time, and none leaves before the first event."""

    def __init__(
        self,
        time: np.ndarray,
        status: np.ndarray,
        exog: np.ndarray,
        offset: np.ndarray,
        weights: np.ndarray,
        params: np.ndarray,
    ) -> None:
        self.params, self.weights, self.origin = params, weights, exog.mean(axis=0)
        self.exog = exog - self.origin
        self.eta = self.exog @ params + offset
        self.events = np.flatnonzero(status)
        self.times, self.first_event, self.counts = np.unique(
            time[self.events], return_index=True, return_counts=True
        )
        self.latest = self.latest_event(time)
        self.first_at_risk = np.searchsorted(time, self.times)
        self.log_risk = self.eta + np.log(weights)
        self.log_totals = np.logaddexp.accumulate(self.log_risk[::-1])[::-1][self.first_at_risk]
        self.event_weights = self._by_time(weights[self.events])
        self.log_jumps = np.log(self.event_weights) - self.log_totals  # Breslow's

    def latest_event(self, time: np.ndarray) -> np.ndarray:
        """Positions in `times`. Times before the first event count as the first."""
        return np.maximum(np.searchsorted(self.times, time, "right") - 1, 0)

    def _by_time(self, of_events: np.ndarray) -> np.ndarray:
        return np.add.reduceat(of_events, self.first_event)

    def means(self) -> np.ndarray:
        """Of the centred columns in each risk set."""
        return _running_means(self.log_risk[::-1], self.exog[::-1])[::-1][self.first_at_risk]

    def log_hazard_before(self) -> np.ndarray:
        """The cumulative hazard at `origin` just before each time, as statsmodels has it."""
        return np.logaddexp.accumulate(np.r_[-np.inf, self.log_jumps[:-1]])

    def log_hazard(self, time: np.ndarray, exog: np.ndarray, offset: np.ndarray) -> np.ndarray:
        eta = (exog - self.origin) @ self.params + offset
        values = eta + self.log_hazard_before()[self.latest_event(time)]
        return np.where(np.isnan(time), np.nan, values)

    def score_residuals(self) -> np.ndarray:
        means = self.means()
        expected = np.exp(self.eta + np.logaddexp.accumulate(self.log_jumps)[self.latest])
        past_means = _running_means(self.log_jumps, means)[self.latest]
        residuals = -expected[:, None] * (self.exog - past_means)
        residuals[self.events] += (self.exog - means[self.latest])[self.events]
        return residuals

    def _ties(self, efron: bool) -> tuple[np.ndarray, ...]:
        """Each event's time, mean weight, share of risk, part of the ties gone and of risk left."""
        at = self.latest[self.events]
        share = np.exp(self.log_risk[self.events] - self.log_totals[at])
        gone = efron * (np.arange(len(at)) - self.first_event[at]) / self.counts[at]
        weight = (self.event_weights / self.counts)[at]
        return at, weight, share, gone, 1 - gone * self._by_time(share)[at]

    def loglike(self, efron: bool) -> float:
        at, weight, _, _, left = self._ties(efron)
        own = self.eta[self.events] - self.log_totals[at]
        return self.weights[self.events] @ own - weight @ np.log(left)

    def derivatives(self, efron: bool) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian of `loglike`."""
        at, weight, share, gone, left = self._ties(efron)
        failed = self.exog[self.events]
        tied = self._by_time(share[:, None] * failed)[at]
        means = (self.means()[at] - gone[:, None] * tied) / left[:, None]
        log_hazard = np.logaddexp.accumulate(np.log(self._by_time(weight / left)) - self.log_totals)
        expected = np.exp(self.log_risk + log_hazard[self.latest])
        expected[self.events] -= share * self._by_time(weight * gone / left)[at]
        hessian = (means.T * weight) @ means - (self.exog.T * expected) @ self.exog
        return self.weights[self.events] @ failed - weight @ means, hessian
