"""Delimited text, such as CSV."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..cells import CellFormat, is_gap
from ..grid import SAMPLE_ROWS, FileFormat, find_header, header_names, named_columns
from ..names import matches
from ..numerals import clean, decimal_mark, looks_like_number, same_number
from .contents import Contents

_DELIMITERS = "\t", ";", "|", ",", " "  # in order of preference
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # since deprecated


def _sample(text: str, delimiter: str, count: int = SAMPLE_ROWS) -> list[list[str]]:
    lines = (match[0] for match in re.finditer("[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in itertools.islice(reader, count)]


def _detect_delimiter(text: str) -> str:
    """The one that gives the most rows the same number of fields, counting the header."""

    def score(delimiter: str) -> float:
        try:
            widths = [len(row) for row in _sample(text, delimiter, 50) if any(row)]
        except csv.Error:
            return 0
        width, count = Counter(widths or [0]).most_common(1)[0]
        count += widths[:1] == [width - 1] and width > 2  # R writes no name above its row names
        return (width > 1) * count * (0.5 if delimiter == " " else 1)

    return max(_DELIMITERS, key=score)


def read_text(text: str, form: FileFormat, cells: CellFormat) -> Contents:
    declared = re.match(r'"?sep=(.)"?\n', text)  # as Excel reads it
    text = text[declared.end() - 1 :] if declared else text
    delimiter = form.delimiter or (declared[1] if declared else _detect_delimiter(text))
    try:
        rows = _sample(text, delimiter, SAMPLE_ROWS + (form.header_row or 0))
        top = find_header(rows, form)
        texts = itertools.chain.from_iterable(row[:500] for row in rows[top + 1 :])
        decimal = cells.decimal or decimal_mark(texts, delimiter)
        width = max(map(len, rows[top:]))
        names = [" ".join(name.split()) for name in header_names(rows, top)]
        factors, codes = _positions(cells.categorical, names), _positions(cells.codes, names)
        # In a column of words NA is kept, so that a message can show it.
        worded = _worded(rows[top + 1 :]) if cells.gaps is None and "NA" in text else set()
        gaps = {j: [""] if j in worded else cells.sure_gaps for j in range(width)}
        body = _parse(
            text,
            decimal,
            skiprows=top + 1,
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            dtype=dict.fromkeys(factors | codes, str),
            na_values=gaps if worded else cells.sure_gaps,
        )
        for j in codes - factors:
            if not same_number(map(clean, body[j].dropna().unique()), decimal):
                alone = body[j].to_csv(index=False, header=False, sep="\t")  # to find its type
                body[j] = _parse(alone, decimal, sep="\t", names=[j], na_values=[""])[j]
    except (csv.Error, pd.errors.ParserError) as error:
        cause = str(error).rpartition("error: ")[2].strip()
        if "out of memory" in cause:
            raise MemoryError from error
        raise ValueError(f"The file is no regular table: {cause}. See --delimiter.") from error
    body.index += top + 2
    if worded:
        body = _without_empty_rows(body, worded)
    if '"' in text:
        _refuse_swallowed_rows(body, delimiter)
    return Contents(named_columns(names, body, form), decimal)


def _parse(text: str, decimal: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(text.encode()),
        decimal=decimal,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        **_EXACT_FLOATS,
        **options,
    )


def _positions(wanted: Sequence[str], names: list[str]) -> set[int]:
    return {names.index(column) for name in wanted for column in matches(name, names)}


def _worded(rows: list[list[str]]) -> set[int]:
    """The fields in which the first value is no number."""
    columns = itertools.zip_longest(*rows, fillvalue="")
    firsts = (next((cell for cell in column if not is_gap(cell)), "") for column in columns)
    return {j for j, cell in enumerate(firsts) if cell and not looks_like_number(cell)}


def _without_empty_rows(body: pd.DataFrame, worded: set[int]) -> pd.DataFrame:
    """A row of nothing but NA is as empty as one of nothing."""
    words = body[sorted(worded)]
    rows = body[(words.isna() | words.isin(["NA"])).all(axis=1)]
    empty = rows.index[(rows.isna() | rows.isin(["NA"])).all(axis=1)]
    return body.drop(empty) if len(empty) else body


def _refuse_swallowed_rows(body: pd.DataFrame, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for _, column in body.select_dtypes(exclude=["number", "bool"]).items():
        for row, cell in column.items():
            spans_lines = isinstance(cell, str) and "\n" in cell and delimiter != " "
            if spans_lines and cell.count(delimiter) >= cell.count("\n") * (body.shape[1] - 1):
                raise ValueError(f"A quotation mark in row {row} swallows later rows. Remove it.")
