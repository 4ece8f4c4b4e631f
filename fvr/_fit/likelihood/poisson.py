"""Poisson regression with the log link."""

import numpy as np
from scipy.special import gammaln, xlogy

from ..._core import likelihood as kernel
from ..._support.cached import cached_property
from .base import Regression


class PoissonRegression(Regression):
    ratio = "rate ratio"
    events = "counts above zero"
    separation = "separates rows that have only counts of zero"
    sandwich_power = 2
    may_be_overdispersed = True

    def likelihood(self, rows: np.ndarray) -> kernel.Poisson:
        return kernel.Poisson(*self._parts(rows))

    def count_events(self, rows: np.ndarray | slice) -> float:
        return round(self.frequencies[rows] @ (self.response.y[rows] > 0))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(eta)

    @property
    def case_weights(self) -> np.ndarray:
        """The weights of rates are their exposures, which play the part of trials."""
        return np.ones(self.design.n_rows) if (self.response.y % 1).any() else self.weights

    @cached_property
    def saturated_loglik(self) -> float:
        y = self.response.y
        return self.prior @ (xlogy(y, y) - y - gammaln(y + 1))
