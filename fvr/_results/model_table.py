"""The table of a chosen model in a summary, as text."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._fit.families import ModelFit, family_of
from .._select.chosen import ChosenRecord
from .._show.summary import WIDTH, formatted, shorten, span

_INTERVAL = "95% interval"
_LEAST_STAND_IN_ROOM, _MOST_STAND_IN_ROOM = 14, 32
_TOO_LARGE = "The coefficients ignore the selection, so they tend to be too large."


def _ratios(fit: ModelFit, values: np.ndarray) -> np.ndarray:
    """The intercept's exponential is no ratio."""
    with np.errstate(over="ignore"):
        return np.where(fit.columns, np.exp(values), np.nan)


def interval_texts(record: ChosenRecord) -> list[str] | None:
    """Return those of the coefficients, or of their ratios. None means that the rows are gone."""
    ends = record.rows.if_possible(lambda: record.intervals(0.05))
    if ends is None:
        return None
    if family_of(record.design).ratio:
        ends = _ratios(record.fit, ends[0]), _ratios(record.fit, ends[1])
    return [span(low, high) for low, high in zip(*ends, strict=True)]


def interval_notes(record: ChosenRecord, intervals: list[str] | None) -> list[str]:
    if not record.terms:
        return []
    if intervals is None:
        return [_TOO_LARGE]
    ratio = family_of(record.design).ratio
    subject = f"The intervals, of the {ratio}s," if ratio else "The intervals"
    note = (
        f"{subject} allow for the selection, and are approximate. The coefficients do not, so "
        "they tend to be too large."
    )
    lower, upper = record.intervals(0.05)
    is_significant = np.abs(record.fit.params) > 2 * record.errors.std_err
    if (is_significant & (lower < 0) & (upper > 0)).any():
        note += (
            f" An interval includes {int(bool(ratio))} unless its term is well clear of the cut."
        )
    return [note]


def _coefficients(fit: ModelFit, intervals: list[str] | None) -> dict[str, list[str]]:
    columns = {"coef": formatted(fit.params, ".5g")}
    ratio = family_of(fit.design).ratio
    if ratio:
        columns[ratio] = formatted(_ratios(fit, fit.params), ".4g")
    if intervals is not None:
        columns[_INTERVAL] = intervals
    return columns


def tests_table(
    fit: ModelFit, results: Callable[[], Any], intervals: list[str] | None
) -> pd.DataFrame:
    """Return a row for each coefficient, with its plain test."""
    if not fit.names:
        return pd.DataFrame({"": []})
    with np.errstate(divide="ignore", invalid="ignore"):
        refit = results()
        letter = "t" if getattr(refit, "use_t", False) else "z"
        columns = {"": fit.names, **_coefficients(fit, intervals)}
        columns["std err"] = formatted(refit.bse, ".4g")
        if not family_of(fit.design).ratio:  # which takes its room
            columns[letter] = formatted(refit.tvalues, ".4g")
        columns[f"P>|{letter}|"] = formatted(refit.pvalues, ".3f")
    return pd.DataFrame(columns)


def chance_text(value: float) -> str:
    return "<0.001" if value < 0.0005 else f"{value:.3f}"


def few_names(names: list[str], width: int) -> str:
    """List as many as fit, but at least one."""
    if not names:
        return "none"
    for count in range(min(len(names), 8), 0, -1):
        rest = f" +{len(names) - count} more" if count < len(names) else ""
        text = ", ".join(names[:count]) + rest
        if len(text) <= width:
            return text
    return shorten(names[0], max(width - len(rest), _LEAST_STAND_IN_ROOM)) + rest


def chance_table(
    fit: ModelFit,
    chance: pd.Series,
    intervals: list[str] | None,
    stand_ins: dict[str, list[str]] | None,
) -> pd.DataFrame:
    """Return a row for each term. The columns of a wider term follow it, indented.

    The stand-ins are left out if there is no room for them.
    """
    terms, numbers = fit.design.terms, _coefficients(fit, intervals)
    cells = list(zip(fit.names, *numbers.values(), strict=True))
    owners = terms.owners(fit.columns)
    rows = [(*cells[i], "") for i in np.flatnonzero(owners < 0)]
    row_of = {}
    for term in fit.terms:
        name, own = terms.names[term], [cells[i] for i in np.flatnonzero(owners == term)]
        verdict = chance_text(chance[name]) if name in chance.index else "forced"
        row_of[name] = len(rows)
        if [label for label, *_ in own] == [name]:
            rows.append((*own[0], verdict))
        else:
            rows.append((name, *[""] * len(numbers), verdict))
            rows += [(f"  {label}", *values, "") for label, *values in own]
    table = pd.DataFrame(rows, columns=["term", *numbers, "chance"], dtype=object)
    if not len(chance):
        return table.drop(columns="chance")
    used = sum(max(map(len, column)) + 2 for column in zip(table.columns, *rows, strict=True))
    width = min(WIDTH - used, _MOST_STAND_IN_ROOM)
    listed = {row_of[name]: few_names(names, width) for name, names in (stand_ins or {}).items()}
    if listed and max(len("stand-ins"), *map(len, listed.values())) <= width:
        table["stand-ins"] = [listed.get(row, "") for row in range(len(rows))]
    return table
