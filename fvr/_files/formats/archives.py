"""Compression and archives around a file."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, Any

from ..grid import FileFormat
from .contents import pick, reading

_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
_WORKBOOK_PART = re.compile(rb"\[Content_Types\]\.xml|_rels/|docProps/|xl/")
_MOST_LAYERS = 4


def unpack(data: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    """The innermost file. Where --sheet picks a member of an archive, it is used up."""
    for _ in range(_MOST_LAYERS + 1):
        if kind := next((k for k, (m, _) in _COMPRESSIONS.items() if re.match(m, data)), None):
            with reading(kind), _COMPRESSIONS[kind][1](io.BytesIO(data)) as stream:
                data = _read_all(stream)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            data, form = _from_tar(data, form)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_workbook(data):
            data, form = _from_zip(data, form)
        else:
            return data, form
    raise ValueError("The file is packed too many times over. Unpack it first.")


def _read_all(stream: IO[bytes]) -> bytes:
    """`stream.read()` would hold the result twice."""
    buffer = io.BytesIO()
    shutil.copyfileobj(stream, buffer)
    return buffer.getvalue()


def _is_workbook(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return "[Content_Types].xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return bool(_WORKBOOK_PART.match(data, 30))  # the first member's name survives a cut


def _member(names: list[str], form: FileFormat) -> tuple[str, FileFormat]:
    """Hidden files, which macOS adds to its archives, do not count."""
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) == 1 and form.sheet != names[0]:
        return names[0], form
    return pick(names, form.sheet, "The archive", "file"), replace(form, sheet=None)


def _from_zip(data: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    with reading("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    with archive:
        if {"mimetype", "content.xml"} <= set(archive.namelist()):
            raise ValueError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        name, form = _member([name for name in archive.namelist() if name[-1:] != "/"], form)
        if archive.getinfo(name).flag_bits & 1:
            raise ValueError("The zip file has a password. Unpack it first.")
        with reading("zip"):
            try:
                with archive.open(name) as stream:
                    return _read_all(stream), form
            except NotImplementedError:
                pass
    raise ValueError("The zip file uses a compression that Python lacks. Unpack it first.")


def _from_tar(data: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    with reading("tar"), tarfile.open(fileobj=io.BytesIO(data)) as archive:
        members = {member.name: member for member in archive if member.isfile()}
    name, form = _member(list(members), form)
    start = members[name].offset_data
    return data[start : start + members[name].size], form
