"""The Python end of the R package.

Arrays cross as the bytes of doubles, column by column, because some versions of reticulate cannot
convert NumPy's arrays. Positions are 1-based on the way in and on the way out.
"""

import functools
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import fvr
from fvr._seam import (
    BY_ROW,
    Design,
    Inputs,
    Observed,
    Outcome,
    Problem,
    RawColumn,
    Response,
    SelectSettings,
    calibrated_quantity,
    cautions,
    choose_donors,
    design_in_memory,
    draw_entropy,
    imputation_notes,
    location_notes,
    model_on,
    record_of,
    select_on_design,
    shown_terms,
    speaking,
    warn_of_lost_rows,
)

_PHRASES = {
    "fvr.select": "fvr_select()",
    "missing='impute'": 'na.action = "impute"',
    "missing='drop'": "na.action = na.omit",
    "credible_sets()": "fvr_sets()",
}


def _array(data: bytes) -> np.ndarray:
    return np.frombuffer(data, np.float64)


def _positions(data: bytes) -> np.ndarray:
    return _array(data).astype(np.intp) - 1


def _bytes(values: Any) -> bytearray:
    return bytearray(np.asarray(values, np.float64).tobytes("F"))


def _optional(data: bytes | None) -> np.ndarray | None:
    return None if data is None else _array(data)


def _response(problem: dict[str, Any], nobs: int) -> pd.Series | pd.DataFrame:
    y, name = _array(problem["y"]), problem["response"]
    if len(y) == nobs:
        return pd.Series(y, name=name)
    return pd.DataFrame(y.reshape(2, nobs).T, columns=[f"{name}[, 1]", f"{name}[, 2]"])


def _design(problem: dict[str, Any]) -> Design:
    labels, family = problem["labels"], problem["family"]
    owners = _positions(problem["assign"])
    several = np.bincount(owners)[owners] > 1
    names = [f"{labels[t]} [{j}]" if several[j] else labels[t] for j, t in enumerate(owners)]
    blocks: dict[str, list[str]] = {}
    for column in np.flatnonzero(several):
        blocks.setdefault(labels[owners[column]], []).append(names[column])
    x = pd.DataFrame(_array(problem["x"]).reshape(len(names), -1).T, columns=names, copy=False)
    by_row: dict[str, Any] = {name: _optional(problem[name]) for name in BY_ROW}
    inputs = Inputs.wrap(
        _response(problem, len(x)), x, _optional(problem["weights"]), False, family, **by_row
    )
    settings = "include", "intercept", "tol", "family", "ties"
    options = {name: problem[name] for name in settings} | by_row
    specified = Problem.specify(inputs, None, terms=blocks, missing="raise", **options)
    specified = replace(
        specified, response_title=problem["response"], has_offset_values=problem["has_offset"]
    )
    specified.terms.margins = _positions(problem["margins"]).reshape(2, -1).T
    specified.terms.require_margins(specified.include, "include")
    if problem["n_sets"] > 1:
        inputs = inputs.among(np.arange(len(x)), int(problem["n_sets"]))
    design = design_in_memory(specified, inputs)
    warn_of_lost_rows(_as_given(design, problem))
    return design


def _as_given(design: Design, problem: dict[str, Any]) -> Design:
    """Add what R knows of the rows: their names, and the gaps for which it left others out."""
    names, n_dropped = problem["row_names"], int(problem["n_dropped"])
    index = pd.Index(names if isinstance(names, list) else _array(names).astype(np.int64))
    renamed = {problem["response"]: design.problem.response.label}
    gaps = {renamed.get(name, name): int(count) for name, count in dict(problem["gaps"]).items()}
    n_copied = problem["n_copied"] and int(problem["n_copied"])
    n_given = (n_copied or design.descriptives.n_given) + n_dropped
    descriptives = replace(design.descriptives, n_given=n_given, n_dropped=n_dropped, gaps=gaps)
    imputed = problem["imputed"]
    if imputed is not None:
        imputed = {name: int(count) for name, count in dict(imputed).items()}
    return replace(
        design,
        index=index,
        descriptives=descriptives,
        imputed=imputed,
        n_copied=n_copied,
        imputed_rows=_imputed_rows(design, problem["imputed_rows"]),
        made_imputations=problem["made_imputations"],
    )


def _imputed_rows(design: Design, by_term: Any) -> dict[int, np.ndarray] | None:
    """R's positions also count the rows of weight zero."""
    if by_term is None:
        return None
    in_use = np.arange(design.n_rows) if design.kept is None else design.kept
    return {
        int(term) - 1: np.flatnonzero(np.isin(in_use, _positions(rows)))
        for term, rows in dict(by_term).items()
    }


def _ordering(function: Callable[[bytearray, bytearray], Any]) -> Callable[..., np.ndarray]:
    def custom(endog: np.ndarray, exog: np.ndarray) -> np.ndarray:
        answer = function(_bytes(endog), _bytes(exog))
        if isinstance(answer, str):
            raise ValueError(answer)
        return _positions(answer)

    return custom


