"""From any encoding to UTF-8, in pieces, since a str may take four bytes for each character."""

import codecs
import io
import re
import sys
from collections.abc import Iterator

from ..._support.checks import optional_module, warn

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MIXED = "UTF-8 and cp1252"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_ACCENTED = re.compile("[\xc0-\u017f]")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_PIECE = 2**20  # characters


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _detect_encoding(data)
    try:
        text = _recoded(data, encoding, is_marked=bool(marked))
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"The file cannot be read as {encoding}. Give its --encoding.") from error
    if b"\0" in text:
        raise ValueError(
            "The file has NUL bytes: it is damaged, no table, or needs its --encoding."
        )
    return text


def _recoded(data: bytes, encoding: str, is_marked: bool) -> bytes:
    """Without a byte-order mark or an end-of-file mark, and with line feeds to end the lines."""
    if encoding == _MIXED:
        pieces: Iterator[str] = map(_with_strays_read, _pieces(data, "utf-8", "surrogateescape"))
    else:
        name = codecs.lookup(encoding).name
        if name == "utf-8" and data.isascii() and b"\r" not in data:
            return data.rstrip(b"\x1a")
        if name in ("utf-16", "utf-32") and not is_marked:
            name += "-le" if sys.byteorder == "little" else "-be"
        pieces = _pieces(data, name)
    text, pending = io.BytesIO(), b""
    for piece in pieces:
        part = pending + (piece if text.tell() or pending else piece.lstrip("\ufeff")).encode()
        ended = part.rstrip(b"\r\x1a")  # what these mean depends on what follows
        text.write(_with_line_feeds(ended))
        pending = part[len(ended) :]
    text.write(_with_line_feeds(pending.rstrip(b"\x1a")))
    return text.getvalue()


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r\r" in text:
        return re.sub(rb"\r+\n?", b"\n", text)
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _pieces(data: bytes, encoding: str, errors: str = "strict") -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline="") as reader:
        while piece := reader.read(_PIECE):
            yield piece


def _detect_encoding(data: bytes) -> str:
    if data[:1000].count(0) > 0.1 * len(data[:1000]):
        return "utf-16-be" if data[:1000:2].count(0) > data[1:1000:2].count(0) else "utf-16-le"
    line = None if data.isascii() else _first_line_with_strays(data)
    if line is None:
        return "utf-8"
    if _is_mostly_utf8(data):
        warn(f"The file mixes UTF-8 with other bytes, from line {line}, read as cp1252.")
        return _MIXED
    guess = "cp1252"
    # Western words have single accented letters. Only longer runs give a detector enough to go by.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        detector = optional_module("charset_normalizer", "files", "Detecting the encoding")
        fields = re.split(rb"[,;\t\r\n]", data[: 10**6])
        words = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
        best = detector.from_bytes(words, cp_isolation=_CODE_PAGES).best()
        guess = guess if best is None else best.encoding
    warn(f"The file is not UTF-8, so it was read as {guess}. If names look wrong, give --encoding.")
    return guess


def _first_line_with_strays(data: bytes) -> int | None:
    line = 1
    for piece in _pieces(data, "utf-8", "surrogateescape"):
        try:
            piece.encode()
        except UnicodeEncodeError as error:
            return line + piece.count("\n", 0, error.start)
        line += piece.count("\n")
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Read in one code page, a word in both encodings would make two levels."""
    pieces = (piece for piece in _pieces(data, "utf-8", "surrogateescape") if not piece.isascii())
    return sum(len(_ACCENTED.findall(x)) - len(_STRAY_BYTE.findall(x)) for x in pieces) >= 0


def _with_strays_read(text: str) -> str:
    return _STRAY_BYTE.sub(lambda x: x[0].encode(errors="surrogateescape").decode("cp1252"), text)
