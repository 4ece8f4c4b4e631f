"""The largest p-value with which each term of a search's model would have been kept."""

import numpy as np
from scipy import special

from ..._fit.families import ModelFit, family_of
from ..single_terms import Columns
from .criteria import SearchSettings, penalty_of


def search_thresholds(
    fit: ModelFit, terms: list[int], settings: SearchSettings, steps: Columns, is_cut_short: bool
) -> np.ndarray:
    """Return one for each of `terms`. It is 1 for a start term that never had to earn its place."""
    owners = fit.design.terms.owners(fit.columns)
    widths = np.maximum([np.count_nonzero(owners == term) for term in terms], 1)
    if settings.criterion != "pvalue":
        pvalues = _by_criterion(fit, widths, settings, steps)
    else:
        has_entered = np.isin(terms, steps["term"])
        pvalues = np.where(has_entered, settings.enter, settings.remove)
        if settings.direction == "both":
            pvalues = np.minimum(pvalues, settings.remove)
    if settings.direction == "forward" or is_cut_short:
        pvalues[~np.isin(terms, steps["term"])] = 1
    return pvalues


def _by_criterion(
    fit: ModelFit, widths: np.ndarray, settings: SearchSettings, steps: Columns
) -> np.ndarray:
    design, rank, size = fit.design, len(fit.columns), len(fit.terms)
    penalty = penalty_of(family_of(design), settings)
    if callable(penalty):
        costs = np.maximum(penalty(rank, size) - penalty(rank - widths, size - 1), 0)
    else:
        costs = penalty * widths
    if not design.problem.traits.is_least_squares:
        return special.chdtrc(widths, costs)
    if settings.criterion == "cp":
        rises = costs / (steps["cp"][-1] + design.nobs - 2 * rank)  # which is SSR over the scale
    else:
        rises = np.expm1(costs / design.nobs)
    df_resid = design.nobs - rank
    return special.fdtrc(widths, df_resid, rises * df_resid / widths)
