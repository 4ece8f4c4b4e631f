"""Compute checked code on whole columns, so that a missing value never passes for a value."""

import ast
import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..variables import Values
from .functions import FUNCTIONS
from .gaps import blanked, for_numpy, missing_rows, tidy, with_rows, without_rows
from .vocabulary import (
    CHOOSING,
    ELEMENTWISE,
    LEARNING,
    LOOKUPS,
    MODULES,
    RANKINGS,
    SUMMARIES,
    TRANSFORMS,
    UFUNCS,
)

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.Invert: operator.invert,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_COLLECTIONS: dict[type, type] = {ast.List: list, ast.Tuple: tuple, ast.Set: set}
_NEED_COMPLETE_ROWS = ELEMENTWISE | TRANSFORMS | SUMMARIES | RANKINGS
SYNTAX = (
    *(ast.Name, ast.Constant, ast.Attribute, ast.Call, ast.keyword, ast.Load, ast.Dict, ast.IfExp),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.Subscript, ast.Slice),
    *_ARITHMETIC,
    *_LOGIC,
    *_COMPARISONS,
    *_COLLECTIONS,
)


def callee_name(node: ast.AST) -> str:
    """A function's or attribute's name in the vocabulary: log, np.log, .shift or .str.len."""
    if not isinstance(node, ast.Attribute):
        return getattr(node, "id", "")
    owner = callee_name(node.value)
    is_module = owner.partition(".")[0] in MODULES and owner not in UFUNCS
    is_text_method = owner == ".str" and f".str.{node.attr}" in ELEMENTWISE
    return f"{owner if is_module or is_text_method else ''}.{node.attr}"


def receiver(node: ast.AST) -> list[ast.expr]:
    """The column whose method this is, if it is one."""
    name = callee_name(node)
    if not isinstance(node, ast.Attribute) or name[0] != ".":
        return []
    return receiver(node.value) if name.startswith(".str.") else [node.value]


