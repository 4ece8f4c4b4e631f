"""From the bytes of a file to named columns, whose cells may still be text."""

import codecs
import csv
import gzip
import io
import itertools
import re
import sys
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, optional_module, suggestion, warn
from .cells import CellFormat, decimal_mark, looks_like_number
from .messages import tell

_SAMPLE_ROWS = 200
_DELIMITERS = "\t", ";", "|", ",", " "  # in order of preference
_ROW_NAME_HEADERS = "", "Unnamed: 0", "...1", "rownames", "row.names"
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|median|sd|std|mittelwert|moyenne)\W*",
    re.IGNORECASE,
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # since deprecated
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


@dataclass(frozen=True)
class FileFormat:
    """What the user has said about the file. None leaves a thing to be detected."""

    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int | None
    skip_footer: int | None
    known_names: set[str]  # what the response may be called, which marks the header


def read_file(name: str, form: FileFormat, cells: CellFormat) -> tuple[pd.DataFrame, str]:
    """The columns, indexed by their rows' numbers in the file, and the decimal mark."""
    data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, zlib.error) as error:
            raise ValueError(f"The compressed file is damaged: {error}") from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _read_parquet(data), cells.decimal or "."
    if data.startswith(b"PK\x03\x04"):
        grid = _read_sheet(data, form.sheet)
        rows = [[str(cell).strip() for cell in row] for row in grid[:_SAMPLE_ROWS].to_numpy()]
        top = _find_header(rows, form)
        body = grid[top + 1 :]
        texts = [cell for cell in body[:_SAMPLE_ROWS].to_numpy().flat if isinstance(cell, str)]
        return _named(rows[top], body, form), cells.decimal or decimal_mark(texts, "\t")
    return _read_text(_decode(data, form.encoding), form, cells)


def _read_parquet(data: bytes) -> pd.DataFrame:
    arrow = optional_module("pyarrow", "files", "Reading Parquet")
    try:
        frame = (
            optional_module("pyarrow.parquet", "files", "Reading Parquet")
            .read_table(arrow.BufferReader(data))
            .to_pandas()
        )
    except arrow.ArrowException as error:
        raise ValueError(f"The Parquet file cannot be read: {error}") from error
    named_levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
    frame = frame.reset_index(named_levels) if named_levels else frame
    return frame.set_axis(range(1, len(frame) + 1)).rename(columns=str)


def _read_sheet(data: bytes, sheet: str | None) -> pd.DataFrame:
    optional_module("openpyxl", "files", "Reading xlsx")
    try:
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError(f"The file is no readable .xlsx workbook: {error}") from error
    with book:
        names = list(map(str, book.sheet_names))
        if sheet is not None and sheet not in names:
            raise ValueError(f"The workbook has no sheet {sheet!r}. {suggestion(sheet, names)}")
        visible = [page.title for page in book.book.worksheets if page.sheet_state == "visible"]
        for name in (visible or names) if sheet is None else [sheet]:
            grid = pd.read_excel(book, name, header=None, dtype=object, keep_default_na=False)
            if len(grid):
                break
    if sheet is None and len(names) > 1:
        tell("note", f"Read the sheet {name!r} of {listing(names)}; --sheet picks another.")
    return grid.set_axis(range(1, len(grid) + 1))


def _decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _detect_encoding(data)
    try:
        text = data.decode(encoding)
    except (LookupError, UnicodeDecodeError) as error:
        raise ValueError(f"The file cannot be read as {encoding}. Give its --encoding.") from error
    if "\0" in text:
        raise ValueError(
            "The file has NUL bytes: it is damaged, no table, or needs its --encoding."
        )
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _detect_encoding(data: bytes) -> str:
    if data[:1000].count(0) > 0.1 * len(data[:1000]):
        return "utf-16-be" if data[:1000:2].count(0) > data[1:1000:2].count(0) else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    guess = "cp1252"
    # Western words have single accented letters. Only longer runs give a detector enough to go by.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        detector = optional_module("charset_normalizer", "files", "Detecting the encoding")
        words = b" ".join(
            dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", data[: 10**6]))
        )
        best = detector.from_bytes(words, cp_isolation=_CODE_PAGES).best()
        guess = guess if best is None else best.encoding
    warn(f"The file is not UTF-8, so it was read as {guess}. If names look wrong, give --encoding.")
    return guess


def _sample(text: str, delimiter: str, count: int = _SAMPLE_ROWS) -> list[list[str]]:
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


