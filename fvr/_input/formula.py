"""Formulas. This is the only module that knows formulaic."""

import ast
import keyword
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.transforms import TRANSFORMS
from formulaic.transforms.contrasts import Contrasts, CustomContrasts
from formulaic.utils.stateful_transforms import stateful_eval

from .._support.checks import suggestion
from .table import Table
from .terms import Product, Terms, find_margins
from .variables import Column, Evaluator, Values, Variable, series_values

_PIECE = re.compile(r"""`([^`]*)`|("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|([^\W\d][\w.]*)|\^""")
_ALIAS = re.compile(r"_quoted_\d+_")


def _categorical(data: Any, contrasts: Any = None, *, levels: Any = None) -> Values:
    """The formula function C, which leaves the encoding to `Variable`."""
    series = pd.Series(data)
    values = series.astype("category")
    if levels is not None:
        values = values.cat.set_categories(levels)
        if len(unlisted := series[values.isna() & series.notna()]):
            raise ValueError(f"levels lacks {unlisted.iloc[0]!r}")
    if isinstance(contrasts, type):
        contrasts = contrasts()
    if contrasts is not None and not isinstance(contrasts, Contrasts):
        contrasts = CustomContrasts(contrasts)
    return Values(values, contrast=contrasts)


def _log(x: Any, base: Any = None) -> Any:
    """NumPy's would take R's second argument for the place to write to."""
    return np.log(x) if base is None else np.log(x) / np.log(base)


_ROWWISE = {"I", "C", "log", "exp10", "np.where", "np.clip", "np.round"}  # and NumPy's ufuncs
_FUNCTIONS = {**TRANSFORMS, "C": _categorical, "log": _log, "sqrt": np.sqrt, "abs": np.abs}


@dataclass
class Expression:
    """Python code over columns. `state` keeps what transforms such as `poly` learn."""

    label: str
    code: str  # refers to sources[i] as _column_i_
    sources: list[str]
    state: dict[str, Any] = field(default_factory=dict)

    @property
    def is_rowwise(self) -> bool:
        return _calls_only(_ROWWISE, ast.parse(self.code, mode="eval").body)

    @property
    def is_repeatable(self) -> bool:
        stateful = {k for k, f in TRANSFORMS.items() if hasattr(f, "__is_stateful_transform__")}
        return _calls_only(_ROWWISE | stateful, ast.parse(self.code, mode="eval").body)

    def __call__(self, table: Table) -> Values:
        scope = dict(_FUNCTIONS)
        for i, name in enumerate(self.sources):
            column = table.column(name)
            # Integers would overflow in silence, but levels keep their type.
            if column.dtype.kind in "iuf" and not self.code.startswith("C("):
                column = column.astype(np.float64)
            scope[f"_column_{i}_"] = column.copy()  # a function may write to its arguments
        try:
            with np.errstate(all="ignore"):
                values = self._values(stateful_eval(self.code, scope, None, self.state, None))
        except Exception as error:
            raise ValueError(f"The formula's {self.label} cannot be computed: {error}") from error
        if len(values.data) != len(table):
            raise ValueError(f"The formula's {self.label} does not give one value for each row.")
        return values

    def _values(self, result: Any) -> Values:
        metadata = getattr(result, "__formulaic_metadata__", None)
        result = getattr(result, "__wrapped__", result)
        if isinstance(result, Values):
            return result
        if isinstance(result, Mapping):
            result = pd.DataFrame({k: v for k, v in result.items() if str(k)[:2] != "__"})
        if np.ndim(result) < 2:
            return series_values(pd.Series(result), self.label)
        frame = pd.DataFrame(result)
        fields = getattr(metadata, "column_names", None) or frame.columns
        return Values(frame.to_numpy(np.float64), [f"{self.label}[{name}]" for name in fields])


def _calls_only(functions: set[str], node: ast.AST) -> bool:
    """Whether the columns go through nothing but operators, ufuncs and these functions."""
    if not any(isinstance(part, ast.Name) and part.id not in _FUNCTIONS for part in ast.walk(node)):
        return True
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        function = getattr(np, name[3:], None) if name.startswith("np.") else _FUNCTIONS.get(name)
        allowed = name in functions or isinstance(function, np.ufunc)
        parts: list[Any] = [*node.args, *node.keywords]
    else:
        allowed = isinstance(node, ast.Name | ast.BinOp | ast.UnaryOp | ast.Compare | ast.keyword)
        parts = list(ast.iter_child_nodes(node))
    return allowed and all(_calls_only(functions, part) for part in parts)


