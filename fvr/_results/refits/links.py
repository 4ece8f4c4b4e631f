"""statsmodels' links, with means that stay off the boundary when the data are separated.

Summaries show the names of these classes.
"""

from typing import Any

import numpy as np
from statsmodels.genmod.families import links

from ..._support.pickles import Stored

_FAR = 300  # the square of its exponential is finite
_BELOW_ONE = 36  # the largest log odds whose probability does not round to 1


def _bounded(eta: Any, high: float) -> np.ndarray:
    """It keeps the imaginary parts by which statsmodels differentiates."""
    real = np.real(eta)
    return np.where(real < -_FAR, -_FAR, np.where(real > high, high, eta))


class Logit(links.Logit, Stored):
    def inverse(self, z: Any) -> Any:
        return super().inverse(_bounded(z, _BELOW_ONE))

    def inverse_deriv(self, z: Any) -> Any:
        return super().inverse_deriv(_bounded(z, _FAR))


class Log(links.Log, Stored):
    def inverse(self, z: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(_bounded(z, np.inf))

    inverse_deriv = inverse
