"""Summaries in the look of statsmodels, as text and as HTML."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.checks import whole_number
from .._support.pickles import Stored

WIDTH = 78
_LONGEST_NAME, _LEAST_NAME_ROOM = 40, 12


@dataclass(frozen=True, repr=False)
class Summary(Stored):
    """A printable summary. A notebook shows it as HTML."""

    title: str
    facts: Sequence[tuple[str, object]]
    table: pd.DataFrame  # of text; the first `n_left` columns are aligned left
    notes: Sequence[str]
    n_left: int = 2
    last_left: bool = False  # whether the last column is aligned left too
    appendix: "Summary | None" = None  # its title and table follow this table

    def as_text(self) -> str:
        """Return the summary as plain text."""
        parts = [self] if self.appendix is None else [self, self.appendix]
        bodies = [_table_lines(part) for part in parts]
        width = max([WIDTH, *(len(line) for body in bodies for line in body)])
        lines = [self.title.center(width), "=" * width, *self._fact_lines(width), "=" * width]
        for part, body in zip(parts, bodies, strict=True):
            if len(part.table):
                heading = [] if part is self else [part.title.center(width), "=" * width]
                lines += [*heading, body[0], "-" * width, *body[1:], "=" * width]
        for note in self.notes:
            lines += _wrapped(printable(note), width)
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """Return the summary as HTML, with all text escaped."""
        facts = "".join(
            f"<tr><th>{html.escape(name)}:</th><td>{html.escape(str(value))}</td></tr>"
            for name, value in self.facts
        )
        caption = f"<caption>{html.escape(self.title)}</caption>"
        parts = [f'<table class="simpletable">{caption}{facts}</table>']
        for table in [self.table] if self.appendix is None else [self.table, self.appendix.table]:
            if len(table):
                with pd.option_context("display.max_colwidth", None):
                    parts.append(table.to_html(index=False, border=0, classes="simpletable"))
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        # Both classes stop a notebook from reading dollar signs in names as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"

    def _fact_lines(self, width: int) -> list[str]:
        half = (width - 4) // 2
        cells = [
            f"{name}: {printable(str(value)):>{max(half - len(name) - 2, 0)}}"
            for name, value in self.facts
        ]
        short = [cell for cell in cells if len(cell) <= half]
        paired = ["    ".join(short[i : i + 2]) for i in range(0, len(short), 2)]
        long = [line for cell in cells if len(cell) > half for line in _wrapped(cell, width)]
        return paired + long

    __str__ = __repr__ = as_text
    _repr_html_ = as_html


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent="    ")


def _table_lines(summary: Summary) -> list[str]:
    """If the table would be too wide, the longest names get lines of their own."""
    rows = [list(summary.table.columns), *summary.table.to_numpy().tolist()]
    rows = [[shorten(printable(cell), _LONGEST_NAME) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    last, names = len(widths) - 1, summary.n_left - 1
    excess = sum(widths) + 2 * last - WIDTH
    if excess > 0:
        widths[names] = max(widths[names] - excess, min(widths[names], _LEAST_NAME_ROOM))
    name_room = widths[names]
    gap = max(2, (WIDTH - sum(widths)) // max(last, 1))
    gap, elastic = (min(gap, 6), last) if summary.last_left else (gap, names)
    widths[elastic] += max(0, WIDTH - sum(widths) - gap * last)

    def line(row: list[str]) -> str:
        return (" " * gap).join(
            cell.ljust(widths[j]) if j <= names or j == elastic else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        )

    lines = []
    for row in rows:
        if len(row[names]) > name_room:
            lines.append(line(row[: names + 1]))
            row[: names + 1] = [""] * (names + 1)
        lines.append(line(row))
    return [text.rstrip() for text in lines if text.strip()] or [""]


def printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]


def shorten(text: str, most: int) -> str:
    """Cut the middle, since long names tend to differ at their ends."""
    if len(text) <= most:
        return text
    head = (most - 3) // 2
    return f"{text[:head]}...{text[head + 3 - most :]}"


def formatted(values: Sequence[float] | pd.Series | np.ndarray, pattern: str) -> list[str]:
    return ["" if np.isnan(value) else format(value, pattern) for value in values]


def span(low: float, high: float) -> str:
    """Write an interval with the digits that tell its ends apart."""
    if np.isnan(low) or np.isnan(high):
        return ""
    digits = 3
    if low < high and np.isfinite(high - low):
        digits = int(np.clip(np.ceil(np.log10(max(-low, high) / (high - low))) + 2, 3, 7))
    return f"{significant(low, digits)} to {significant(high, digits)}"


def significant(value: float, digits: int) -> str:
    """Keep the final zeros, and write thousands out."""
    if 10**digits - 1 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def abridged(table: pd.DataFrame, max_rows: int | None, focus: int = 0) -> pd.DataFrame:
    """The first rows, those around row `focus`, and the last, with a mark for each gap."""
    if max_rows is None:
        return table
    max_rows = whole_number(max_rows, "max_rows")
    if len(table) <= max_rows:
        return table
    rows = np.arange(len(table))
    # Rows compete by their distance from the three places of interest.
    distance = np.minimum.reduce([rows / 3, np.abs(rows - focus), 2.0 * rows[::-1]])
    shown = np.zeros(len(table), bool)
    shown[np.argsort(distance, kind="stable")[:max_rows]] = True
    table = table.copy()
    table.loc[~shown] = ["...", *[""] * (table.shape[1] - 1)]
    return table[shown | np.roll(shown, 1)]