def _read_text(text: str, form: FileFormat, cells: CellFormat) -> tuple[pd.DataFrame, str]:
    declared = re.match(r'"?sep=(.)"?\n', text)  # as Excel reads it
    text = text[declared.end() - 1 :] if declared else text
    delimiter = form.delimiter or (declared[1] if declared else _detect_delimiter(text))
    try:
        rows = _sample(text, delimiter, _SAMPLE_ROWS + (form.header_row or 0))
        top = _find_header(rows, form)
        texts = itertools.chain.from_iterable(row[:500] for row in rows[top + 1 :])
        decimal = cells.decimal or decimal_mark(texts, delimiter)
        width = max(map(len, rows[top:]))
        is_factor = [name in cells.categorical for name in _header(rows, top)]
        body = pd.read_csv(
            io.BytesIO(text.encode()),
            skiprows=top + 1,
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            dtype=dict.fromkeys(itertools.compress(range(width), is_factor), str),
            decimal=decimal,
            keep_default_na=False,
            na_values=cells.sure_gaps,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise ValueError(f"The file is no regular table: {cause}. See --delimiter.") from error
    body.index += top + 2
    if '"' in text:
        _refuse_swallowed_rows(body, delimiter)
    return _named(_header(rows, top), body, form), decimal


def _refuse_swallowed_rows(body: pd.DataFrame, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for _, column in body.select_dtypes(exclude=["number", "bool"]).items():
        for row, cell in column.items():
            spans_lines = isinstance(cell, str) and "\n" in cell and delimiter != " "
            if spans_lines and cell.count(delimiter) >= cell.count("\n") * (body.shape[1] - 1):
                raise ValueError(f"A quotation mark in row {row} swallows later rows. Remove it.")


def _header(rows: Sequence[list[str]], top: int) -> list[str]:
    """R's write.table leaves out the field above its row names."""
    header, below = rows[top], [row for row in rows[top + 1 :] if any(row)]
    if header[0] == "#" and all(len(row) == len(header) - 1 for row in below):
        return header[1:]  # as NumPy's savetxt writes it
    lacks_one = all(len(row) == len(header) + 1 for row in below) and any(r[-1] for r in below)
    return ["", *header] if lacks_one else header


def _find_header(rows: Sequence[list[str]], form: FileFormat) -> int:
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
    marked = [i for i in wide if form.known_names.intersection(rows[i])]
    top = [*marked, *(i for i in wide if not rows[i][0].startswith("# ")), 0][0]
    if all(looks_like_number(cell) for cell in rows[top] if cell) and not marked:
        raise ValueError(
            f"Row {top + 1} holds numbers where the names of the columns should be. "
            "Add a row of names, or point to it with --header-row."
        )
    if any(filled[:top]):
        tell("note", f"The names are in row {top + 1}; what is above them was skipped.")
    return top


def _is_blank(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column.isna()
    return column.isna() | (column.astype(str).str.strip() == "")


def _refuse_summary_rows(body: pd.DataFrame, skipped: int) -> None:
    """Look among the last rows for a label such as Total, or for the sums of those above."""
    numeric = body.infer_objects().select_dtypes("number")
    for count in range(min(5, len(body) - 2), 0, -1):
        labels = [cell for cell in body.iloc[-count] if _SUMMARY.fullmatch(str(cell).strip())]
        values, sums = numeric.iloc[-count].dropna(), numeric[:-count].sum()
        adds_up = (
            np.isclose(values, sums[values.index], rtol=1e-6, atol=0) & (values.abs() > 1)
        ).sum()
        is_sum = len(body) > 9 and adds_up >= max(2, len(values) - 1)
        if is_sum or (labels and (body == labels[0]).to_numpy().sum() == 1):
            raise ValueError(
                f"Row {body.index[-count]} looks like a summary of the rows above. Pass "
                f"--skip-footer {skipped + count} to end before it, or --skip-footer 0 to keep it."
            )


def _are_row_names(name: str, column: pd.Series) -> bool:
    is_measured = any(isinstance(cell, float) and cell % 1 > 0 for cell in column.head(100))
    return name in _ROW_NAME_HEADERS and column.is_unique and not is_measured


def _named(header: list[Any], body: pd.DataFrame, form: FileFormat) -> pd.DataFrame:
    """Name the columns, and drop empty rows, empty unnamed columns and row names."""
    names = [" ".join(name.split()) for name in header] + [""] * (body.shape[1] - len(header))
    blank = body.apply(_is_blank) if len(body) else body.isna()
    body = body[~blank.all(axis=1)]
    body = body[: max(0, len(body) - (form.skip_footer or 0))]
    if not len(body):
        raise ValueError("The file has no rows below the names of its columns.")
    if form.skip_footer != 0:
        _refuse_summary_rows(body, form.skip_footer or 0)
    blank = blank.loc[body.index]
    kept = [j for j, name in enumerate(names) if name or not blank[j].all()]
    if _are_row_names(names[kept[0]], body[kept[0]]):
        tell("note", "The first column holds row names, so it is no predictor.")
        kept.pop(0)
    if unnamed := [j for j in kept if not names[j]]:
        row = blank.index[blank[unnamed[0]].argmin()]
        raise ValueError(
            f"Field {unnamed[0] + 1} has no name in the header, but row {row} has a value there. "
            "Name the column, or correct the row."
        )
    return body[kept].set_axis([names[j] for j in kept], axis=1)
