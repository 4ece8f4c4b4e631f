"""Tell the kind of a file by its content, and hand it to its reader."""

import gzip
import sys
import zlib
from pathlib import Path

from .cells import CellFormat
from .formats.contents import Contents
from .formats.encoding import decode
from .formats.parquet import read_parquet
from .formats.text import read_text
from .formats.workbook import read_workbook
from .grid import FileFormat


def read_file(name: str, form: FileFormat, cells: CellFormat) -> Contents:
    data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, zlib.error) as error:
            raise ValueError(f"The compressed file is damaged: {error}") from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, form, cells)
    return read_text(decode(data, form.encoding), form, cells)