class _ColumnFinder(ast.NodeTransformer):
    """Swap each mention of a column for a neutral name, so that no name is ever run as code."""

    def __init__(self, table: Table, quoted: dict[str, str]) -> None:
        self.table, self.quoted = table, quoted
        self.sources: list[str] = []

    def _mention(self, name: str) -> ast.Name:
        self.table.position(name)
        if name not in self.sources:
            self.sources.append(name)
        return ast.Name(f"_column_{self.sources.index(name)}_", ast.Load())

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in _FUNCTIONS and node.id not in self.table.positions:
            return node
        return self._mention(self.quoted.get(node.id, node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        return self._mention(dotted) if dotted in self.table.positions else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub):  # NumPy would add truth values by OR
            node.left = ast.BinOp(node.left, ast.Mult(), ast.Constant(1))
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        function = node.func
        if not isinstance(function, ast.Name):
            return self.generic_visit(node)
        if function.id == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self._mention(str(node.args[0].value))
        if function.id not in _FUNCTIONS:
            raise ValueError(
                f"The formula calls {function.id!r}, which is unknown. "
                f"{suggestion(function.id, _FUNCTIONS)} You can also add the values as a column."
            )
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node


class _Reader:
    def __init__(self, formula: str, table: Table) -> None:
        self.formula, self.table = formula, table
        self.quoted: dict[str, str] = {}
        self.aliases: dict[str, str] = {}
        self.variables: dict[str, Variable] = {}
        self.text = _PIECE.sub(self._protect, formula)

    def _protect(self, match: re.Match[str]) -> str:
        """Hide odd names, and make ^ a power before Python can read it as XOR."""
        quoted, string, word = match.groups()
        if quoted is not None:
            return self._alias(quoted)
        if word is not None:
            return self._alias(word) if word in self.table.positions else word
        return string or "**"

    def _alias(self, name: str) -> str:
        """Factors are told apart by their text, so an odd name must not pass for code."""
        if all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split(".")):
            return name
        if name not in self.aliases:
            self.aliases[name] = f"_quoted_{len(self.aliases)}_"
            self.quoted[self.aliases[name]] = name
        return self.aliases[name]

    def parse(self, dot: list[str]) -> Any:
        context = {"__formulaic_variables_available__": [self._alias(name) for name in dot]}
        try:
            parsed = DefaultFormulaParser().get_terms(self.text, context=context)
        except (FormulaicError, SyntaxError) as error:
            cause = str(error).splitlines()[0]
            raise ValueError(f"The formula {self.formula!r} cannot be read: {cause}") from error
        sides = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
        if any(side is None or isinstance(side, tuple) for side in sides):
            raise ValueError(f"The formula must look like 'y ~ a + b', not {self.formula!r}.")
        return sides

    def label(self, factor: Any) -> str:
        if factor.eval_method.value == "lookup":
            return self.quoted.get(factor.expr, factor.expr)
        return _ALIAS.sub(lambda match: f"`{self.quoted[match[0]]}`", factor.expr)

    def variable(self, factor: Any) -> Variable:
        label = self.label(factor)
        if factor.expr not in self.variables:
            evaluator: Evaluator
            if factor.eval_method.value == "lookup":
                self.table.position(label)
                evaluator = Column([label])
            elif factor.eval_method.value == "python":
                finder = _ColumnFinder(self.table, self.quoted)
                code = ast.unparse(finder.visit(ast.parse(factor.expr, mode="eval")))
                evaluator = Expression(label, code, finder.sources)
            else:
                raise ValueError(f"The formula has the number {label} in a term. Use I() for that.")
            self.variables[factor.expr] = Variable(label, evaluator)
        return self.variables[factor.expr]


def read_formula(formula: Any, table: Table, left_out: str | None) -> tuple[Variable, Terms, bool]:
    """The response, the terms in order of degree, and whether there is an intercept."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ .', not {type(formula).__name__}.")
    reader = _Reader(formula, table)
    left = [factor for term in reader.parse(table.names[:2])[0] for factor in term.factors]
    if len(left) != 1:
        raise ValueError("The formula must have one response on its left. Use I() for arithmetic.")
    response = reader.variable(left[0])
    excluded = {left_out, *response.evaluate.sources}
    right = list(reader.parse([name for name in table.names if name not in excluded])[1])
    _require_known_names(reader)
    products = sorted((list(term.factors) for term in right if str(term) != "1"), key=len)

    names = [":".join(map(reader.label, factors)) for factors in products]
    if response.label in names:
        raise ValueError(f"The response {response.label!r} is also on the right of the formula.")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(
            f"{twice!r} is both a column and a term of the formula. Rename the column."
        )
    plain = np.full(len(names), -1, np.intp)
    recipes: dict[int, list[Product]] = {}
    for term, factors in enumerate(products):
        is_lookup = len(factors) == 1 and factors[0].eval_method.value == "lookup"
        if is_lookup and table.numeric[table.position(names[term])]:
            plain[term] = table.position(names[term])
        else:
            recipes[term] = [tuple(map(reader.variable, factors))]
    terms = Terms(names, table.names, True, plain, recipes, intercept_name="Intercept")
    if products and len(products[-1]) > 1:
        members = {
            term: frozenset(f.expr for f in factors) for term, factors in enumerate(products)
        }
        terms.margins = find_margins(members)
    return response, terms, len(products) < len(right)


def _require_known_names(reader: _Reader) -> None:
    """A misspelt name after a minus would otherwise leave its column in the model."""
    for token in DefaultFormulaParser().get_tokens(reader.text):
        if token.kind is not None and token.kind.value == "name" and token.token != ".":
            reader.table.position(reader.quoted.get(token.token, token.token))
