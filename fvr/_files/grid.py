"""Where the table lies in a grid of cells: its header, its last row and its row names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import tell
from .names import folded
from .numerals import looks_like_number

SAMPLE_ROWS = 200  # that the header and the decimal mark are detected from
_ROW_NAME_HEADERS = "", "Unnamed: 0", "...1", "rownames", "row.names"
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|median|sd|std|mittelwert|moyenne)\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class FileFormat:
    """What the user has said about the file. None leaves a thing to be detected."""

    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int | None
    skip_footer: int | None
    known_names: set[str]  # what the response may be called, which marks the header


def header_names(rows: Sequence[list[str]], top: int) -> list[str]:
    """R's write.table leaves out the field above its row names."""
    header, below = rows[top], [(len(row), row[-1]) for row in rows[top + 1 :] if any(row)]
    widths = {width for width, _ in below}
    if header[0] == "#" and widths <= {len(header) - 1}:
        return header[1:]  # as NumPy's savetxt writes it
    lacks_one = widths == {len(header) + 1} and any(last for _, last in below)
    return ["", *header] if lacks_one else header


def find_header(rows: Sequence[list[str]], form: FileFormat) -> int:
    """The position of the row of names, below any titles."""
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise ValueError("The file is empty.")
    if form.header_row is not None:
        if not 1 <= form.header_row <= len(rows):
            raise ValueError(f"--header-row must be from 1 to {len(rows)}.")
        return form.header_row - 1
    usual = Counter(filter(None, filled)).most_common(1)[0][0]
    wide = [i for i, count in enumerate(filled) if count > usual / 2]
    known = set(map(folded, form.known_names))
    marked = [i for i in wide if form.known_names.intersection(rows[i])]
    # An exact match among numbers is a cell of data, such as the Y of a column of Y and N.
    if not marked or any(map(looks_like_number, rows[marked[0]])):
        above = [i for i in wide if not marked or i < marked[0]]
        above = above[:1] + [i for i in above[1:] if not any(map(looks_like_number, rows[i]))]
        marked = [i for i in above if known.intersection(map(folded, rows[i]))] + marked
    top = [*marked, *(i for i in wide if not rows[i][0].startswith("# ")), 0][0]
    if all(looks_like_number(cell) for cell in rows[top] if cell) and not marked:
        raise ValueError(
            f"Row {top + 1} holds numbers where the names of the columns should be. "
            "Add a row of names, or point to it with --header-row."
        )
    if any(filled[:top]):
        tell("note", f"The names are in row {top + 1}; what is above them was skipped.")
    return top


def _is_blank(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "biuf":
        return column.isna().to_numpy()
    return (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()


def _without_blank_rows(body: pd.DataFrame) -> pd.DataFrame:
    blank = np.ones(len(body), bool)
    for _, column in body.items():
        blank &= _is_blank(column)
        if not blank.any():
            return body
    n_filled = len(body) - blank.sum()
    return body.iloc[:n_filled] if blank[n_filled:].all() else body[~blank]  # a slice is no copy


def _are_sums(body: pd.DataFrame, count: int) -> np.ndarray:
    """For each of the last rows, whether all its numbers but one are the sums of those above."""
    hits, misses = np.zeros((2, count), int)
    for _, cells in body.items():
        column = cells.infer_objects()
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64)
            with np.errstate(invalid="ignore", over="ignore"):
                last, sums = values[-count:], np.nancumsum(values)[-count - 1 : -1]
                adds_up = np.isclose(last, sums, rtol=1e-6, atol=0) & (abs(last) > 1)
            hits += adds_up
            misses += ~adds_up & ~np.isnan(last)
            if misses.min() > 1:
                break
    return (hits > 1) & (misses <= 1)


def _occurrences(text: str, body: pd.DataFrame) -> int:
    return sum((column == text).sum() for _, column in body.items() if column.dtype.kind == "O")


def _refuse_summary_rows(body: pd.DataFrame, skipped: int) -> None:
    """Look among the last rows for a label such as Total, or for the sums of those above."""
    most = min(5, len(body) - 2)
    are_sums = _are_sums(body, most) if len(body) > 9 else np.zeros(5, bool)
    for count in range(most, 0, -1):
        texts = (cell for cell in body.iloc[-count] if isinstance(cell, str))
        labels = [cell for cell in texts if _SUMMARY.fullmatch(cell.strip())]
        if are_sums[-count] or (labels and _occurrences(labels[0], body) == 1):
            raise ValueError(
                f"Row {body.index[-count]} looks like a summary of the rows above. Pass "
                f"--skip-footer {skipped + count} to end before it, or --skip-footer 0 to keep it."
            )


def _are_row_names(name: str, column: pd.Series) -> bool:
    is_measured = any(isinstance(cell, float) and cell % 1 > 0 for cell in column.head(100))
    return name in _ROW_NAME_HEADERS and column.is_unique and not is_measured


def named_columns(header: list[Any], body: pd.DataFrame, form: FileFormat) -> pd.DataFrame:
    """Name the columns, and drop empty rows, empty unnamed columns and row names."""
    names = [" ".join(name.split()) for name in header] + [""] * (body.shape[1] - len(header))
    body = _without_blank_rows(body)
    body = body[: max(0, len(body) - (form.skip_footer or 0))]
    if not len(body):
        raise ValueError("The file has no rows below the names of its columns.")
    if form.skip_footer != 0:
        _refuse_summary_rows(body, form.skip_footer or 0)
    kept = [j for j, name in enumerate(names) if name or not _is_blank(body[j]).all()]
    if _are_row_names(names[kept[0]], body[kept[0]]):
        tell("note", "The first column holds row names, so it is no predictor.")
        kept.pop(0)
    unnamed = [j for j in kept if not names[j]]
    if unnamed:
        row = body.index[_is_blank(body[unnamed[0]]).argmin()]
        raise ValueError(
            f"Field {unnamed[0] + 1} has no name in the header, but row {row} has a value there. "
            "Name the column, or correct the row."
        )
    named = body[kept] if len(kept) < body.shape[1] else body.copy(deep=False)
    named.columns = [names[j] for j in kept]
    return named
