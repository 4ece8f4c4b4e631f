"""The column that an SPSS file was saved under WEIGHT BY, which pyreadstat does not report."""

import re
import struct
from collections.abc import Sequence

_HEADER, _LAYOUT_AT, _WEIGHT_AT = 176, 64, 76  # of a .sav file, in bytes
_PORTABLE_LINE = 80
_PORTABLE_TEXT = re.compile(rb" *([0-9A-T]+)/")  # its length, in base 30


def weight_of_sav(data: bytes, numeric_columns: Sequence[str]) -> str | None:
    """The header gives its place among records, of which long text has several."""
    order = "<" if data[_LAYOUT_AT] else ">"
    (place,) = struct.unpack_from(f"{order}i", data, _WEIGHT_AT)
    position, n_numeric, width = _HEADER, 0, -1
    for _ in range(place):
        kind, width, has_label, n_missing = struct.unpack_from(f"{order}4i", data, position)
        if kind != 2:
            return None
        position += 32
        if has_label:
            (length,) = struct.unpack_from(f"{order}i", data, position)
            position += 4 + (length + 3) // 4 * 4
        position += 8 * abs(n_missing)
        n_numeric += width == 0
    return numeric_columns[n_numeric - 1] if width == 0 else None


def weight_of_por(data: bytes, numeric_columns: Sequence[str]) -> str | None:
    """It is the record tagged 6, after the date, the time and the records tagged 1 to 5."""
    flat = b"".join(line.ljust(_PORTABLE_LINE) for line in data[:4000].splitlines())
    position = flat.find(b"SPSSPORT") + len(b"SPSSPORTA")

    def next_field(is_text: bool) -> bytes:
        nonlocal position
        found = _PORTABLE_TEXT.match(flat, position)
        if found is None:
            position = len(flat)
            return b""
        position = found.end() + (int(found[1], 30) if is_text else 0)
        return flat[found.end() : position]

    for _ in "date", "time":
        next_field(True)
    while position < len(flat) and flat[position] in b"123456":
        tag = flat[position : position + 1]
        position += 1
        text = next_field(tag not in b"45").decode("latin-1")
        if tag == b"6" and text in numeric_columns:
            return text
    return None
