"""From a formula and a table's names to the response and the terms. No row is read."""

import ast
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..families import FAMILIES
from ..limits import refusing_deep_nesting, shortened
from ..specification import Specification
from ..table import Table
from ..terms import Product, Terms, find_margins
from ..variables import Column, Variable
from .grammar import Expansion, Token, split_sides, tokenize
from .spelling import Speller

_SPECIALS = "offset", "strata", "cluster"
_CODE = "\0"  # starts the key of an expression, which a column's name must not pass for


class _Variables:
    """Each variable of a formula, once, under a key. A column's key is its name."""

    def __init__(self, table: Table) -> None:
        self.speller = Speller(table)
        self._known: dict[str, Variable] = {}

    def identify(self, token: Token) -> str:
        if token.kind == "name":
            return self.speller.column(token.text)
        return self.identify_code(self.speller.parse(token.text))

    def identify_code(self, tree: ast.expr) -> str:
        if isinstance(tree, ast.Name):
            return self.speller.column(self.speller.meaning(tree.id))
        expression = self.speller.expression(tree)
        key = _CODE + expression.label
        self._known.setdefault(key, Variable(expression.label, expression))
        return key

    def __getitem__(self, key: str) -> Variable:
        if key not in self._known:
            self._known[key] = Variable(key, Column([key]))
        return self._known[key]


def read_formula(formula: Any, table: Table, left_out: Collection[str] = ()) -> Specification:
    """The terms come in order of degree. A full stop stands for no column with another part."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ .', not {type(formula).__name__}.")
    variables = _Variables(table)
    with refusing_deep_nesting():
        left, right = split_sides(formula)
        family, response, second = _read_left(left, variables)
        right, specials = _take_specials(right, variables)
        others = [response, *filter(None, [second]), *itertools.chain(*specials.values())]
        excluded = {*left_out, *(name for other in others for name in other.evaluate.sources)}
        dot = [name for name in table.names if name not in excluded]
        expansion = Expansion(formula, right, variables.identify, dot)
    terms = _make_terms(expansion.terms, variables, table)
    for part in filter(None, [response, second]):
        if part.label in terms.names:
            raise ValueError(f"The response {part.label!r} is also on the right of the formula.")
    offsets, strata, groups = (tuple(dict.fromkeys(specials[name])) for name in _SPECIALS)
    if len(groups) > 1 or not all(isinstance(group.evaluate, Column) for group in groups):
        raise ValueError("The formula may have one cluster(), which must name one column.")
    intercept = expansion.intercept
    return Specification(response, terms, intercept, second, family, offsets, strata, groups)


def _arguments(text: str, variables: _Variables, keywords: Sequence[str] = ()) -> list[Variable]:
    """Return those of one call. As in R, unnamed ones fill the places that `keywords` leave."""
    call = variables.speller.parse(text)
    if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
        named = {argument.arg: argument.value for argument in call.keywords}
        if call.func.id == "Surv" and getattr(named.get("type"), "value", None) == "right":
            del named["type"]
        if set(named) <= set(keywords):
            values = list(call.args)
            for place, keyword in enumerate(keywords):
                if keyword in named:
                    values.insert(place, named[keyword])
            return [variables[variables.identify_code(value)] for value in values]
    raise ValueError(f"The formula's {shortened(text.strip())} must be one plain call of columns.")


def _read_left(text: str, variables: _Variables) -> tuple[str | None, Variable, Variable | None]:
    """The family that the response implies, and its one or two columns."""
    for family, traits in FAMILIES.items():
        if traits.pair is None:
            continue
        function, names = traits.pair
        if re.match(rf"\s*{function}\s*\(", text):
            parts = _arguments(text, variables, names)
            if len(parts) != 2:
                raise ValueError(
                    f"The response must be {function}({', '.join(names)}), with just those two."
                )
            return family, parts[0], parts[1]
    return None, _read_response(text, variables), None


def _take_specials(
    tokens: list[Token], variables: _Variables
) -> tuple[list[Token], dict[str, list[Variable]]]:
    """Take offset(), strata() and cluster() out of the sum of terms."""
    kept: list[Token] = []
    found: dict[str, list[Variable]] = {name: [] for name in _SPECIALS}
    signs = ["+", *(token.text if token.kind == "symbol" else "" for token in tokens), "+"]
    depth = 0
    for token, before, sign, after in zip(tokens, signs, signs[1:], signs[2:], strict=False):
        depth += (sign in ("(", "[")) - (sign in (")", "]"))
        function = token.text.partition("(")[0].strip()
        if token.kind != "code" or function not in _SPECIALS:
            kept.append(token)
            continue
        if depth or before != "+" or after not in ("+", "-"):
            raise ValueError(
                f"{shortened(token.text)} can only be added: not subtracted, nor in brackets or "
                "an interaction."
            )
        parts = _arguments(token.text, variables)
        if not parts or (function == "offset" and len(parts) > 1):
            raise ValueError(f"The formula's {shortened(token.text)} must have one argument.")
        found[function] += parts
        del kept[-1:]  # its plus sign
    return kept, found


def _read_response(text: str, variables: _Variables) -> Variable:
    """As in R, the left side is arithmetic, and never terms."""
    tokens = [t for t in tokenize(text) if not (t.kind == "symbol" and t.text in "()")]
    mentions = [token for token in tokens if token.kind in ("name", "code")]
    signs = {token.text for token in tokens if token.kind == "symbol"}
    # statsmodels reads a + b as two responses, and R as their sum.
    if not mentions or (len(mentions) > 1 and signs <= {"+", ",", ":"}) or "." in signs:
        raise ValueError(
            f"The formula must have one response on its left, not {shortened(text.strip())!r}. "
            "Write I(a + b) for a sum, and put a name with spaces or signs in backticks."
        )
    if len(tokens) == 1 and text.count("(") == text.count(")"):
        return variables[variables.identify(tokens[0])]
    return variables[variables.identify_code(variables.speller.parse(text))]


def _make_terms(products: list[tuple[str, ...]], variables: _Variables, table: Table) -> Terms:
    names = [":".join(key.removeprefix(_CODE) for key in keys) for keys in products]
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise ValueError(
            f"{twice!r} is both a column and a term of the formula. Rename the column."
        )
    plain = np.full(len(names), -1, np.intp)
    recipes: dict[int, list[Product]] = {}
    for term, keys in enumerate(products):
        if len(keys) == 1 and keys[0] in table.positions and table.numeric[table.position(keys[0])]:
            plain[term] = table.position(keys[0])
        else:
            recipes[term] = [tuple(variables[key] for key in keys)]
    terms = Terms(names, table.names, True, plain, recipes, intercept_name="Intercept")
    if products and len(products[-1]) > 1:
        terms.margins = find_margins(dict(enumerate(map(frozenset, products))))
    return terms
