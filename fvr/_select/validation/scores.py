"""How well predictions match the response, in each family's usual measures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, xlogy

from ..._core.concordance import concordance
from ..._core.rows import column_ranges
from ..._design.design import Design, assemble
from ..._fit.families import family_of
from ..._input.problem import Encoded
from ..._input.responses import rows_of
from ..._input.terms import Terms
from .held_out import Scored


@dataclass(frozen=True)
class Outcomes:
    """What was predicted and what happened, for each entry of a `Scored`."""

    y: np.ndarray
    eta: np.ndarray  # with the offset
    offset: np.ndarray
    weights: np.ndarray  # of all of an entry's copies and trials
    blocks: np.ndarray  # of one fold and one stratum, within which rows are compared
    time: np.ndarray | None

    @classmethod
    def of(cls, design: Design, scored: Scored) -> "Outcomes":
        rows, observed = scored.rows, design.observed and design.observed.take(scored.rows)
        weights = scored.copies * (1.0 if design.row_weights is None else design.row_weights[rows])
        offset, blocks = np.zeros(len(rows)), scored.folds
        if observed is not None and observed.offset is not None:
            offset = observed.offset
        if observed is not None and observed.strata is not None:
            pairs = blocks * (observed.strata.max(initial=0) + 1) + observed.strata
            blocks = np.unique(pairs, return_inverse=True)[1]
        y = design.local("Validation").matrix[rows, -1]
        time = None if observed is None else observed.response.time
        return cls(y, scored.linear + offset, offset, weights, blocks, time)

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))


def _explained(loss: float, null_loss: float) -> float:
    return 1 - loss / null_loss if null_loss > 0 else np.nan


def _least_squares(seen: Outcomes) -> dict[str, float]:
    error, variance = (
        seen.mean((seen.y - seen.eta) ** 2),
        seen.mean((seen.y - seen.mean(seen.y)) ** 2),
    )
    return {"rsquared": _explained(error, variance), "rmse": np.sqrt(error)}


def _logistic(seen: Outcomes) -> dict[str, float]:
    """For the AUC, each row's successes come before its failures, as deaths before survivors."""
    is_success = np.repeat([1.0, 0.0], len(seen.y))
    weights = np.concatenate([seen.weights * seen.y, seen.weights * (1 - seen.y)])
    eta, blocks, probability = np.tile(seen.eta, 2), np.tile(seen.blocks, 2), expit(seen.eta)
    return {
        "auc": concordance(eta, 1 - is_success, is_success, weights, blocks),
        "brier": seen.mean(seen.y * (1 - probability) ** 2 + (1 - seen.y) * probability**2),
    }


def _poisson(seen: Outcomes) -> dict[str, float]:
    def deviance(eta: np.ndarray) -> float:
        return seen.mean(xlogy(seen.y, seen.y) - seen.y * eta - seen.y + np.exp(eta))

    offset = seen.offset - seen.offset.max()
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        null = offset + np.log(seen.mean(seen.y) / seen.mean(np.exp(offset)))
        return {"deviance_explained": _explained(deviance(seen.eta), deviance(null))}


def _cox(seen: Outcomes) -> dict[str, float]:
    assert seen.time is not None
    return {"concordance": concordance(seen.eta, seen.time, seen.y, seen.weights, seen.blocks)}


_MEASURES: dict[str, Callable[[Outcomes], dict[str, float]]] = {
    "gaussian": _least_squares,
    "binomial": _logistic,
    "poisson": _poisson,
    "cox": _cox,
}


def calibration_slope(design: Design, scored: Scored, seen: Outcomes) -> float:
    """Return the coefficient of the linear predictor in a model of the same family.

    It is NaN if every fold predicts one value, or if the predictions separate the outcomes.
    """
    firsts, places = np.unique(scored.folds, return_index=True, return_inverse=True)[1:]
    if (scored.linear == scored.linear[firsts][places]).all() and len(firsts) < len(places):
        return np.nan
    terms = Terms(["linear"], ["linear"], True, np.zeros(1, np.intp), {})
    terms.learn([], True)
    problem = replace(design.problem, terms=terms, include=[], intercept=True)
    observed = design.observed and design.observed.take(scored.rows)
    if observed is not None and problem.traits.is_survival:
        observed = replace(observed, strata=seen.blocks)
    matrix = np.column_stack([np.ones(len(seen.y)), scored.linear, seen.y])
    weights = rows_of(design.row_weights, scored.rows)
    data = Encoded(matrix, weights, *column_ranges(matrix), observed)
    counts = None if design.counts is None else scored.copies.astype(np.float64)
    try:
        fit = family_of(assemble(problem, data, counts, 1, len(matrix))).fit([0])
    except ValueError:  # such as no two rows to compare
        return np.nan
    return float(fit.params[-1]) if 1 in fit.columns and not fit.note else np.nan


def scores_of(design: Design, scored: Scored) -> dict[str, float]:
    """Return the scores by name, given one data set. There are none if no row was scored."""
    if not len(scored.rows):
        return {}
    seen = Outcomes.of(design, scored)
    slope = calibration_slope(design, scored, seen)
    return {**_MEASURES[design.problem.family](seen), "calibration_slope": slope}
