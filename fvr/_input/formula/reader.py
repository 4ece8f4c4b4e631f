"""From a formula and a table's names to the response and the terms. No row is read."""

import ast
from collections import Counter
from typing import Any

import numpy as np

from ..limits import refusing_deep_nesting, shortened
from ..table import Table
from ..terms import Product, Terms, find_margins
from ..variables import Column, Variable
from .grammar import Expansion, Token, split_sides, tokenize
from .spelling import Speller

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


def read_formula(formula: Any, table: Table, left_out: str | None) -> tuple[Variable, Terms, bool]:
    """The response, the terms in order of degree, and whether there is an intercept."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ .', not {type(formula).__name__}.")
    variables = _Variables(table)
    with refusing_deep_nesting():
        left, right = split_sides(formula)
        response = _read_response(left, variables)
        excluded = {left_out, *response.evaluate.sources}
        dot = [name for name in table.names if name not in excluded]
        expansion = Expansion(formula, right, variables.identify, dot)
    terms = _make_terms(expansion.terms, variables, table)
    if response.label in terms.names:
        raise ValueError(f"The response {response.label!r} is also on the right of the formula.")
    return response, terms, expansion.intercept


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
