"""The two sides of a formula, and R's algebra of terms on the right one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from ..limits import require_few_margins, require_small_cross, require_small_power, shortened

STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
WORD = r"(?:[\w.]|[^\x00-\x7f\s])+"  # \w lacks the combining marks of many scripts
_PIECE = re.compile(rf"`[^`]*`|{STRING}|{WORD}|%in%|\*\*|\S")
_NAME = re.compile(rf"`[^`]*`|{WORD}")
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_PRECEDENCE = {"*": 1, "/": 1, "%in%": 2, ":": 3}

# From the set of a term's variables to their order in its label.
TermSet = dict[frozenset[str], tuple[str, ...]]


@dataclass(frozen=True)
class Token:
    kind: str  # "name", "code", "number" or "symbol"
    text: str
    start: int


def unreadable(formula: str, cause: str) -> NoReturn:
    raise ValueError(f"The formula {shortened(formula)!r} cannot be read: {cause}.")


def tokenize(formula: str) -> list[Token]:
    """A call, with all that is inside it or chained to it, is one token; so is code in braces."""
    tokens, position = [], 0
    while match := _PIECE.search(formula, position):
        text, start, position = match[0], match.start(), match.end()
        if text == "{":
            position = _past_brackets(formula, start)
            kind, text = "code", formula[start + 1 : position - 1]
        elif _NUMBER.fullmatch(text):
            kind = "number"
        elif text == "." or not _NAME.fullmatch(text):
            kind, text = "symbol", "^" if text == "**" else text
        elif (end := _past_chain(formula, position)) > position:
            kind, text, position = "code", formula[start:end], end
        else:
            kind, text = "name", text.strip("`")
        tokens.append(Token(kind, text, start))
    return tokens


def _past_chain(formula: str, position: int) -> int:
    while match := _PIECE.search(formula, position):
        if match[0] == "(" or (match[0] == "[" and match.start() == position):
            position = _past_brackets(formula, match.start())
        elif match[0][0] == "." and match.start() == position:
            position = match.end()
        else:
            break
    return position


def _past_brackets(formula: str, position: int) -> int:
    depth = 0
    for match in _PIECE.finditer(formula, position):
        depth += (match[0] in _CLOSERS) - (match[0] in _CLOSERS.values())
        if not depth:
            return match.end()
    unreadable(formula, "a bracket is never closed")


def split_sides(formula: str) -> tuple[str, list[Token]]:
    """The text on the left, which is arithmetic, and the tokens on the right, which are terms."""
    tokens = tokenize(formula)
    symbols = [token.text if token.kind == "symbol" else "" for token in tokens]
    tilde = symbols.index("~") if symbols.count("~") == 1 else 0
    if not tilde or "|" in symbols[tilde:]:
        raise ValueError(f"The formula must look like 'y ~ a + b', not {shortened(formula)!r}.")
    return formula[: tokens[tilde].start], tokens[tilde + 1 :]


class Expansion:
    """The terms of a right side. `identify` turns a name or code into its variable's key."""

    def __init__(
        self,
        formula: str,
        tokens: list[Token],
        identify: Callable[[Token], str],
        dot: Sequence[str],
    ) -> None:
        self._formula, self._identify, self._dot = formula, identify, dot
        self._tokens = [Token("end", "", len(formula)), *reversed(tokens)]
        self._n_constants = 0
        self.intercept = True
        terms = self._sum(1) if tokens else {}
        if self._tokens[-1].kind != "end":
            self._unexpected()
        require_few_margins(terms)
        self.terms = sorted(terms.values(), key=len)

    def _next_symbol(self) -> str:
        return self._tokens[-1].text if self._tokens[-1].kind == "symbol" else ""

    def _unexpected(self) -> NoReturn:
        token = self._tokens[-1]
        if token.kind == "end":
            unreadable(self._formula, "it ends too early")
        unreadable(
            self._formula,
            f"{shortened(token.text)!r} is unexpected. "
            "Put arithmetic in I(), and a name with spaces or signs in backticks",
        )

    def _sum(self, outer_sign: int) -> TermSet:
        terms: TermSet = {}
        while True:
            sign = 1
            while self._next_symbol() in ("+", "-"):
                sign *= 1 if self._tokens.pop().text == "+" else -1
            for members, term in self._product(sign * outer_sign).items():
                if sign > 0:
                    terms.setdefault(members, term)
                else:
                    terms.pop(members, None)
            if self._next_symbol() not in ("+", "-"):
                return terms

    def _product(self, sign: int, above: int = 0) -> TermSet:
        n_constants = self._n_constants
        terms = self._operand(sign)
        while (symbol := self._next_symbol()) == "^" or _PRECEDENCE.get(symbol, 0) > above:
            self._tokens.pop()
            if symbol == "^":
                terms = _power(terms, self._order())
            else:
                terms = _combine(symbol, terms, self._product(sign, _PRECEDENCE[symbol]))
            if self._n_constants > n_constants:
                raise ValueError(
                    "The formula has the number 0 or 1 in an interaction. Use I() for arithmetic, "
                    "and put a - 1 that removes the intercept at the end."
                )
        return terms

    def _order(self) -> int:
        n_brackets = 0
        while self._next_symbol() == "(":
            self._tokens.pop()
            n_brackets += 1
        token = self._tokens.pop() if len(self._tokens) > 1 else self._unexpected()
        for _ in range(n_brackets):
            self._close(")")
        is_whole = token.kind == "number" and float(token.text).is_integer()
        if not is_whole or float(token.text) < 1 or self._next_symbol() == "^":
            raise ValueError(
                "In a formula, ^ crosses terms, and one whole number from 1 must follow it. "
                "For a power of a variable, use I()."
            )
        return int(float(token.text))

    def _close(self, bracket: str) -> None:
        if self._next_symbol() != bracket:
            self._unexpected()
        self._tokens.pop()

    def _operand(self, sign: int) -> TermSet:
        symbol = self._next_symbol()
        if self._tokens[-1].kind == "end" or symbol not in ("", ".", "(", "["):
            self._unexpected()
        token = self._tokens.pop()
        if symbol == ".":
            return {frozenset([key]): (key,) for key in self._dot}
        if symbol:
            terms = self._sum(sign)
            self._close(_CLOSERS[symbol])
            return terms
        if token.kind != "number":
            key = self._identify(token)
            return {frozenset([key]): (key,)}
        if token.text not in ("0", "1"):
            raise ValueError(
                f"The formula has the number {shortened(token.text)} in a term. "
                "Use I() for arithmetic, and backticks for a column of that name."
            )
        self._n_constants += 1
        self.intercept = (token.text == "1") == (sign > 0)
        return {}


