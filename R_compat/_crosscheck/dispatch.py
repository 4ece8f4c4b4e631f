"""Repeat an analysis in a live R, and compare."""

from typing import Any

import pandas as pd

from fvr import FVRResults, SearchResults, StepwiseResults
from fvr._seam import fraction, whole_number

from .._stats.lm import Fit
from .._stats.refitter import LikelihoodFit
from .._stats.tables import origins
from . import live
from .fits import check_fit, check_likelihood_fit, check_table
from .paths import check_estimates, check_path, check_search
from .report import Report


def crosscheck(result: Any, *, tol: float = 1e-8, n_splits: int | None = None) -> Report:
    """Repeat an analysis with R's own ``step``, ``add1``, ``drop1`` and ``anova``.

    It needs R and rpy2. R refits every model, so large problems take long.

    Parameters
    ----------
    result : StepwiseResults, SearchResults, FVRResults, Fit or pandas.DataFrame
        What to check. A table must be one that `add1`, `drop1` or `anova` returned.
    tol : float, default 1e-8
        The largest relative difference that counts as agreement.
    n_splits : int, optional
        For `fvr.FVRResults`, check only the first so many splits, and so not the estimates.

    Returns
    -------
    Report

    Raises
    ------
    ImportError
        If R or a fitting rpy2 is missing. The message says what to install.

    Notes
    -----
    R runs in a process of its own, so yours is left as it was, and it gets the same splits. It
    cannot repeat resampled p-values, it takes a lasso or custom order as given, and its rank
    tolerance is always 1e-7. Most of the deliberate differences that `R_compat` lists show as
    disagreement, and so can a fit with halved steps or infinite coefficients.
    """
    tol = fraction(tol, "tol")
    n_splits = None if n_splits is None else whole_number(n_splits, "n_splits")
    is_table = isinstance(result, pd.DataFrame) and id(result) in origins
    if not (is_table or isinstance(result, StepwiseResults | SearchResults | FVRResults | Fit)):
        raise TypeError(
            "result must be what Stepwise.fit, Stepwise.search, FVR.fit or a function of R_compat "
            f"returned, not this {type(result).__name__}. A table must be the original, and for "
            "the table of step, pass the fit."
        )
    subject = origins[id(result)].function if is_table else type(result).__name__
    report = Report(subject, live.run("r_version")[0], tol)
    if is_table:
        check_table(report, result, origins[id(result)])
    elif isinstance(result, LikelihoodFit):
        check_likelihood_fit(report, result)
    elif isinstance(result, Fit):
        check_fit(report, result)
    elif isinstance(result, SearchResults):
        check_search(report, result)
    elif isinstance(result, FVRResults):
        check_estimates(report, result, n_splits)
    else:
        check_path(report, result)
    return report
