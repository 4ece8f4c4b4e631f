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
from pathlib import Path

import pandas as pd

from .._support.checks import listing, optional_module, suggestion, warn
from .cells import CellFormat, decimal_mark
from .grid import FileFormat, find_header, header_names, named_columns
from .messages import tell

_SAMPLE_ROWS = 200
_DELIMITERS = "\t", ";", "|", ",", " "  # in order of preference
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # since deprecated
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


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
        top = find_header(rows, form)
        body = grid[top + 1 :]
        texts = [cell for cell in body[:_SAMPLE_ROWS].to_numpy().flat if isinstance(cell, str)]
        return named_columns(rows[top], body, form), cells.decimal or decimal_mark(texts, "\t")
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
        top = find_header(rows, form)
        texts = itertools.chain.from_iterable(row[:500] for row in rows[top + 1 :])
        decimal = cells.decimal or decimal_mark(texts, delimiter)
        width = max(map(len, rows[top:]))
        is_factor = [name in cells.categorical for name in header_names(rows, top)]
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
    return named_columns(header_names(rows, top), body, form), decimal


def _refuse_swallowed_rows(body: pd.DataFrame, delimiter: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for _, column in body.select_dtypes(exclude=["number", "bool"]).items():
        for row, cell in column.items():
            spans_lines = isinstance(cell, str) and "\n" in cell and delimiter != " "
            if spans_lines and cell.count(delimiter) >= cell.count("\n") * (body.shape[1] - 1):
                raise ValueError(f"A quotation mark in row {row} swallows later rows. Remove it.")
