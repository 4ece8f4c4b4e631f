"""Read the part of R's expression syntax that model formulas use, and write it as R would."""

import re
from dataclasses import dataclass
from typing import NoReturn

from fvr._seam import refusing_deep_nesting, shortened


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Constant:
    value: float | str | bool
    text: str


@dataclass(frozen=True)
class Operation:
    """A unary or binary operator, or a pair of parentheses under the symbol "("."""

    symbol: str
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[tuple[str | None, "Node"], ...]


Node = Name | Constant | Operation | Call

_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    |(?P<word>(?:[^\W\d_]|\.)[\w.]*)
    |`(?P<quoted>(?:\\[\\`nt]|[^`\\])+)`
    |(?P<string>"(?:\\[\\"'nt]|[^"\\])*"|'(?:\\[\\"'nt]|[^'\\])*')
    |(?P<symbol>%in%|%%|%/%|\*\*|[<>=!]=|(?!<-|->|::|&&|\|\|)[-+*/^:~(),=<>&|!])
    )""",
    re.VERBOSE,
)
_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?![0-9]))[\w.]*")
_RESERVED = {
    *("if", "else", "repeat", "while", "function", "for", "next", "break", "in", "TRUE", "FALSE"),
    *("NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_", "NA_complex_"),
}
_COMPARISONS = "==", "!=", "<", ">", "<=", ">="
_PREFIX = {"~": 1, "!": 4, "+": 10, "-": 10}
_INFIX = {
    **{"~": 1, "|": 2, "&": 3, "+": 6, "-": 6, "*": 7, "/": 7, ":": 9, "^": 11},
    **dict.fromkeys(_COMPARISONS, 5),
    **dict.fromkeys(("%in%", "%%", "%/%"), 8),
}
_UNSPACED = ("^", ":", "/", "%%", "%/%")


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[tuple[str, str]] = []
        position, end = 0, len(text.rstrip())
        while position < end:
            match = _TOKEN.match(text, position)
            if match is None or match.lastgroup is None:
                self.fail(f"the syntax at {text[position:].strip()[:20]!r} is not supported")
            token = match[match.lastgroup]
            self.tokens.append((match.lastgroup, "^" if match[0].strip() == "**" else token))
            position = match.end()
        self.tokens = [("end", ""), *reversed(self.tokens)]

    def fail(self, cause: str) -> NoReturn:
        raise ValueError(f"The formula {shortened(self.text)!r} cannot be read: {cause}.")

    def unexpected(self) -> NoReturn:
        kind, token = self.tokens[-1]
        hint = "; put a name with spaces in backticks" if kind == "word" else ""
        self.fail(
            "it ends too early" if kind == "end" else f"{shortened(token)!r} is unexpected{hint}"
        )

    def take(self, symbol: str) -> bool:
        if found := self.tokens[-1] == ("symbol", symbol):
            self.tokens.pop()
        return found

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            self.unexpected()

    def expression(self, above: int = 0) -> Node:
        left = self.operand()
        while self.tokens[-1][0] == "symbol" and _INFIX.get(self.tokens[-1][1], 0) > above:
            symbol = self.tokens.pop()[1]
            right = self.expression(_INFIX[symbol] - (symbol == "^"))  # ^ groups to the right
            left = Operation(symbol, (left, right))
            if symbol in _COMPARISONS and any(map(self.take, _COMPARISONS)):
                self.fail("it chains comparisons; join them with &")
        return left

    def operand(self) -> Node:
        kind, token = self.tokens[-1]
        if kind == "end" or (kind == "symbol" and token not in ("(", *_PREFIX)):
            self.unexpected()
        self.tokens.pop()
        if kind == "number":
            value = float(token.rstrip("L"))
            is_integer = token[-1] == "L" and value.is_integer() and value < 2**31
            return Constant(value, str(int(value)) if is_integer else number_text(value))
        if kind == "string":
            text = _unescape(token[1:-1])
            return Constant(text, _escape(text, '"'))
        if kind == "symbol" and token == "(":
            inner = self.expression()
            self.expect(")")
            return Operation("(", (inner,))
        if kind == "symbol":
            return Operation(token, (self.expression(_PREFIX[token]),))
        if kind == "word" and token in ("TRUE", "FALSE"):
            return Constant(token == "TRUE", token)
        if kind == "word" and token in _RESERVED:
            self.fail(f"{token} is a word of R that is not supported; a column needs backticks")
        name = _unescape(token)
        return Call(name, self.arguments()) if self.take("(") else Name(name)

    def arguments(self) -> tuple[tuple[str | None, Node], ...]:
        arguments: list[tuple[str | None, Node]] = []
        while not self.take(")"):
            if arguments:
                self.expect(",")
            keyword = None
            if self.tokens[-1][0] == "word" and self.tokens[-2] == ("symbol", "="):
                keyword = self.tokens.pop()[1]
                self.tokens.pop()
            arguments.append((keyword, self.expression()))
        return tuple(arguments)


@refusing_deep_nesting()
def parse(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression()
    if parser.tokens[-1][0] != "end":
        parser.unexpected()
    return node


def _unescape(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: {"n": "\n", "t": "\t"}.get(match[1], match[1]), text)


def _escape(text: str, quote: str) -> str:
    for plain, escaped in ("\\", "\\\\"), (quote, "\\" + quote), ("\n", "\\n"), ("\t", "\\t"):
        text = text.replace(plain, escaped)
    return quote + text + quote


def number_text(value: float) -> str:
    """Fifteen significant digits, in the shorter of the fixed and the scientific form."""
    if value in (float("inf"), float("-inf")):
        return "Inf" if value > 0 else "-Inf"
    mantissa, exponent = f"{value + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(0, len(mantissa.partition(".")[2]) - int(exponent))
    return min(f"{value + 0.0:.{decimals}f}", f"{mantissa}e{exponent}", key=len)


def deparse(node: Node) -> str:
    if isinstance(node, Name):
        plain = _PLAIN_NAME.fullmatch(node.name) and node.name not in _RESERVED
        return node.name if plain else _escape(node.name, "`")
    if isinstance(node, Constant):
        return node.text
    if isinstance(node, Call):
        parts = [(f"{key} = " if key else "") + deparse(value) for key, value in node.arguments]
        return f"{node.function}({', '.join(parts)})"
    operands = [deparse(operand) for operand in node.operands]
    if len(operands) == 1:
        return f"({operands[0]})" if node.symbol == "(" else node.symbol + operands[0]
    return (node.symbol if node.symbol in _UNSPACED else f" {node.symbol} ").join(operands)


def walk(root: Node) -> list[Node]:
    """A node and all below it."""
    nodes = [root]
    for node in nodes:
        if isinstance(node, Operation):
            nodes += node.operands
        elif isinstance(node, Call):
            nodes += [value for _, value in node.arguments]
    return nodes