class Interpreter:
    """One computation. `undefined` marks the rows where it made NaN of values, as log(-1) does."""

    def __init__(
        self,
        columns: Mapping[str, pd.Series],
        n_rows: int,
        rows_in_use: np.ndarray | None,
        state: dict[str, Any],
    ) -> None:
        self.columns, self.n_rows, self.state = columns, n_rows, state
        self.unused = np.full(n_rows, rows_in_use is not None)
        if rows_in_use is not None:
            self.unused[rows_in_use] = False
        self.undefined = np.zeros(n_rows, bool)

    def value(self, node: Any) -> Any:
        match node:
            case None:
                return None
            case ast.Constant():
                return node.value
            case ast.Name():
                return self.columns[node.id] if node.id in self.columns else FUNCTIONS[node.id]
            case ast.Attribute():
                return getattr(self.value(node.value), node.attr)
            case ast.Call():
                return tidy(self._call(node))
            case ast.BinOp():
                return self._operate(type(node.op), self.value(node.left), self.value(node.right))
            case ast.UnaryOp():
                return self._operate(type(node.op), self.value(node.operand))
            case ast.Compare():
                sides = self.value(node.left), self.value(node.comparators[0])
                return self._operate(type(node.ops[0]), *sides)
            case ast.Subscript():
                return self.value(node.value)[self.value(node.slice)]
            case ast.Slice():
                return slice(*map(self.value, (node.lower, node.upper, node.step)))
            case ast.IfExp():
                return self.value(node.body if self.value(node.test) else node.orelse)
            case ast.Dict():
                keys, values = map(self.value, node.keys), map(self.value, node.values)
                return dict(zip(keys, values, strict=True))
        return _COLLECTIONS[type(node)](map(self.value, node.elts))

    def _missing(self, value: Any) -> np.ndarray:
        return missing_rows(value, self.n_rows)

    def _operate(self, sign: type, *given: Any) -> Any:
        operands = [value.data if isinstance(value, Values) else value for value in given]
        kinds = {_kind(value) for value in operands}
        if sign in _LOGIC:
            return tidy(_LOGIC[sign](*(operands if kinds == {"i"} else map(_truth, operands))))
        missing = self._missing(operands)
        if sign in _COMPARISONS:
            if "text" in kinds and kinds & set("bif"):
                raise ValueError("it compares text with a number")
            return blanked(_COMPARISONS[sign](*operands), missing)
        if sign is ast.Pow and all(isinstance(value, int) for value in operands):
            float(operands[0]) ** operands[1]  # overflows at once, where integers would take hours
        if not (sign is ast.Mult and kinds == {"b"} and not missing.any()):
            operands = [_number(value) for value in operands]
        result = tidy(_ARITHMETIC[sign](*operands))
        self.undefined |= self._missing(result) & ~missing
        return result

    def _call(self, node: ast.Call) -> Any:
        name, owner = callee_name(node.func), receiver(node.func)
        arguments = [self.value(argument) for argument in (*owner, *node.args)]
        keywords = {str(argument.arg): self.value(argument.value) for argument in node.keywords}
        function = functools.partial(_call_method, name[1:]) if owner else self.value(node.func)
        if name in LEARNING:
            state = self.state.setdefault(ast.unparse(node), {})
            function = functools.partial(function, _state=state)
        if name in CHOOSING and len(arguments) > len(owner):
            missing = self._missing(arguments[len(owner)])
            arguments[len(owner)] = _settled(arguments[len(owner)])
            return blanked(function(*map(for_numpy, arguments), **keywords), missing)
        if name in _NEED_COMPLETE_ROWS:
            return self._on_complete_rows(name, function, arguments, keywords)
        if name.startswith("np."):
            arguments = for_numpy(arguments)
        return function(*arguments, **keywords)

    def _on_complete_rows(
        self, name: str, function: Any, arguments: list[Any], keywords: dict[str, Any]
    ) -> Any:
        n_columns = 1 if name in LOOKUPS | LEARNING else None
        columns = arguments[:n_columns]
        if name == "log" or _lacks_integer_form(function):
            columns = [_number(column) for column in columns]
        left_out = missing = self._missing(columns if n_columns else [columns, keywords])
        if name in TRANSFORMS and columns and _kind(columns[0]) == "f" and np.ndim(columns[0]) == 1:
            left_out = missing | np.isinf(np.asarray(columns[0]))  # it would spoil every row
        if name in TRANSFORMS and self.unused.any():
            learnt_from = without_rows(columns, left_out | self.unused)
            function(*learnt_from, *arguments[1:], **keywords)
            if name == "bs":  # it would warn of rows that nobody needs
                left_out = left_out | self.unused
        keywords = keywords if n_columns else without_rows(keywords, left_out)
        result = function(*without_rows(columns, left_out), *arguments[len(columns) :], **keywords)
        if name in SUMMARIES and np.ndim(columns[0]) == 1:
            return result
        result = with_rows(result, left_out)
        self.undefined |= self._missing(result) & ~missing
        return result


def _call_method(path: str, owner: Any, /, *arguments: Any, **keywords: Any) -> Any:
    return operator.attrgetter(path)(owner)(*arguments, **keywords)


def _kind(value: Any) -> str:
    """b, i or f for truth values, integers and floats; otherwise "text" or "other"."""
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        value = value.dtype.categories
    if isinstance(value, bool | int | float | str):
        value = np.asarray(float(value) if type(value) is int and abs(value) >= 2**63 else value)
    kind = getattr(getattr(value, "dtype", None), "kind", "other")
    if kind in "OUT":
        return "text" if pd.api.types.infer_dtype(np.ravel(value)) == "string" else "other"
    return {"b": "b", "i": "i", "u": "i", "f": "f"}.get(kind, "other")


def _is_factor(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def _number(value: Any) -> Any:
    """NumPy would add truth values by OR, and pandas negates them by NOT."""
    return tidy(value * 1) if _kind(value) == "b" and not _is_factor(value) else value


def _lacks_integer_form(function: Any) -> bool:
    """NumPy would compute such a function of truth values in half precision."""
    return isinstance(function, np.ufunc) and function.types[0].startswith("e")


def _truth(value: Any) -> Any:
    if _kind(value) not in ("b", "i", "f") or _is_factor(value):
        raise ValueError("&, | and ! need truth values or numbers")
    if np.ndim(value) == 0:
        return np.bool_(value)
    return value if _kind(value) == "b" else blanked(value != 0, missing_rows(value, len(value)))


def _settled(condition: Any) -> Any:
    """A condition that is false where it is missing."""
    if isinstance(condition, list | tuple):
        return [_settled(part) for part in condition]
    if isinstance(condition, pd.Series) and condition.dtype == "boolean":
        return condition.fillna(False).astype(bool)
    return condition
