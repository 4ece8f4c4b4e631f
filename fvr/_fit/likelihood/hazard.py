"""The baseline hazard of a Cox fit, as R's ``survfit`` estimates it.

All is kept in logarithms, since a column such as a calendar year puts the baseline, where every
column is zero, far from the data.
"""

from dataclasses import dataclass

import numpy as np

from ..._input.responses import as_written
from ..._support.quadrature import fine_rule

_JUST_AFTER = 1 + 1e-10  # so that a death at 5.300000000000004 has happened by 5.3


def _latest_meant(times: np.ndarray) -> np.ndarray:
    """A time such as 0.699999988, which came from single precision, also stands for 0.7."""
    with np.errstate(over="ignore"):
        singles = np.asarray(times, np.float32)
    meant = np.array(times, np.float64)
    was_single = singles == meant
    meant[was_single] = np.maximum(meant[was_single], as_written(singles[was_single]))
    return meant * _JUST_AFTER


@dataclass(frozen=True)
class Baseline:
    """The cumulative hazard of one stratum, at a linear predictor of zero."""

    times: np.ndarray  # of its deaths
    log_jumps: np.ndarray

    def log_hazard(self, times: np.ndarray) -> np.ndarray:
        """Return the logarithm of the cumulative hazard, with the deaths at each time included."""
        totals = np.logaddexp.accumulate(np.append(-np.inf, self.log_jumps))
        values = totals[np.searchsorted(self.times, _latest_meant(times), "right")]
        return np.where(np.isnan(times), np.nan, values)


def baseline(
    time: np.ndarray,
    event: np.ndarray,
    eta: np.ndarray,
    prior: np.ndarray,
    counts: np.ndarray,
    is_efron: bool,
) -> Baseline:
    """Return that of one stratum's rows. A row's `prior` is the weight of all its `counts` copies.

    By Efron's rule, the j-th of m tied deaths leaves the share j / m of their risk in the total.
    """
    order = np.lexsort((-event, time))
    time, dies, prior = time[order], event[order] > 0, prior[order]
    log_risk = eta[order] + np.log(prior)
    times, firsts, n_rows = np.unique(time[dies], return_index=True, return_counts=True)
    if not len(times):
        return Baseline(times, np.empty(0))
    from_here_on = np.logaddexp.accumulate(np.append(-np.inf, log_risk[::-1]))[::-1]
    starts = np.searchsorted(time, times)
    log_totals = from_here_on[starts]
    jumps = np.add.reduceat(prior[dies], firsts)
    if is_efron:
        tied = np.exp(np.logaddexp.reduceat(log_risk[dies], firsts) - log_totals)
        others = np.exp(from_here_on[starts + n_rows] - log_totals)
        n_deaths = np.add.reduceat(counts[order][dies], firsts).round()
        for count in np.unique(n_deaths[n_deaths > 1]):
            shares, weights = fine_rule(int(count))
            own = n_deaths == count
            jumps[own] *= (1 / (others[own, None] + tied[own, None] * shares)) @ weights
    return Baseline(times, np.log(jumps) - log_totals)
