"""What every reader hands back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import listing, suggestion

_FIRST_DAY, _LAST_DAY = -106_000, 106_000  # within the years that every pandas can hold


@dataclass(frozen=True)
class Contents:
    columns: pd.DataFrame  # indexed by the rows' numbers in the file; cells may still be text
    decimal: str = "."
    is_typed: bool = False  # the file itself tells numbers from text
    marks_text: bool = False  # it does so cell by cell, where numbers often become text by accident
    trusts_text: bool = False  # the file declares its missing values, so NA may be a level
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # of each column's codes
    precision: Mapping[str, float] = field(default_factory=dict)  # relative, if less than double
    weight: str | None = None  # the column that says how many times each row counts


def typed(columns: pd.DataFrame) -> Contents:
    if not columns.size:
        raise ValueError("The table in the file is empty.")
    numbered = columns.set_axis(range(1, len(columns) + 1)).rename(columns=str)
    return Contents(numbered, is_typed=True)


def statistical(columns: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> Contents:
    return replace(typed(columns), trusts_text=True, labels=labels)


def dates_from(days: pd.Series) -> pd.Series:
    """From days since 1970, which stay numbers where they lie outside the calendar."""
    if not days.dropna().between(_FIRST_DAY, _LAST_DAY).all():
        return days
    microseconds = (days.to_numpy(np.float64) * 86400e6).round()
    known = ~np.isnan(microseconds)
    dates = np.full(len(days), "NaT", "datetime64[us]")
    dates[known] = microseconds[known].astype(np.int64)
    return pd.Series(dates, days.index)


def whole_if_possible(numbers: pd.Series) -> pd.Series:
    """These programs keep counts as floats, which would show in the names of levels."""
    is_whole = ((numbers.abs() < 2**53) & (numbers == numbers.round())).all()
    return numbers.astype(np.int64) if is_whole else numbers


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Other people's readers fail on a damaged file in many ways."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = "".join(filter(str.isprintable, str(error)[:200])).rstrip(". ")
        raise ValueError(
            f"The {kind} file cannot be read{f' ({cause})' if cause else ''}. "
            "It may be damaged or cut short: copy or save it again."
        ) from error


def pick(names: Sequence[str], wanted: str | None, holder: str, noun: str) -> str:
    """The only one of these names, or the one given as --sheet."""
    if not names:
        raise ValueError(f"{holder} holds no {noun}.")
    if wanted is None and len(names) > 1:
        raise ValueError(f"{holder} holds the {noun}s {listing(names)}. Pick one with --sheet.")
    if wanted is not None and wanted not in names:
        raise ValueError(f"{holder} holds no {noun} {wanted!r}. {suggestion(wanted, names)}")
    return wanted or names[0]
