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


def _excess_and_df(design: Design, fit: SingleFit) -> tuple[np.ndarray, np.ndarray]:
    """Return what must be added to the variances of the fit's own results, and the most df."""
    own, found = inference_of(fit).covariance.diagonal(), jackknife(design, fit)
    usual = (_usual_root(fit) ** 2).sum(axis=1)
    return np.maximum.reduce([own, usual, found.variance]) - own, found.df


def errors_of(design: Design, fit: ModelFit) -> Errors:
    """Work them out from the rows of `design`. Imputations are pooled by Rubin's rules."""
    if not fit.names:
        return Errors(np.empty(0), np.empty(0), np.empty((0, 0)))
    with single_blas_thread():
        if isinstance(fit, PooledFit):
            excess, df = np.mean([_excess_and_df(part.design, part) for part in fit.parts], axis=0)
            own, root = by_rubins_rules(fit, excess), _usual_root(fit.stacked)
            variance = own.covariance.diagonal()
        else:
            excess, df = _excess_and_df(design, fit)
            own, root = inference_of(fit), _usual_root(fit)
            variance = own.covariance.diagonal() + excess
    return Errors(np.sqrt(variance), np.minimum(own.df, df), root)
