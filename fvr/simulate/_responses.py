"""Draw each family's response from the linear predictor `eta`."""

from typing import Protocol

import numpy as np
from scipy.special import expit

Generator = np.random.Generator
_LARGEST_LOG_MEAN = 40  # NumPy draws no counts beyond 2^63


class Model(Protocol):
    """What a response needs of a design."""

    n: int
    noise: float
    errors: str
    overdispersion: float
    censoring: float | None


def _gaussian(design: Model, eta: np.ndarray, first: np.ndarray, rng: Generator) -> np.ndarray:
    """`first` is the first predictor, standardised."""
    if design.errors == "heavy-tailed":
        errors = rng.standard_t(3, design.n) / np.sqrt(3)
    else:
        errors = rng.standard_normal(design.n)
    if design.errors == "unequal":
        errors *= np.abs(first)
    return eta + design.noise * errors


def _binomial(design: Model, eta: np.ndarray, first: np.ndarray, rng: Generator) -> np.ndarray:
    return 1.0 * (rng.random(design.n) < expit(eta))


def _poisson(design: Model, eta: np.ndarray, first: np.ndarray, rng: Generator) -> np.ndarray:
    if eta.max() > _LARGEST_LOG_MEAN:
        raise ValueError("The counts are too large to draw: beta is on the log scale.")
    means = np.exp(eta)
    if design.overdispersion:
        means *= rng.gamma(1 / design.overdispersion, design.overdispersion, design.n)
    return 1.0 * rng.poisson(means)


def _cox(design: Model, eta: np.ndarray, first: np.ndarray, rng: Generator) -> np.ndarray:
    deaths = rng.exponential(np.exp(-eta))
    ends = np.inf if design.censoring is None else rng.exponential(design.censoring, design.n)
    return np.column_stack([np.minimum(deaths, ends), deaths <= ends])


RESPONSES = {"gaussian": _gaussian, "binomial": _binomial, "poisson": _poisson, "cox": _cox}
