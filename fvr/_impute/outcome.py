"""The response, and what else is no term, as predictors in the imputation."""

import numpy as np

from .._input.problem import Observed
from .equations import RawColumn

_ROWS_PER_STRATUM = 20  # smaller strata, such as matched pairs, would use up the rows


def nelson_aalen(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Return the cumulative hazard at each row's own time."""
    _, places, n_ending = np.unique(time, return_inverse=True, return_counts=True)
    n_at_risk = n_ending[::-1].cumsum()[::-1]
    return (np.bincount(places, event) / n_at_risk).cumsum()[places]


def outcome_columns(observed: Observed) -> list[RawColumn]:
    """A survival time enters as its event and its cumulative hazard (White and Royston, 2009)."""
    response, strata = observed.response, observed.strata
    numbers = {"response": response.y, "offset": observed.offset, "weights": response.weights}
    if response.time is not None:
        numbers["hazard"] = hazard = np.empty(len(response.time))
        codes = np.zeros(len(hazard), np.intp) if strata is None else strata
        order = np.argsort(codes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            hazard[rows] = nelson_aalen(response.time[rows], response.y[rows])
    columns = [RawColumn(name, own, False) for name, own in numbers.items() if own is not None]
    if strata is not None and _ROWS_PER_STRATUM * (strata.max() + 1) <= len(strata):
        columns.append(RawColumn("strata", strata.astype(np.float64), True))
    return columns
