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
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


def decode(data: bytes, encoding: str | None) -> str:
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
        fields = re.split(rb"[,;\t\r\n]", data[: 10**6])
        words = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
        best = detector.from_bytes(words, cp_isolation=_CODE_PAGES).best()
        guess = guess if best is None else best.encoding
    warn(f"The file is not UTF-8, so it was read as {guess}. If names look wrong, give --encoding.")
    return guess
