"""From held-out p-values to estimates of the false variable rate."""

from dataclasses import dataclass

import numpy as np

from ..._support.checks import fraction
from ..._support.pickles import Stored

# The estimates, and the attributes that hold them.
ESTIMATES = {"projected": "fvr_projected", "incremental": "fvr", "direct": "fvr_direct"}
LAMBDA_GRID = np.arange(1, 20) / 20


@dataclass(frozen=True)
class MeanCurve(Stored):
    """By size: the mean over splits, not yet clipped, and its Monte Carlo standard error."""

    mean: np.ndarray
    se: np.ndarray

    @property
    def clipped(self) -> np.ndarray:
        return np.minimum(self.mean, 1)

    @classmethod
    def over(cls, values: np.ndarray) -> "MeanCurve":
        if len(values) < 2:
            return cls(values[0], np.full(values.shape[1], np.nan))
        count = len(values)
        mean = values.sum(axis=0) / count
        return cls(mean, np.sqrt(((values - mean) ** 2).sum(axis=0) / (count * (count - 1))))


def rates(above: np.ndarray, untested: np.ndarray, lam: float) -> np.ndarray:
    """Each split's rate at each size. A term without a test counts as exactly one false term."""
    return (above / (1 - lam) + untested) / np.arange(1, above.shape[1] + 1)


def tuned_rates(pvalues: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """The incremental rates, with one threshold for each size."""
    untested = np.isnan(pvalues).cumsum(axis=1)
    result = np.empty(pvalues.shape)
    for value in np.unique(lam):
        at_value = rates((pvalues > value).cumsum(axis=1), untested, value)
        np.copyto(result, at_value, where=lam == value)
    return result


def tune_lambda(pvalues: np.ndarray) -> np.ndarray:
    """For each size, the threshold with the least bootstrap mean squared error.

    The bootstrap resamples the steps up to that size. A count is a sum over steps, so its
    bootstrap mean and variance are known exactly, and nothing has to be drawn.
    """
    sizes = np.arange(1, pvalues.shape[1] + 1)
    untested = np.isnan(pvalues).mean(axis=0)
    steps = np.array([(pvalues > lam).mean(axis=0) / (1 - lam) + untested for lam in LAMBDA_GRID])
    counts = steps.cumsum(axis=1)
    variance = (steps**2).cumsum(axis=1) - counts**2 / sizes
    error = np.round(variance + (counts - counts.min(axis=0)) ** 2, 10)
    by_preference = np.argsort(np.abs(LAMBDA_GRID - 0.5), kind="stable")  # ties stay near 0.5
    return LAMBDA_GRID[by_preference[error[by_preference].argmin(axis=0)]]


def largest_size(estimates: np.ndarray, q: float) -> int:
    """The margin keeps an estimate that equals q from failing by its rounding error."""
    within = estimates <= fraction(q, "q", closed=True) + 1e-12
    return int(np.flatnonzero(within).max(initial=-1)) + 1
