"""The response, and what else is no term, as predictors in the imputation."""

from dataclasses import dataclass

import numpy as np

from .._input.problem import Observed
from .equations import RawColumn

_ROWS_PER_STRATUM = 20  # smaller strata, such as matched pairs, would use up the rows


def nelson_aalen(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Return the cumulative hazard at each row's own time."""
    _, places, n_ending = np.unique(time, return_inverse=True, return_counts=True)
    n_at_risk = n_ending[::-1].cumsum()[::-1]
    return (np.bincount(places, event) / n_at_risk).cumsum()[places]


@dataclass(frozen=True)
class Outcome:
    columns: list[RawColumn]
    band_key: np.ndarray  # the responses of rows with like keys are about equally telling

    @classmethod
    def of(cls, observed: Observed, family: str) -> "Outcome":
        """The response also enters on the scale of the linear predictor, where effects add."""
        response, strata = observed.response, observed.strata
        y, weights = response.y, response.weights
        numbers = {"response": y, "offset": observed.offset, "weights": weights}
        band_key = np.ones(len(y)) if weights is None else weights
        if response.time is not None:
            numbers["hazard"] = hazard = _hazards_within_strata(response.time, y, strata)
            numbers["link"] = np.log(hazard + hazard[hazard > 0].min() / 2)
            band_key = y * (1 + hazard.max()) + hazard  # by the event, and then by time
        elif family == "poisson":
            exposure = weights if weights is not None and (y % 1).any() else np.ones(len(y))
            numbers["link"], band_key = np.log(y + _half_an_event(exposure)), y * exposure
        elif response.trials is not None:
            half = _half_an_event(response.trials)
            numbers["link"] = np.log((y + half) / (1 - y + half))
        columns = [RawColumn(name, own, False) for name, own in numbers.items() if own is not None]
        if strata is not None and _ROWS_PER_STRATUM * (strata.max() + 1) <= len(strata):
            columns.append(RawColumn("strata", strata.astype(np.float64), True))
        return cls(columns, band_key)


def _half_an_event(sizes: np.ndarray) -> np.ndarray:
    """Return it as a share of each row's exposure or trials. R also sends rows that have none."""
    return 0.5 / np.where(sizes > 0, sizes, 1)


def _hazards_within_strata(
    time: np.ndarray, event: np.ndarray, strata: np.ndarray | None
) -> np.ndarray:
    """With the event, they stand for a survival time (White and Royston, 2009)."""
    hazard, codes = np.empty(len(time)), np.zeros(len(time), np.intp) if strata is None else strata
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        hazard[rows] = nelson_aalen(time[rows], event[rows])
    return hazard
