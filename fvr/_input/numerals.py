"""Numbers written as text, read as R's as.numeric reads them."""

import re
from collections.abc import Iterable

import numpy as np

from .._support.checks import listing, warn

_DECIMAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:e([-+]?)([0-9]*))?")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]+(?:\.[0-9a-f]*)?(?:p[-+]?[0-9]{1,2})?")
_SPECIAL = re.compile(r"[-+]?(?:inf|infinity|nan)")


def _number(text: str) -> float | None:
    text = text.strip(" \t\n\r\f\v").lower()
    if match := _DECIMAL.fullmatch(text):
        return float(f"{match[1]}e{match[2] or ''}{match[3] or 0}")
    if _HEXADECIMAL.fullmatch(text) and len(text) < 200:
        return float.fromhex(text)
    if _SPECIAL.fullmatch(text) or not text:
        return float(text or "nan")
    return None


def read_numerals(texts: Iterable[str]) -> tuple[np.ndarray, list[str]]:
    """The values, with NaN for the texts that are no numbers; and those texts."""
    values = [(text, _number(text)) for text in texts]
    unread = [text for text, value in values if value is None]
    return np.array([value for _, value in values], np.float64), unread


def warn_of_unread(texts: list[str]) -> None:
    if texts:
        warn(f"as.numeric finds no number in {listing(texts, 3)}, and gives missing values there.")
