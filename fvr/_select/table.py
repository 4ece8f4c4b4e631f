"""The columns of a paper's table, other than the intervals."""

import numpy as np

from .._design.design import Design
from .._fit.families import ModelFit
from .._fit.moments import covariances


def standardised(design: Design, fit: ModelFit) -> np.ndarray:
    """Return each coefficient per standard deviation of its column. The intercept has NaN.

    For least squares they are in standard deviations of the response.
    """
    columns = np.append(fit.columns, design.layout.n_columns - 1)
    (covariance,) = covariances(design, [columns])
    spreads = np.sqrt(np.maximum(covariance.diagonal(), 0)) / design.units.scale[columns]
    unit = spreads[-1] if design.problem.traits.is_least_squares else 1
    return np.where(fit.columns > 0, fit.params * spreads[:-1] / unit, np.nan)


def variance_inflation(fit: ModelFit) -> np.ndarray:
    """Return, by coefficient, the generalised VIF of its term (Fox and Monette, 1992)."""
    slopes, found = fit.columns > 0, np.full(len(fit.columns), np.nan)
    root, owners = fit.basis().root[slopes], fit.design.terms.owners(fit.columns[slopes])
    if not len(root):
        return found
    root = root / np.abs(root).max(axis=1, keepdims=True)
    # These times their transposes are the slopes' covariance, and its inverse.
    lower = np.linalg.qr(root.T)[1].T
    inverse = np.linalg.inv(lower).T
    for term in np.unique(owners):
        own = owners == term
        volumes = [np.linalg.qr(part[own].T)[1].diagonal() for part in (lower, inverse)]
        found[np.flatnonzero(slopes)[own]] = np.prod(volumes[0] * volumes[1]) ** 2
    return found
