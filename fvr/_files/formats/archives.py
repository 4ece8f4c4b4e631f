"""The layers of compression and archives around a file."""

import io
import re
import tarfile
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from ..grid import FileFormat
from .compression import decompressed, is_compressed, joined, pieces_of, require_room
from .contents import pick, reading

_WORKBOOK_PART = re.compile(rb"\[Content_Types\]\.xml|_rels/|docProps/|xl/")
_MOST_LAYERS = 4


def unpack(data: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    """The innermost file. Where --sheet picks a member of an archive, it is used up."""
    for _ in range(_MOST_LAYERS + 1):
        if is_compressed(data):
            data = decompressed(data)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            data, form = _from_tar(data, form)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_workbook(data):
            data, form = _from_zip(data, form)
        else:
            return data, form
    raise ValueError("The file is packed too many times over. Unpack it first.")


def _is_workbook(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_workbook = "[Content_Types].xml" in archive.namelist()
            if is_workbook:  # whose reader does the unpacking
                require_room(sum(member.file_size for member in archive.infolist()))
            return is_workbook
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
                    return joined(pieces_of(stream)), form
            except NotImplementedError:
                pass
    raise ValueError("The zip file uses a compression that Python lacks. Unpack it first.")


def _from_tar(data: bytes, form: FileFormat) -> tuple[bytes, FileFormat]:
    with reading("tar"), tarfile.open(fileobj=io.BytesIO(data)) as archive:
        members = {member.name: member for member in archive if member.isfile()}
    name, form = _member(list(members), form)
    start = members[name].offset_data
    return data[start : start + members[name].size], form
