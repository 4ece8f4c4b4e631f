"""From bytes to text."""

import codecs
import re

from ..._support.checks import optional_module, warn

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MIXED = "UTF-8 and cp1252"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


def decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _detect_encoding(data)
    try:
        text = _decode_mixed(data) if encoding == _MIXED else data.decode(encoding)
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
    except UnicodeDecodeError as error:
        if _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            warn(f"The file mixes UTF-8 with other bytes, from line {line}, read as cp1252.")
            return _MIXED
    else:
        return "utf-8"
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


def _is_mostly_utf8(data: bytes) -> bool:
    """Read in one code page, a word in both encodings would make two levels."""
    text = data.decode(errors="surrogateescape")
    return len(re.findall("[\xc0-\u017f]", text)) >= len(_STRAY_BYTE.findall(text))


def _decode_mixed(data: bytes) -> str:
    text = data.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda x: x[0].encode(errors="surrogateescape").decode("cp1252"), text)
