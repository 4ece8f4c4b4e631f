"""Compare the fits and tables of this package with R's, which reads the formulas itself."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._stats.coxph import CoxFit
from .._stats.lm import Fit, Origin
from .._stats.refitter import LikelihoodFit
from .._stats.tables import anova, drop1, extractAIC
from . import live
from .report import Report
from .requests import counted_rows, request_for

_SQUARES = "Sum of Sq", "Sum Sq", "Mean Sq", "RSS", "Deviance", "Resid. Dev"
_QUIRKS = "R has quirks that R_compat does not copy. help(R_compat) lists them."
_ITERATIONS = (
    "Where a step is halved or a coefficient is infinite, R's iterations take another route. "
    "Coefficients then agree to about 1e-4, and infinite ones not at all."
)


def _compare_table(report: Report, prefix: str, ours: pd.DataFrame, theirs: dict[str, Any]) -> None:
    layout = [*map(str, ours.index), *ours.columns]
    report._labels(f"{prefix}rows and columns", layout, [*theirs["rows"], *theirs["columns"]])
    # R takes differences of sums of squares, so small ones have only absolute accuracy.
    squares = np.abs(ours[[name for name in ours.columns if name in _SQUARES]].to_numpy(float))
    largest = squares[np.isfinite(squares)].max(initial=0)
    for name, values in theirs["columns"].items():
        if name == "Step" and name in ours:
            report._labels(prefix + name, ours[name].tolist(), values)
        elif name in ours and name.startswith("Pr("):
            report._pvalues(prefix + name, ours[name], values)
        elif name in ours:
            floor = 1e-4 * largest if name in _SQUARES else 1
            report._numbers(prefix + name, ours[name], values, floor)


def check_table(report: Report, table: pd.DataFrame, origin: Origin) -> None:
    _compare_table(report, "", table, live.run("rerun_table", request=request_for(origin)))
    _explain(report, origin.fits[0])


def _explain(report: Report, fit: Fit) -> None:
    if not report.passed:
        report._notes += [_QUIRKS, _ITERATIONS] if isinstance(fit, LikelihoodFit) else [_QUIRKS]


def _compare_model(report: Report, fit: Fit, theirs: dict[str, Any]) -> bool:
    """Compare the moves, terms and fitted values. Tell whether the coefficients can be compared."""
    if fit.anova is not None:
        _compare_table(report, "step: ", fit.anova, theirs["path"])
    report._labels("terms", fit.terms, theirs["terms"])
    counted, names = counted_rows(fit)[fit._sample.rows], list(fit.coefficients.index)
    size = np.abs(theirs["fitted"]).max() + np.abs(theirs["residuals"]).max()
    report._numbers("fitted values", fit.fitted[counted], theirs["fitted"], size)
    report._numbers("residuals", fit.residuals[counted], theirs["residuals"], size)
    if is_coded_alike := counted.all() or names == theirs["names"]:
        report._labels("coefficient names", names, theirs["names"])
    else:
        report._notes.append("Some levels have only weights of zero, so R codes them otherwise.")
    return is_coded_alike


def check_likelihood_fit(report: Report, fit: LikelihoodFit) -> None:
    # R's sequential table of a Cox model forgets weights, and fails with offsets or no columns.
    with_anova = not isinstance(fit, CoxFit) or (
        fit.rank > 0 and fit._sample.frame.weights is None and not fit._formula.offsets
    )
    request = request_for(fit._origin, fit)
    theirs = live.run("rerun_likelihood_fit", request=request, test="Chisq", with_anova=with_anova)
    if _compare_model(report, fit, theirs):
        floors = np.nan_to_num(theirs["errors"])
        report._numbers("coefficients", fit.coefficients, theirs["coefficients"], floors)
        report._numbers("standard errors", fit.standard_errors, theirs["errors"])
    report._numbers("deviances", [fit.null_deviance, fit.deviance], theirs["deviances"], 1)
    report._numbers("logLik", fit.loglik, theirs["loglik"], 1)
    report._numbers("extractAIC", extractAIC(fit), theirs["aic"], 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of models that the user did not ask for
        if with_anova:
            _compare_table(report, "anova: ", anova(fit, test="Chisq"), theirs["anova"])
        if fit.terms:
            _compare_table(report, "drop1: ", drop1(fit, test="Chisq"), theirs["drop1"])
    _explain(report, fit)


def check_fit(report: Report, fit: Fit) -> None:
    theirs = live.run("rerun_fit", request=request_for(fit._origin, fit))
    if _compare_model(report, fit, theirs):
        report._numbers("coefficients", fit.coefficients, theirs["coefficients"], theirs["floors"])
    if fit._is_perfect():
        report._notes.append("The fit is perfect, so its tests and criteria were not compared.")
        return
    report._numbers("extractAIC", extractAIC(fit), theirs["aic"], 1)
    _compare_table(report, "anova: ", anova(fit), theirs["anova"])
    _compare_table(report, "drop1: ", drop1(fit, test="F"), theirs["drop1"])
    _explain(report, fit)
