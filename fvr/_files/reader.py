"""Tell the kind of a file by its content, and hand it to its reader."""

import re
import sys
from pathlib import Path

from .._support.checks import warn
from .cells import CellFormat
from .formats.archives import unpack
from .formats.contents import Contents
from .formats.encoding import as_utf8
from .formats.parquet import read_parquet
from .formats.r_data import is_r_data, read_r_data
from .formats.readstat import kind_of, read_statistical
from .formats.text import read_text, without_declaration
from .formats.workbook import read_workbook
from .grid import FileFormat

_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "This is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    rb"\x28\xb5\x2f\xfd": "This file is compressed with zstd. Unpack it first.",
    rb"7z\xbc\xaf|Rar!\x1a": "This is a 7z or RAR archive. Unpack it first.",
    rb"ARROW1\0|FEA1\0": "This is a Feather file. Save it as Parquet or CSV.",
    rb"SQLite format 3\0": "This is an SQLite database. Save its table as CSV.",
    rb"\0{12}\xc2\xea\x81\x63": "This is a SAS catalog, which holds no data. Give the .sas7bdat.",
    rb"\*\*COMPRESSED\*\*": "This is a SAS CPORT file. Save it as .sas7bdat or .xpt.",
    rb"(?s).{8}ENCRYPTEDSAV": "This SPSS file has a password. Save it without one.",
    rb"%PDF-": "This is a PDF document. Save its table as CSV.",
}


def read_file(name: str, form: FileFormat, cells: CellFormat) -> Contents:
    data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    data, form = unpack(data, form)
    for signature, message in _UNREAD.items():
        if re.match(signature, data):
            raise ValueError(message)
    contents = _read_typed(data, form)
    if contents is not None:
        for_grids = {"--header-row": form.header_row, "--skip-footer": form.skip_footer}
        for flag in filter(for_grids.get, for_grids):
            warn(f"{flag} was ignored, since it applies only to text and workbooks.")
        return contents
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, form, cells)
    data = as_utf8(data, form.encoding)  # each step lets go of the copy before it
    data, form = without_declaration(data, form)
    return read_text(data, form, cells)


def _read_typed(data: bytes, form: FileFormat) -> Contents | None:
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data)
    if is_r_data(data):
        return read_r_data(data, form)
    kind = kind_of(data)
    if kind:
        return read_statistical(data, kind, form.encoding)
    return None
