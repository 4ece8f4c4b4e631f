"""The uncertainty of a fit's coefficients, with any groups and imputations allowed for."""

from dataclasses import dataclass

import numpy as np

from .._support.pickles import Stored
from .families import ModelFit, SingleFit, family_of
from .pooled import PooledFit


@dataclass(frozen=True)
class Inference(Stored):
    """In the user's units. Infinite df stand for the normal law."""

    params: np.ndarray
    covariance: np.ndarray
    df: np.ndarray  # by coefficient
    missing_information: np.ndarray  # each coefficient's share of it


def _covariance(fit: SingleFit) -> np.ndarray:
    root = fit.basis().root
    return root @ fit.rotated_covariance() @ root.T


def _complete_df(fit: ModelFit) -> float:
    """Return the df of complete data. A Cox model counts its events, as in R's mice."""
    if fit.design.n_groups is not None:
        return fit.design.n_groups - 1
    return max(family_of(fit.design).sample_size - len(fit.names), 1)


def inference_of(fit: ModelFit) -> Inference:
    if isinstance(fit, PooledFit):
        return by_rubins_rules(fit, np.mean([_covariance(part) for part in fit.parts], axis=0))
    df = _complete_df(fit) if fit.design.problem.traits.is_least_squares else np.inf
    nothing = np.zeros(len(fit.params))
    return Inference(fit.params, _covariance(fit), nothing + df, nothing)


def by_rubins_rules(fit: PooledFit, within: np.ndarray) -> Inference:
    """Rubin (1987), with the df of Barnard and Rubin (1999).

    `within` is the mean covariance within the imputations.
    """
    n_sets, complete = len(fit.parts), _complete_df(fit)
    apart = np.array([part.params for part in fit.parts]) - fit.params
    between = (1 + 1 / n_sets) * apart.T @ apart / (n_sets - 1)
    total = within + between
    lost = between.diagonal() / np.maximum(total.diagonal(), np.finfo(float).tiny)
    observed = (complete + 1) / (complete + 3) * complete * (1 - lost)
    with np.errstate(divide="ignore"):
        df = 1 / (lost**2 / (n_sets - 1) + 1 / observed)
    return Inference(fit.params, total, df, lost + (1 - lost) * 2 / (df + 3))
