"""What every reader hands back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from ..._support.checks import listing, suggestion


@dataclass(frozen=True)
class Contents:
    columns: pd.DataFrame  # indexed by the rows' numbers in the file; cells may still be text
    decimal: str = "."
    is_typed: bool = False  # the file itself tells numbers from text


def typed(columns: pd.DataFrame) -> Contents:
    if not columns.size:
        raise ValueError("The table in the file is empty.")
    numbered = columns.set_axis(range(1, len(columns) + 1)).rename(columns=str)
    return Contents(numbered, is_typed=True)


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
