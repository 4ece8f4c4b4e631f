"""Names of columns and sheets, as people type them."""

import unicodedata
from collections.abc import Sequence


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def matches(name: str, columns: Sequence[str]) -> list[str]:
    """The column of this name, or else those that differ only in case and spacing."""
    if name in columns:
        return [name]
    wanted = folded(name)
    return [column for column in columns if folded(column) == wanted]
