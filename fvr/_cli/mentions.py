"""Which columns the flags and the formula mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from .._files.names import matches
from .._support.checks import suggestion
from .._support.notes import tell

_NAME = re.compile(r"`[^`]+`|[^\W\d][\w.]*")
_TOKEN = re.compile(rf"""{_NAME.pattern}|"[^"]*"|'[^']*'|[=!<>]=|\d[\w.]*|\S""")
_QUOTING_CALL = re.compile(r"""\bQ\(\s*(["'])(.*?)\1\s*\)""")
_TEXT_TEST = re.compile(rf"""({_NAME.pattern})\s*(?:[=!]=|%in%\s*c\()\s*["']""")
_COMPARING_METHODS = ".isin", ".eq", ".ne"
_FACTOR_CALLS = {"C", "factor", "as.factor", "ordered", "relevel", "strata", "cluster"}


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
    return {word.strip("`") for word in _NAME.findall(code)}


@dataclass
class Uses:
    """What a formula does with the names in its calls."""

    as_factors: set[str] = field(default_factory=set)
    as_numbers: set[str] = field(default_factory=set)
    converted: set[str] = field(default_factory=set)  # those of `as_numbers` in as.numeric()
    compared_with_text: set[str] = field(default_factory=set)

    @property
    def in_calls(self) -> set[str]:
        return self.as_numbers | self.compared_with_text


def uses_in(formula: str) -> Uses:
    """Look at the text alone, since the answer is needed before the file is read."""
    unquoted = _QUOTING_CALL.sub(r"`\2`", formula.replace("{", "I(").replace("}", ")"))
    tokens = _TOKEN.findall(unquoted)
    uses, calls = Uses(), []
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if token == "(":
            calls.append(before if _NAME.fullmatch(before) else "")
        elif token == ")":
            calls = calls[:-1]
        elif _NAME.fullmatch(token) and after != "(" and any(calls):
            if calls[-1] in _FACTOR_CALLS and before in ("(", ",") and after in (")", ","):
                uses.as_factors.add(token.strip("`"))
            elif after != "=":
                uses.as_numbers.add(token.strip("`"))
                if calls[-1] == "as.numeric":
                    uses.converted.add(token.strip("`"))
        elif after == "(" and token.endswith(_COMPARING_METHODS):
            uses.compared_with_text.add(token.rpartition(".")[0])
    uses.compared_with_text |= {name.strip("`") for name in _TEXT_TEST.findall(unquoted)}
    uses.as_numbers -= uses.compared_with_text
    return uses
