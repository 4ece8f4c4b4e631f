"""Excel's xlsx."""

import io

import pandas as pd

from ..._support.checks import listing, optional_module, suggestion
from ..._support.notes import tell
from ..cells import CellFormat
from ..grid import SAMPLE_ROWS, FileFormat, find_header, named_columns
from ..names import folded
from ..numerals import decimal_mark
from .contents import Contents, reading


def read_workbook(data: bytes, form: FileFormat, cells: CellFormat) -> Contents:
    grid = _read_sheet(data, form)
    rows = [[str(cell).strip() for cell in row] for row in grid[:SAMPLE_ROWS].to_numpy()]
    top = find_header(rows, form)
    body = grid[top + 1 :]
    texts = [cell for cell in body[:SAMPLE_ROWS].to_numpy().flat if isinstance(cell, str)]
    columns = named_columns(rows[top], body, form)
    return Contents(columns, cells.decimal or decimal_mark(texts, "\t"), marks_text=True)


def _read_sheet(data: bytes, form: FileFormat) -> pd.DataFrame:
    """Unless one is given: the first that names the response, or else the first with data."""
    sheet, known = form.sheet, set(map(folded, form.known_names))
    optional_module("openpyxl", "files", "Reading xlsx")
    try:
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError(f"The file is no readable .xlsx workbook: {error}") from error
    with book:
        names = list(map(str, book.sheet_names))
        if sheet is not None and sheet not in names:
            raise ValueError(f"The workbook has no sheet {sheet!r}. {suggestion(sheet, names)}")
        visible = [page.title for page in book.book.worksheets if page.sheet_state == "visible"]
        chosen = None
        for name in (visible or names) if sheet is None else [sheet]:
            with reading("xlsx"):
                grid = pd.read_excel(book, name, header=None, dtype=object, keep_default_na=False)
            top = grid[: SAMPLE_ROWS + (form.header_row or 0)].to_numpy().flat
            if any(folded(str(cell)) in known for cell in top):
                chosen = name, grid
                break
            if chosen is None and len(grid):
                chosen = name, grid
    if chosen is None:
        raise ValueError(
            "The file is empty." if sheet is None else f"The sheet {sheet!r} is empty."
        )
    name, grid = chosen
    if sheet is None and len(names) > 1:
        tell("note", f"Read the sheet {name!r} of {listing(names)}; --sheet picks another.")
    return grid.set_axis(range(1, len(grid) + 1))
