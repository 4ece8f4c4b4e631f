"""The response as each family reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import listing, warn
from .._support.dialects import setting
from .._support.pickles import Stored

_SAME_TIME = np.sqrt(np.finfo(float).eps)  # of the mean time


@dataclass(frozen=True)
class Measured:
    """One column on the rows in use: finite numbers, or a factor or text."""

    label: str
    values: np.ndarray | pd.Series
    describe_row: Callable[[int], str]
    is_boolean: bool = False

    def level(self, value: Any) -> str:
        """As the user wrote it."""
        if self.is_boolean:
            return str(bool(value))
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    def numbers(self, way_out: str = "") -> np.ndarray:
        if isinstance(self.values, np.ndarray):
            return self.values
        raise ValueError(f"The response {self.label!r} must be one column of numbers.{way_out}")

    def require(self, valid: np.ndarray, rule: str, way_out: str = "") -> None:
        if not valid.all():
            row = int(valid.argmin())
            value = np.asarray(self.values)[row]
            shown = f"{value:.12g}" if isinstance(value, float) else repr(value)
            raise ValueError(
                f"{self.label!r} {rule}, but {self.describe_row(row)} has {shown}.{way_out}"
            )


@dataclass(frozen=True)
class Response(Stored):
    """`y` holds the values, the shares of successes, or the marks of the events."""

    y: np.ndarray
    event: str | None = None  # the label that counts as an event
    trials: np.ndarray | None = None  # of grouped binomial rows
    time: np.ndarray | None = None
    weights: np.ndarray | None = None  # of each row's log-likelihood, the trials included

    def take(self, rows: np.ndarray | slice) -> "Response":
        trials = rows_of(self.trials, rows)
        # Weights that are the trials stay one object with them, which is how they are told.
        weights = trials if self.weights is self.trials else rows_of(self.weights, rows)
        return Response(self.y[rows], self.event, trials, rows_of(self.time, rows), weights)


def rows_of(values: np.ndarray | None, rows: np.ndarray | slice) -> np.ndarray | None:
    return None if values is None else values[rows]


def gaussian(first: Measured, second: None, weights: np.ndarray | None) -> Response:
    has_two_labels = isinstance(first.values, pd.Series) and first.values.nunique() == 2
    way_out = ""
    if has_two_labels:
        way_out = f" For a yes/no outcome, pass {setting('family', 'binomial')}."
    return Response(first.numbers(way_out), weights=weights)


def _has_fractions(counts: np.ndarray) -> bool:
    whole = counts.round()
    return bool((np.abs(counts - whole) > 1e-3).any() or (counts.any() and not whole.any()))


def _warn_of_fractions(counts: np.ndarray, what: str) -> None:
    if _has_fractions(counts):
        warn(f"{what} are not all whole numbers. They are fitted as they are.")


def _counts(column: Measured, exposures: np.ndarray | None = None) -> np.ndarray:
    """With `exposures`, they may also be rates."""
    counts = column.numbers()
    column.require(counts >= 0, "holds counts, which cannot be negative")
    if exposures is None or _has_fractions(counts * exposures):
        _warn_of_fractions(counts, f"The counts in {column.label!r}")
    return counts


def poisson(first: Measured, second: None, weights: np.ndarray | None) -> Response:
    counts = _counts(first, weights)
    if not counts.any():
        raise ValueError(f"The response {first.label!r} has no events: every count is 0.")
    return Response(counts, weights=weights)


def binomial(first: Measured, second: Measured | None, weights: np.ndarray | None) -> Response:
    values, subject = first.values, f"The response {first.label!r}"
    if second is not None:
        successes = _counts(first)
        trials = successes + _counts(second)
        prior = trials if weights is None else trials * weights
        response = Response(successes / trials, None, trials, weights=prior)
    elif isinstance(values, np.ndarray) and (abs(values - 0.5) <= 0.5).all() and (values % 1).any():
        if weights is None:
            raise ValueError(
                f"{subject} holds proportions. Give their numbers of trials as weights, or write "
                "cbind(successes, failures)."
            )
        _warn_of_fractions(values * weights, f"The successes, {first.label!r} times the weights,")
        response = Response(values, None, weights, weights=weights)
    else:
        return _two_labels(first, weights)
    if not response.y.any() or (response.y == 1).all():
        absent = "failures" if response.y.any() else "events"
        raise ValueError(f"{subject} has no {absent}, so there is nothing to explain.")
    return response


def _two_labels(column: Measured, weights: np.ndarray | None) -> Response:
    """As in R, the later of the two is the event."""
    factor = pd.Categorical(column.values).remove_unused_categories()
    labels, subject = list(map(column.level, factor.categories)), f"The response {column.label!r}"
    if len(labels) == 1:
        raise ValueError(
            f"{subject} is {labels[0]} in every row. With no events, or nothing but events, there "
            "is nothing to explain."
        )
    if len(labels) > 2:
        raise ValueError(
            f"{subject} must have two values for {setting('family', 'binomial')}, but it has "
            f"{listing(labels, 5)}. Compare it with one of them, as in I(y == 'yes'), or write "
            "cbind(successes, failures)."
        )
    return Response(factor.codes.astype(np.float64), labels[1], weights=weights)


def cox(first: Measured, second: Measured, weights: np.ndarray | None) -> Response:
    time = first.numbers()
    first.require(time >= 0, "holds times, which cannot be negative")
    status = pd.to_numeric(np.asarray(second.values), errors="coerce").astype(np.float64)
    code = 2 if np.isin(status, (1, 2)).all() and (status == 2).any() else 1
    second.require(
        np.isin(status, (code - 1, code)),
        "marks the events, so it must be 0/1, True/False or 1/2",
        " The time comes first. For other codes, compare: Surv(time, status == 'dead').",
    )
    if not (status == code).any():
        raise ValueError(f"There are no events: {second.label!r} marks every row as censored.")
    time = _without_rounding(time)
    return Response(1.0 * (status == code), second.level(code), time=time, weights=weights)


def as_written(singles: np.ndarray) -> np.ndarray:
    """Return times of single precision as the decimals that they show.

    Widened as it is, 0.1 would come after 0.1, and equal differences would not be tied.
    """
    distinct, codes = np.unique(singles, return_inverse=True)
    decimals = distinct.astype(str).astype(np.float64)
    return np.where(distinct == distinct.round(), distinct, decimals)[codes]


def _without_rounding(time: np.ndarray) -> np.ndarray:
    """Tie times that differ by rounding, as exit - entry does. They take the least of theirs.

    The tolerance is that of R's coxph. Unlike there, early times that really differ stay apart,
    however long the others are and whatever the unit.
    """
    distinct, codes = np.unique(time, return_inverse=True)
    gaps, typical = np.diff(distinct, prepend=-np.inf), distinct.mean()
    is_tied = gaps <= np.minimum(_SAME_TIME * typical, 1e-4 * distinct + 1e-14 * typical)
    return distinct[~is_tied][np.cumsum(~is_tied) - 1][codes]


def strata_of(columns: list[Measured]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Each row's code, and each code's label: the column's own number, or else text."""
    if not columns:
        return None, None
    codes = [pd.factorize(column.values)[0] for column in columns]
    _, rows, strata = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    first = np.asarray(columns[0].values)
    if len(columns) == 1 and first.dtype.kind in "biuf":
        return strata.ravel(), first[rows]
    parts = [map(column.level, np.asarray(column.values)[rows]) for column in columns]
    labels = np.array([", ".join(levels) for levels in zip(*parts, strict=True)], object)
    if len(set(labels)) < len(labels):  # commas, or rounding, made two of them alike
        labels += [f" ({code + 1})" for code in range(len(labels))]
    return strata.ravel(), labels
