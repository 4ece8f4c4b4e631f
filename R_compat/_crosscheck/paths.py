"""Compare the results of `fvr` with R's, which gets each term as a block of numbers."""

from typing import Any

import numpy as np

from fvr import FVRResults, SearchResults, StepwiseResults
from fvr._seam import Design, Stop, record_of

from . import live
from .report import Report


def _problem(design: Design) -> dict[str, Any]:
    """Terms are numbered from 1."""
    rows = design.local("crosscheck")
    if design.problem.family != "gaussian":
        raise ValueError(
            f"crosscheck repeats least squares only, and not family={design.problem.family!r}. "
            "To check such a search, make it with R_compat.step on R_compat.glm or coxph."
        )
    if design.counts is not None:
        raise ValueError("crosscheck cannot take freq_weights, which lm lacks. Repeat the rows.")
    return {
        "x": rows.matrix[:, 1:-1],
        "y": rows.matrix[:, -1],
        "weights": rows.weights,
        "widths": np.diff(design.terms.starts),
        "degrees": design.terms.degrees,
        "forced": np.array(design.problem.include) + 1,
        "candidates": design.candidates + 1,
        "margins": design.terms.margins + 1,
        "intercept": design.layout.intercept,
    }


def _names(design: Design, terms: np.ndarray) -> list[str]:
    return [design.terms.names[int(term) - 1] for term in terms]


def _note_tolerance(report: Report, design: Design) -> None:
    if design.layout.tol != 1e-7:
        report._notes.append(f"R judges rank at 1e-7, where the model has tol={design.layout.tol}.")


def check_path(report: Report, path: StepwiseResults) -> None:
    record = record_of(path)
    design, forward = record.design, record.ordering == "forward"
    _note_tolerance(report, design)
    given = None if forward else path.indices + 1
    theirs = live.run("rerun_path", problem=_problem(design), steps=len(path.order), order=given)
    if forward:
        report._labels("order (add1)", path.order, _names(design, theirs["order"]))
        by_step = _names(design, theirs["by_step"])
        report._labels("order as far as step goes", path.order[: len(by_step)], by_step)
    report._numbers("SSR (anova)", path.ssr, theirs["ssr"], 1e-10 * theirs["ssr"][0])
    report._numbers("R-squared", path.rsquared, theirs["rsquared"], 1)
    slopes = path.coef_path.iloc[:, int(design.layout.intercept) :]
    report._numbers("slopes (lm)", slopes, theirs["slopes"], theirs["floors"])
    # What follows from the SSR of a perfect fit is rounding error.
    count = len(path.ssr) - int(record.fits.perfect[record.size])  # type: ignore[attr-defined]
    report._numbers("AIC", path.aic.iloc[:count], theirs["aic"][:count], 1)
    report._numbers("BIC", path.bic.iloc[:count], theirs["bic"][:count], 1)
    count = max(count - 1, 0)
    report._numbers("F (anova)", path.fvalues.iloc[:count], theirs["fvalues"][:count], 1)


def check_search(report: Report, search: SearchResults) -> None:
    record = record_of(search)
    design, settings, steps = record.design, record.settings, search.steps
    if settings.criterion not in ("aic", "bic", "criterion"):
        raise ValueError(
            f"R's step has no criterion {settings.criterion!r}, so it cannot repeat it."
        )
    converged = record.stop is Stop.CONVERGED
    theirs = live.run(
        "rerun_search",
        problem=_problem(design),
        start=np.array(settings.start) + 1,
        direction=settings.direction,
        penalty=settings.penalty,
        moves=len(steps) - 1 + converged,  # R must then decline one more
    )
    signs = ["+ " if move > 0 else "- " for move in theirs["moves"]]
    moves = map(str.__add__, signs, _names(design, np.abs(theirs["moves"])))
    report._labels("moves (step)", list(steps["move"] + " " + steps["term"])[1:], list(moves))
    report._labels("terms", search.names, _names(design, theirs["terms"]))
    report._numbers("df", steps["df"].iloc[1:], np.abs(np.diff(theirs["df_resid"])), 1)
    report._numbers("residual df", steps["df_resid"], theirs["df_resid"], 1)
    report._numbers("SSR", steps["ssr"], theirs["ssr"], 1e-10 * theirs["ssr"].max())
    if record.stop is not Stop.PERFECT_FIT:
        report._numbers("criterion", steps[settings.criterion], theirs["criterion"], 1)
    else:
        report._notes.append("The fit is perfect, where R's moves rest on rounding error.")
    _note_tolerance(report, design)


def check_estimates(report: Report, results: FVRResults, n_splits: int | None) -> None:
    record = record_of(results)
    design = record.path.design
    forward, by_f = record.path.ordering == "forward", record.test == "f"
    check_path(report, results.path)
    count = min(n_splits or record.splits.count, record.splits.count)
    train, held_out = record.splits.masks(range(count), range(design.nobs))
    orders = results.split_orders[:count] + 1
    theirs = live.run(
        "rerun_splits",
        problem=_problem(design),
        train=train,
        held_out=held_out,
        orders=None if forward else orders,
        lam=np.broadcast_to(results.lam, len(results.fvr)),
        projected_lam=record.lam,
    )
    if forward:
        ours, by_add1 = orders.ravel().tolist(), theirs["orders"].astype(int).tolist()
        names = ["nothing", *design.terms.names]
        report._labels("split orders (add1)", [names[t] for t in ours], [names[t] for t in by_add1])
    else:
        report._notes.append("R took the orders as given, since they are not forward paths.")
    if not by_f:
        report._notes.append(f"R cannot repeat the {record.test} p-values, or their estimates.")
        return
    report._pvalues("split p-values (anova)", results.split_pvalues[:count], theirs["pvalues"])
    if count < record.splits.count:
        report._notes.append(f"Only {count} splits were rerun, so the estimates are not checked.")
        return
    for name in "fvr", "fvr_se", "fvr_projected", "fvr_projected_se":
        source = "drop1" if "projected" in name else "anova"
        report._numbers(f"{name} ({source})", getattr(results, name), theirs[name], 1)
