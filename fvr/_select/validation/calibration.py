"""What happened beside what was predicted, in bins of like predictions."""

from dataclasses import dataclass

import numpy as np

from ..._design.design import Design
from ..._fit.families import family_of
from ..._support.pickles import Stored
from .held_out import Scored
from .scores import Outcomes

_FEWEST_BINS, _MOST_BINS = 3, 10
_PER_BIN = 15  # events, or for least squares rows


@dataclass(frozen=True)
class Calibration(Stored):
    """Means by bin. For Cox they are the risks of an event by the `horizon`."""

    predicted: np.ndarray
    observed: np.ndarray
    horizon: float | None


def horizon_of(design: Design) -> float | None:
    """Return, for Cox, the median time of an event in two digits, unless that is before all."""
    response = None if design.observed is None else design.observed.response
    if response is None or response.time is None:
        return None
    times = response.time[response.y > 0]
    return max(float(f"{np.median(times):.2g}"), float(times.min()))


def _bins(values: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Cut into parts of like weight. Equal values stay together."""
    places = np.unique(values, return_inverse=True)[1]
    totals = np.bincount(places, weights)
    middles = (totals.cumsum() - totals / 2) / totals.sum()
    return np.unique((middles * count).astype(np.intp), return_inverse=True)[1][places]


def _risk_by(horizon: float, time: np.ndarray, event: np.ndarray, weights: np.ndarray) -> float:
    """Return one less Kaplan and Meier's estimate of survival."""
    times, places = np.unique(time, return_inverse=True)
    at_risk = np.bincount(places, weights)[::-1].cumsum()[::-1]
    hazards = np.bincount(places, weights * event) / at_risk
    return float(1 - np.prod(1 - hazards[times <= horizon]))


def calibration_of(design: Design, scored: Scored, horizon: float | None) -> Calibration:
    """Return that of one data set. It is empty if no fold had a baseline for its held-out rows."""
    seen, family = Outcomes.of(design, scored), family_of(design)
    predicted = family.mean(seen.eta) if horizon is None else scored.risk
    usable = np.flatnonzero(np.isfinite(predicted))
    count = int(np.clip(family.n_events // _PER_BIN, _FEWEST_BINS, _MOST_BINS))
    bins = _bins(predicted[usable], seen.weights[usable], count)
    means = np.empty((2, bins.max(initial=-1) + 1))
    for number in range(means.shape[1]):
        own = usable[bins == number]
        weights = seen.weights[own]
        means[:, number] = np.average([predicted[own], seen.y[own]], axis=1, weights=weights)
        if horizon is not None and seen.time is not None:
            means[1, number] = _risk_by(horizon, seen.time[own], seen.y[own], weights)
    return Calibration(means[0], means[1], horizon)
