"""Which columns the flags and the formula mean."""

import re
import unicodedata
from collections.abc import Sequence

from .._support.checks import suggestion
from .messages import tell


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def matches(name: str, columns: Sequence[str]) -> list[str]:
    """The column of this name, or else those that differ only in case and spacing."""
    if name in columns:
        return [name]
    wanted = folded(name)
    return [column for column in columns if folded(column) == wanted]


def column_named(name: str, columns: Sequence[str], flag: str) -> str:
    found = matches(name, columns)
    if not found:
        raise ValueError(f"{flag}: the file has no column {name!r}. {suggestion(name, columns)}")
    if len(found) > 1:
        raise ValueError(f"{flag}: {name!r} may be {' or '.join(map(repr, found))}. Say which.")
    if found[0] != name:
        tell("note", f"{flag} {name} was taken for the column {found[0]!r}.")
    return found[0]


def split(given: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Names may be joined by commas, unless the comma is part of a name or a call."""
    parts = [
        [text] if "," not in text or "(" in text or matches(text, columns) else text.split(",")
        for text in given
    ]
    return [name.strip() for names in parts for name in names if name.strip()]


def words(code: str) -> set[str]:
    return {word.strip("`") for word in re.findall(r"`[^`]+`|[^\W\d][\w.]*", code)}