def _combine(symbol: str, left: TermSet, right: TermSet) -> TermSet:
    if not left or not right:
        raise ValueError(f"The formula has no term on one side of a {symbol}. Leave that part out.")
    if symbol == ":":
        return _cross(left, right)
    if symbol == "%in%":
        return _cross(_joined(right), left)
    if symbol == "/":
        return _union(left, _cross(_joined(left), right))
    return _union(left, right, _cross(left, right))


def _union(*parts: TermSet) -> TermSet:
    terms: TermSet = {}
    for part in parts:
        for members, term in part.items():
            terms.setdefault(members, term)
    return terms


def _joined(terms: TermSet) -> TermSet:
    term = tuple(dict.fromkeys(key for term in terms.values() for key in term))
    return {frozenset(term): term}


def _cross(left: TermSet, right: TermSet) -> TermSet:
    require_small_cross(left, right)
    terms: TermSet = {}
    for first_members, first in left.items():
        for second_members, second in right.items():
            if (members := first_members | second_members) not in terms:
                terms[members] = tuple(dict.fromkeys(first + second))
    return terms


def _power(terms: TermSet, order: int) -> TermSet:
    require_small_power(terms, order)
    result = terms
    for _ in range(min(order, len(terms)) - 1):
        result = _cross(result, terms)
    return result
