"""Intervals that allow for the selection.

A term is in the model because its statistic cleared a threshold. So the end of its interval that
is nearest zero inverts the normal law truncated to beyond that threshold, as in Zhong and Prentice
(2008). The far end is the plain one.
"""

import numpy as np
from scipy import special

from .._fit.errors import Errors

_NORMAL_DF = 1e8  # from here on, t is normal to eight digits
_FAR = 40.0  # standard errors, beyond which a normal tail is nothing
_HALVINGS = 50


def critical_squares(
    pvalues: np.ndarray | float, width: np.ndarray | int, df: np.ndarray
) -> np.ndarray:
    """Return the Wald statistic, which is F times `width`, that has each p-value."""
    with np.errstate(divide="ignore"):
        finite_df = np.minimum(df, _NORMAL_DF)
        by_f = finite_df * (1 / special.betaincinv(finite_df / 2, width / 2, pvalues) - 1)
    return np.where(df < _NORMAL_DF, by_f, special.chdtri(width, pvalues))


def _column_thresholds(
    params: np.ndarray, errors: Errors, owners: np.ndarray, pvalues: np.ndarray
) -> np.ndarray:
    """Return the |t| that each coefficient had to reach.

    A block's statistic is one column's square plus an independent rest. The column had to make up
    only what that rest leaves of the block's threshold.
    """
    widths = (owners[:, None] == owners).sum(axis=1)
    squares = critical_squares(pvalues, widths, errors.df)
    for term in np.unique(owners[widths > 1]):
        own = owners == term
        usual = np.linalg.norm(errors.usual_root[own], axis=1)
        if not (usual > 0).all():
            continue
        ratios = params[own] / usual
        triangle = np.linalg.qr(errors.usual_root[own].T / usual)[1]
        whitened = np.linalg.solve(triangle.T, ratios)
        inflation = np.mean((errors.std_err[own] / usual) ** 2)
        squares[own] -= (whitened @ whitened - ratios**2) / inflation
    return np.sqrt(np.maximum(squares, 0))


def _near_ends(z: np.ndarray, cut: np.ndarray, tail: float) -> np.ndarray:
    """Return the mean at which P(Z > z, given |Z| > cut) is `tail`, by bisection."""
    low, high = np.full(len(z), -_FAR), z.copy()
    for _ in range(_HALVINGS):
        mean = (low + high) / 2
        passing = np.logaddexp(special.log_ndtr(mean - cut), special.log_ndtr(-mean - cut))
        is_above = special.log_ndtr(mean - z) - passing > np.log(tail)
        low, high = np.where(is_above, low, mean), np.where(is_above, mean, high)
    return (low + high) / 2


def selective_intervals(
    params: np.ndarray, errors: Errors, owners: np.ndarray, pvalues: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the upper ends.

    By coefficient, `owners` has its term, and `pvalues` the largest with which that would have
    been kept.
    """
    normal = -special.ndtri(alpha / 2)
    student = np.sqrt(critical_squares(alpha, 1, errors.df))
    units = errors.std_err * student / normal  # in these, the plain interval is a normal one
    cuts = _column_thresholds(params, errors, owners, pvalues) * normal / student
    size = np.abs(params)
    near, far = size - normal * units, size + normal * units
    bound = np.flatnonzero((cuts > 0) & (units > 0))
    z = size[bound] / units[bound]
    truncated = _near_ends(z, np.minimum(z, cuts[bound]), alpha / 2)
    near[bound] = np.minimum(near[bound], truncated * units[bound])
    return np.where(params < 0, -far, near), np.where(params < 0, -near, far)
