"""Summaries in the look of statsmodels, as text and as HTML."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.checks import whole_number
from .._support.pickles import Stored

_WIDTH = 78
_LONGEST_NAME = 40


@dataclass(frozen=True, repr=False)
class Summary(Stored):
    """A printable summary. A notebook shows it as HTML."""

    title: str
    facts: Sequence[tuple[str, object]]
    table: pd.DataFrame  # of text; the first `n_left` columns are aligned left
    notes: Sequence[str]
    n_left: int = 2
    last_left: bool = False  # whether the last column is aligned left too

    def as_text(self) -> str:
        """Return the summary as plain text."""
        body = self._table_lines()
        width = max([_WIDTH, *map(len, body)])
        lines = [self.title.center(width), "=" * width, *self._fact_lines(width), "=" * width]
        if len(self.table):
            lines += [body[0], "-" * width, *body[1:], "=" * width]
        for note in self.notes:
            lines += textwrap.wrap(printable(note), width, subsequent_indent="    ")
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """Return the summary as HTML, with all text escaped."""
        facts = "".join(
            f"<tr><th>{html.escape(name)}:</th><td>{html.escape(str(value))}</td></tr>"
            for name, value in self.facts
        )
        caption = f"<caption>{html.escape(self.title)}</caption>"
        parts = [f'<table class="simpletable">{caption}{facts}</table>']
        if len(self.table):
            with pd.option_context("display.max_colwidth", None):
                parts.append(self.table.to_html(index=False, border=0, classes="simpletable"))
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
        return paired + [cell for cell in cells if len(cell) > half]

    def _table_lines(self) -> list[str]:
        rows = [list(self.table.columns), *self.table.to_numpy().tolist()]
        rows = [[shorten(printable(cell), _LONGEST_NAME) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        gap = max(2, (_WIDTH - sum(widths)) // max(len(widths) - 1, 1))
        gap, last = min(gap, 6) if self.last_left else gap, len(widths) - 1
        elastic = last if self.last_left else self.n_left - 1
        widths[elastic] += max(0, _WIDTH - sum(widths) - gap * last)
        return [
            (" " * gap).join(
                cell.ljust(size) if j < self.n_left or j == elastic else cell.rjust(size)
                for j, (cell, size) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]

    __str__ = __repr__ = as_text
    _repr_html_ = as_html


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


def abridged(table: pd.DataFrame, max_rows: int | None, focus: int = 0) -> pd.DataFrame:
    """The first rows, those around row `focus`, and the last, with a mark for each gap."""
    if max_rows is None or len(table) <= (max_rows := whole_number(max_rows, "max_rows")):
        return table
    rows = np.arange(len(table))
    # Rows compete by their distance from the three places of interest.
    distance = np.minimum.reduce([rows / 3, np.abs(rows - focus), 2.0 * rows[::-1]])
    shown = np.zeros(len(table), bool)
    shown[np.argsort(distance, kind="stable")[:max_rows]] = True
    table = table.copy()
    table.loc[~shown] = ["...", *[""] * (table.shape[1] - 1)]
    return table[shown | np.roll(shown, 1)]
