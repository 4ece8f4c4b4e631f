"""A Cox model's survival probabilities for new rows."""

from typing import Any

import numpy as np
import pandas as pd

from .._fit.families import ModelFit
from .._fit.survival import log_baselines, survival
from .._input.checked import measure
from .._input.problem import Observed, Problem
from .._input.responses import strata_of
from .._input.table import Table, require_same_rows
from .._input.variables import Column, Variable
from .._support.checks import listing, warn
from .._support.dialects import setting
from .refits.of_fit import predictor


def predict_survival(
    fit: ModelFit, new_data: Any, times: Any, offset: Any, strata: Any, unseen: str
) -> Any:
    problem, observed = fit.design.problem, fit.design.observed
    if not problem.traits.is_survival:
        raise ValueError(f"times is for {setting('family', 'cox')}, and not {problem.family!r}.")
    assert observed is not None
    labels, values = _read_times(times)
    eta, table = predictor(fit, unseen).linear(new_data, offset)
    codes = _stratum_codes(problem, observed.stratum_labels, table, strata, unseen)
    _warn_beyond_follow_up(observed, codes, values.max())
    log_hazard = log_baselines(fit, values)[codes] + eta[:, None]
    probabilities = np.where(codes[:, None] < 0, np.nan, survival(log_hazard))
    if table.index is None:
        return probabilities
    return pd.DataFrame(probabilities, table.index, labels)


def _warn_beyond_follow_up(observed: Observed, codes: np.ndarray, latest: float) -> None:
    """Each stratum's hazard is known only as far as its own rows were followed."""
    times = pd.Series(observed.response.time)
    ends = times.groupby(np.zeros(len(times), int) if observed.strata is None else observed.strata)
    wanted = ends.max().reindex(np.unique(codes)).dropna()
    if not len(wanted) or latest <= wanted.min() * (1 + np.finfo(np.float32).eps.item()):
        return
    labels = observed.stratum_labels
    whose = "" if labels is None else f" of the stratum {labels.tolist()[wanted.idxmin()]!r}"
    warn(
        f"No row{whose} was followed beyond {wanted.min():g}, so later times get the survival at "
        "that time, which is probably too high."
    )


def _read_times(times: Any) -> tuple[pd.Index, np.ndarray]:
    """Return the times as they were given, and as numbers. A duration counts in days."""
    if np.ndim(times) > 1 or not np.size(times):
        raise ValueError("times must be one time, or a list of them.")
    labels = pd.Index(list(np.atleast_1d(times) if np.ndim(times) == 0 else times))
    if labels.dtype.kind not in "iufm":
        raise TypeError(f"times must be numbers or durations, not {times!r}.")
    is_duration = labels.dtype.kind == "m"
    values = np.asarray(labels / pd.Timedelta(days=1) if is_duration else labels, np.float64)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("times must be finite, and not negative.")
    return labels.rename("time"), values


def _stratum_columns(
    problem: Problem, is_stratified: bool, table: Table, strata: Any
) -> list[tuple[Variable, Table]]:
    pairs = [(variable, table) for variable in problem.strata]
    if strata is None:
        if is_stratified and not pairs:
            raise ValueError(
                "The fit's strata were given as values, so pass those of the new rows as strata."
            )
        return pairs
    if not is_stratified:
        raise ValueError("The model has no strata, so leave that argument out.")
    given = Table(np.full(table.n_given, strata) if np.ndim(strata) == 0 else strata, "strata")
    require_same_rows(given, table.n_given, table.index, "new_data")
    return pairs + [(Variable("strata", Column([name])), given) for name in given.names]


def _stratum_codes(
    problem: Problem, known: np.ndarray | None, table: Table, strata: Any, unseen: str
) -> np.ndarray:
    """Return each row's stratum in the fit, or -1 if it has none."""
    pairs = _stratum_columns(problem, known is not None, table, strata)
    if known is None:
        return np.zeros(len(table), np.intp)
    has_gap = np.logical_or.reduce([variable.evaluate.gaps(own) for variable, own in pairs])
    complete, codes = np.flatnonzero(~has_gap), np.full(len(table), -1)
    if not len(complete):
        return codes
    columns = [measure(variable, own.among(complete, 1), "The stratum") for variable, own in pairs]
    own_codes, labels = strata_of(columns)
    assert labels is not None
    in_fit = pd.Index(known.tolist(), object).get_indexer(pd.Index(labels.tolist(), object))
    if (in_fit < 0).any() and unseen != "nan":
        raise ValueError(
            f"The fit has no baseline hazard for the stratum {labels.tolist()[in_fit.argmin()]!r}. "
            f"Its strata are {listing(known.tolist())}. {setting('unseen', 'nan')} gives such "
            "rows NaN."
        )
    codes[complete] = in_fit[own_codes]
    return codes
