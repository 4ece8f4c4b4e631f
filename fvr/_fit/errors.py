"""The standard errors behind the intervals: the larger of the usual and the jackknife ones."""

from dataclasses import dataclass

import numpy as np

from .._design.design import Design
from .._support.pickles import Stored
from .._support.threads import single_blas_thread
from .families import ModelFit, SingleFit
from .inference import by_rubins_rules, inference_of
from .jackknife import jackknife
from .pooled import PooledFit


@dataclass(frozen=True)
class Errors(Stored):
    """By coefficient, in the user's units. Infinite df stand for the normal law."""

    std_err: np.ndarray
    df: np.ndarray
    usual_root: np.ndarray  # times its transpose, the covariance if the model is true


def _usual_root(fit: SingleFit) -> np.ndarray:
    return fit.basis().root * np.sqrt(fit.usual_variance)


def _errors_of_one(design: Design, fit: SingleFit) -> Errors:
    found, own, root = jackknife(design, fit), inference_of(fit), _usual_root(fit)
    variance = np.maximum((root**2).sum(axis=1), found.variance)
    # Without groups, the fit's own variance is the usual one, but for the scale of any weights.
    if design.groups is not None:
        variance = np.maximum(variance, own.covariance.diagonal())
    return Errors(np.sqrt(variance), np.minimum(own.df, found.df), root)


def errors_of(design: Design, fit: ModelFit) -> Errors:
    """Work them out from the rows of `design`. Imputations are pooled by Rubin's rules."""
    if not fit.names:
        return Errors(np.empty(0), np.empty(0), np.empty((0, 0)))
    with single_blas_thread():
        if not isinstance(fit, PooledFit):
            return _errors_of_one(design, fit)
        each = [_errors_of_one(part.design, part) for part in fit.parts]
        within = np.mean([errors.std_err**2 for errors in each], axis=0)
        pooled = by_rubins_rules(fit, np.diag(within))
        df = np.minimum(pooled.df, np.mean([errors.df for errors in each], axis=0))
        return Errors(np.sqrt(pooled.covariance.diagonal()), df, _usual_root(fit.stacked))
