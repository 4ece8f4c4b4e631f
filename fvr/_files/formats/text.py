"""Delimited text, such as CSV."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..cells import CellFormat, is_gap
from ..grid import SAMPLE_ROWS, FileFormat, find_header, header_names, named_columns
from ..names import matches
from ..numerals import clean, decimal_mark, has_mark, looks_like_number, same_number
from .contents import Contents
from .pieces import parse, parse_at_once

_DELIMITERS = "\t", ";", "|", ",", " "  # in order of preference
_SAMPLE_COLUMNS = 500
_MOST_WIDENINGS, _SPARE_FIELDS = 3, 20  # each costs a parse, and each field a column
# Each starts with a fixed character, which makes a search of a whole file quick.
_POINT, _COMMA, _QUOTED_COMMA = map(re.compile, (rb"\.\d", rb",\d", rb'"[^",\n]+,\d'))


class _Sample(Sequence[list[str]]):
    """Rows kept joined, since the cells of a wide table would take more room than all its data."""

    def __init__(self, joined: list[str]) -> None:
        self._joined = joined

    def __len__(self) -> int:
        return len(self._joined)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Sample(self._joined[index])
        return self._joined[index].split("\0")[1:]


def _rows(text: bytes, delimiter: str, count: int) -> Iterator[list[str]]:
    lines: Iterable[str] = map(bytes.decode, io.BytesIO(text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return (list(map(str.strip, row)) for row in itertools.islice(reader, count))


def _detect_delimiter(text: bytes) -> str:
    """The one that gives the most rows the same number of fields, counting the header."""

    def score(delimiter: str) -> float:
        try:
            widths = [len(row) for row in _rows(text, delimiter, 50) if any(row)]
        except csv.Error:
            return 0
        width, count = Counter(widths or [0]).most_common(1)[0]
        count += widths[:1] == [width - 1] and width > 2  # R writes no name above its row names
        return (width > 1) * count * (0.5 if delimiter == " " else 1)

    return max(_DELIMITERS, key=score)


def without_declaration(text: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    """Excel takes the delimiter from a first line such as `sep=;`."""
    declared = re.match(r'"?sep=(.)"?\n', text[:20].decode(errors="ignore"))
    if not declared:
        return text, form
    return text[text.index(b"\n") :], replace(form, delimiter=form.delimiter or declared[1])


def read_text(text: bytes, form: FileFormat, cells: CellFormat) -> Contents:
    delimiter = form.delimiter or _detect_delimiter(text)
    try:
        first_rows = _rows(text, delimiter, SAMPLE_ROWS + (form.header_row or 0))
        rows = _Sample(["\0".join(["", *row]) for row in first_rows])
        top = find_header(rows, form)
        decimal = cells.decimal or _decimal_mark(text, rows, top, delimiter)
        width = max(map(len, rows[top:]))
        names = [" ".join(name.split()) for name in header_names(rows, top)]
        factors, codes = _positions(cells.categorical, names), _positions(cells.codes, names)
        # In a column of words NA is kept, so that a message can show it.
        worded = _worded(rows[top + 1 :], width) if cells.gaps is None and b"NA" in text else set()
        options = {
            "skiprows": top + 1,
            "as_text": factors | codes,
            "decimal": decimal,
            "sep": r"\s+" if delimiter == " " else delimiter,
        }
        body = _parse_all_fields(text, width, worded, cells.sure_gaps, options)
        for j in codes - factors:
            if not same_number(map(clean, body[j].dropna().unique()), decimal):
                alone = body[j].to_csv(index=False, header=False, sep="\t")  # to find its type
                body[j] = parse_at_once(
                    alone.encode(), decimal=decimal, sep="\t", names=[j], na_values=[""]
                )[j]
    except (csv.Error, pd.errors.ParserError) as error:
        cause = str(error).rpartition("error: ")[2].strip()
        if "out of memory" in cause:
            raise MemoryError from error
        raise ValueError(f"The file is no regular table: {cause}. See --delimiter.") from error
    body.index += top + 2
    if worded:
        body = _without_empty_rows(body, worded)
    if b'"' in text and delimiter != " ":
        _refuse_swallowed_rows(body, delimiter)
    return Contents(named_columns(names, body, form), decimal)


def _parse_all_fields(
    text: bytes, width: int, worded: set[int], gaps: list[str], options: dict[str, Any]
) -> pd.DataFrame:
    """A row below the sample may be longer than any in it, if only by empty fields."""
    for widenings_left in reversed(range(_MOST_WIDENINGS + 1)):
        by_field = {j: [""] if j in worded else gaps for j in range(width)}
        try:
            body = parse(text, width, na_values=by_field if worded else gaps, **options)
            break
        except pd.errors.ParserError as error:
            longer = re.search(r"Expected \d+ fields in line \d+, saw (\d+)", str(error))
            if not (longer and widenings_left) or int(longer[1]) > 2 * width + _SPARE_FIELDS:
                raise
            width = int(longer[1])
    return body


def _decimal_mark(text: bytes, rows: _Sample, top: int, delimiter: str) -> str:
    """From the first rows and columns, or else from wherever the first marks are."""
    cells = [cell for row in rows[top + 1 :] for cell in row[:_SAMPLE_COLUMNS]]
    if any(map(has_mark, cells)):
        return decimal_mark(cells, delimiter)
    start = sum(map(len, itertools.islice(io.BytesIO(text), top + 1)))
    comma = _QUOTED_COMMA if delimiter == "," else _COMMA
    lines = (line for mark in (_POINT, comma) for line in _lines_with(mark, text, start))
    marked = (filter(has_mark, row) for line in lines for row in _rows(line, delimiter, 1))
    later = (cell for row in marked for cell in itertools.islice(row, _SAMPLE_COLUMNS))
    return decimal_mark(later, delimiter)


def _lines_with(pattern: re.Pattern[bytes], text: bytes, start: int) -> Iterator[bytes]:
    for _ in range(SAMPLE_ROWS):
        match = pattern.search(text, start)
        if not match:
            return
        start = text.find(b"\n", match.end()) + 1 or len(text)
        yield text[text.rfind(b"\n", 0, match.start()) + 1 : start]


def _positions(wanted: Sequence[str], names: list[str]) -> set[int]:
    return {names.index(column) for name in wanted for column in matches(name, names)}


def _worded(rows: Iterable[list[str]], width: int) -> set[int]:
    """The fields in which the first value is no number."""
    firsts: dict[int, str] = {}
    for row in rows:
        firsts |= {j: row[j] for j in range(len(row)) - firsts.keys() if not is_gap(row[j])}
        if len(firsts) == width:
            break
    return {j for j, cell in firsts.items() if not looks_like_number(cell)}


def _without_empty_rows(body: pd.DataFrame, worded: set[int]) -> pd.DataFrame:
    """A row of nothing but NA is as empty as one of nothing."""
    maybe = np.ones(len(body), bool)
    for j in worded:
        maybe &= (body[j].isna() | body[j].isin(["NA"])).to_numpy()
    if not maybe.any():
        return body
    rows = body[maybe]
    empty = rows.index[(rows.isna() | rows.isin(["NA"])).all(axis=1)]
    return body.drop(empty) if len(empty) else body


def _refuse_swallowed_rows(body: pd.DataFrame, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for j in body.columns[[dtype.kind == "O" for dtype in body.dtypes]]:
        texts = body[j].astype(str)
        for row, cell in texts[texts.str.contains("\n", regex=False, na=False)].items():
            if cell.count(delimiter) >= cell.count("\n") * (body.shape[1] - 1):
                raise ValueError(f"A quotation mark in row {row} swallows later rows. Remove it.")