def _fit(problem: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    if options["splits"] is not None:
        options["splits"] = [[_array(mask) == 1 for mask in pair] for pair in options["splits"]]
    if options["groups"] is not None:
        options["groups"] = _array(options["groups"])
    if callable(options["ordering"]):
        options.update(ordering=_ordering(options["ordering"]), n_jobs=1)  # R has one thread
    record = record_of(model_on(fvr.FVR, _design(problem)).fit(**options))
    path = record.path
    arrays = {
        "rsquared": path.fits.explained[1 : path.size + 1],
        "fvr": record.incremental.clipped,
        "fvr_se": record.incremental.se,
        "fvr_projected": record.projected.clipped,
        "fvr_projected_se": record.projected.se,
        "untestable": record.untestable,
        "lam": record.tuned_lam if record.tuned else record.lam,
        "indices": np.add(path.terms, 1),
        "split_orders": np.where(record.orders < 0, np.nan, record.orders + 1),
        "split_pvalues": record.pvalues,
        "nobs": path.design.nobs,
        "n_splits": len(record.orders),
    }
    return {
        "arrays": {name: _bytes(values) for name, values in arrays.items()},
        "stop_reason": path.end.reason,
        "cut_short": path.end.cut_short,
        "trouble": path.fits.notes(path.size)[0],
    }


def _selection(problem: dict[str, Any], options: dict[str, Any]) -> fvr.Selection:
    design = _as_given(_design(problem), problem)
    return fvr.Selection(select_on_design(design, SelectSettings(**options)))


def _select(problem: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    selection = _selection(problem, options)
    record = record_of(selection)
    path, left_out, stand_ins = record.path, record.left_out, record.stand_ins
    arrays = {
        "selected": np.add(record.terms, 1),
        "chance": record.chance,
        "fvr": record.fvr,
        "stand_ins": [term + 1 for found in stand_ins for term in found.terms],
        "stand_in_counts": [len(found.terms) for found in stand_ins],
        "fits_better": [term in found.better for found in stand_ins for term in found.terms],
        "left_out": [left_out[0] + 1] if left_out else [],
        "left_out_chance": [left_out[1]] if left_out else [],
        "order": np.add(path.terms, 1),
        "fvr_direct": path.direct_curve(record.n_candidates),
        "kept_by": list(path.kept_by().values()),
        "n_candidates": record.n_candidates,
    }
    return {
        "arrays": {name: _bytes(values) for name, values in arrays.items()},
        "cut_short": path.end.cut_short,
        "trouble": record.fit.note,
        "cautions": [*imputation_notes(record.design), *cautions(record)],
        "location_note": location_notes(record),
        "description": selection.describe(),
    }


def _selection_again(
    problem: dict[str, Any], settings: dict[str, Any], selected: list[str]
) -> fvr.Selection:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # R gave them when it made the fit
        selection = _selection(problem, settings)
    if selection.names != selected:
        raise ValueError("This version of fvr chooses other terms. Run fvr_select() again.")
    return selection


def _by_column(frame: pd.DataFrame) -> dict[str, Any]:
    return {
        str(name): _bytes(values) if values.dtype.kind in "fib" else values.tolist()
        for name, values in frame.items()
    }


def _credible_sets(
    problem: dict[str, Any], settings: dict[str, Any], selected: list[str], options: dict[str, Any]
) -> dict[str, Any]:
    selection = _selection_again(problem, settings, selected)
    return {"sets": _by_column(selection.credible_sets(**options))}


def _validate(
    problem: dict[str, Any], settings: dict[str, Any], selected: list[str], options: dict[str, Any]
) -> dict[str, Any]:
    validation = _selection_again(problem, settings, selected).validate(**options)
    record = record_of(validation)
    summary = validation.summary()
    facts = [fact for fact in summary.facts if fact[0] != "Event"]  # R alone knows its label
    bins = {"predicted": record.calibration.predicted, "observed": record.calibration.observed}
    return {
        "scores": _by_column(validation.scores.reset_index()),
        "inclusion": _by_column(validation.inclusion.reset_index()),
        "models": _by_column(validation.models.drop(columns="terms")),
        "model_terms": [{"names": list(terms)} for terms in validation.models["terms"]],
        "predictions": _bytes(validation.predictions),
        "row_names": [str(label) for label in validation.predictions.index],
        "calibration": {name: _bytes(values) for name, values in bins.items()},
        "n_failed": validation.n_failed,
        "n_shown": len(shown_terms(record, validation.inclusion)),
        "quantity": calibrated_quantity(record),
        "summary": replace(summary, facts=facts).as_text(),
    }


def _impute(
    columns: list[dict[str, Any]], outcome: dict[str, Any], options: dict[str, Any]
) -> dict[str, Any]:
    """Return, for each incomplete column by its number, the rows that its values come from."""
    names = "y", "time", "trials", "weights", "offset"
    y, time, trials, weights, offset = (_optional(outcome[name]) for name in names)
    assert y is not None
    strata, groups = (outcome[name] and _positions(outcome[name]) for name in ("strata", "groups"))
    observed = Observed(Response(y, trials=trials, time=time, weights=weights), offset, strata)
    raw = [RawColumn(own["name"], _array(own["values"]), own["is_factor"]) for own in columns]
    count, entropy = int(options["n_imputations"]), draw_entropy(options["rng"])
    sources = choose_donors(raw, Outcome.of(observed, outcome["family"]), groups, count, entropy)
    return {"sources": {str(number + 1): _bytes(rows.T + 1) for number, rows in sources.items()}}


def _in_terms_of_r(python: str) -> str:
    return _PHRASES.get(python, python)


def _guarded(task: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """Errors and warnings come back as text, for R to raise as its own."""
    with warnings.catch_warnings(record=True) as caught, speaking(_in_terms_of_r):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            answer = task(*arguments)
        except (ValueError, TypeError, ImportError, MemoryError) as error:
            answer = {"error": str(error)}
    return {**answer, "warnings": [str(warning.message) for warning in caught]}


fit = functools.partial(_guarded, _fit)
select = functools.partial(_guarded, _select)
impute = functools.partial(_guarded, _impute)
credible_sets = functools.partial(_guarded, _credible_sets)
validate = functools.partial(_guarded, _validate)
