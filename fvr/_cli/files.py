"""Tell the kind of a file by its content, and hand it to its reader."""

import re
import sys
from pathlib import Path

from .cells import CellFormat
from .formats.archives import unpack
from .formats.contents import Contents
from .formats.encoding import decode
from .formats.parquet import read_parquet
from .formats.text import read_text
from .formats.workbook import read_workbook
from .grid import FileFormat

_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "This is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    rb"\x28\xb5\x2f\xfd": "This file is compressed with zstd. Unpack it first.",
    rb"7z\xbc\xaf|Rar!\x1a": "This is a 7z or RAR archive. Unpack it first.",
    rb"ARROW1\0|FEA1\0": "This is a Feather file. Save it as Parquet or CSV.",
    rb"SQLite format 3\0": "This is an SQLite database. Save its table as CSV.",
    rb"%PDF-": "This is a PDF document. Save its table as CSV.",
}


def read_file(name: str, form: FileFormat, cells: CellFormat) -> Contents:
    data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    data, form = unpack(data, form)
    for signature, message in _UNREAD.items():
        if re.match(signature, data):
            raise ValueError(message)
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, form, cells)
    return read_text(decode(data, form.encoding), form, cells)
