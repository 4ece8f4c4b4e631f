"""Compare the fits and tables of this package with R's, which reads the formulas itself."""

from typing import Any

import numpy as np
import pandas as pd

from .._language.functions import Logical
from .._language.syntax import Name, parse, walk
from .._stats.lm import Fit, Origin, extractAIC
from .._stats.tables import anova, drop1
from . import live
from .report import Report

_SQUARES = "Sum of Sq", "Sum Sq", "Mean Sq", "RSS", "Deviance", "Resid. Dev"
_QUIRKS = "R has quirks that R_compat does not copy. The manual's page on R lists them."


def _column(value: Any) -> dict[str, Any]:
    if isinstance(value, pd.Categorical):
        kind = "ordered" if value.ordered else "factor"
        return {"kind": kind, "values": value.codes + 1.0, "levels": list(value.categories)}
    if isinstance(value, Logical):
        return {"kind": "logical", "values": value.values}
    return {"kind": "numeric", "values": value}


def _mentions(value: Any) -> set[str]:
    """The names in the formulas and labels among a call's arguments."""
    if isinstance(value, str):
        return {node.name for node in walk(parse(value)) if isinstance(node, Name)}
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set().union(*map(_mentions, parts))


def _request(origin: Origin, fit: Fit | None = None, later: Any = ()) -> dict[str, Any]:
    """A call and the calls that it rests on. `later` names the columns that later calls use."""
    if fit is None or origin.function != "lm":
        later = {*later, *_mentions(origin.arguments.get("scope"))}
        fits = tuple(_request(inner._origin, inner, later) for inner in origin.fits)
        return {"name": origin.function, "fits": fits, "arguments": origin.arguments}
    frame = fit._sample.frame
    used = {n.name for v in fit._formula.variables.values() for n in walk(v) if isinstance(n, Name)}
    used.update(later)
    columns = {name: _column(frame.column(name)) for name in frame.table.names if name in used}
    return {"name": "lm", **origin.arguments, "columns": columns, "weights": frame.weights}


def _compare_table(report: Report, prefix: str, ours: pd.DataFrame, theirs: dict[str, Any]) -> None:
    layout = [*map(str, ours.index), *ours.columns]
    report._labels(f"{prefix}rows and columns", layout, [*theirs["rows"], *theirs["columns"]])
    # R takes differences of sums of squares, so small ones have only absolute accuracy.
    squares = ours[[name for name in ours.columns if name in _SQUARES]].abs().max(axis=None)
    for name, values in theirs["columns"].items():
        if name == "Step" and name in ours:
            report._labels(prefix + name, ours[name].tolist(), values)
        elif name in ours and name.startswith("Pr("):
            report._pvalues(prefix + name, ours[name], values)
        elif name in ours:
            floor = 1e-4 * squares if name in _SQUARES else 1
            report._numbers(prefix + name, ours[name], values, floor)


def check_table(report: Report, table: pd.DataFrame, origin: Origin) -> None:
    _compare_table(report, "", table, live.run("rerun_table", request=_request(origin)))
    if not report.passed:
        report._notes.append(_QUIRKS)


def check_fit(report: Report, fit: Fit) -> None:
    theirs = live.run("rerun_fit", request=_request(fit._origin, fit))
    if fit.anova is not None:
        _compare_table(report, "step: ", fit.anova, theirs["path"])
    report._labels("terms", fit.terms, theirs["terms"])
    counted = fit._sample.weights > 0
    if counted.all() or list(fit.coefficients.index) == theirs["names"]:
        report._labels("coefficient names", list(fit.coefficients.index), theirs["names"])
        report._numbers("coefficients", fit.coefficients, theirs["coefficients"], theirs["floors"])
    else:
        report._notes.append("Some levels have only weights of zero, so R codes them otherwise.")
    size = np.abs(theirs["fitted"]).max() + np.abs(theirs["residuals"]).max()
    report._numbers("fitted values", fit.fitted[counted], theirs["fitted"], size)
    report._numbers("residuals", fit.residuals[counted], theirs["residuals"], size)
    if fit._is_perfect():
        report._notes.append("The fit is perfect, so its tests and criteria were not compared.")
        return
    report._numbers("extractAIC", extractAIC(fit), theirs["aic"], 1)
    _compare_table(report, "anova: ", anova(fit), theirs["anova"])
    _compare_table(report, "drop1: ", drop1(fit, test="F"), theirs["drop1"])
    if not report.passed:
        report._notes.append(_QUIRKS)
