"""The columns as one expression of a formula sees them."""

import ast
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import listing
from ..table import Table
from .interpreter import callee_name
from .vocabulary import FACTORS


def working_columns(table: Table, sources: list[str], tree: ast.expr) -> dict[str, pd.Series]:
    """Return copies, under their names in the code, since a function may write to its arguments."""
    makes_factor = callee_name(getattr(tree, "func", tree)) in FACTORS
    columns = {}
    for number, name in enumerate(sources):
        key, column = f"_column_{number}_", table.column(name).copy()
        if name in table.codes and not _is_made_a_factor(key, tree):
            column = _as_labels_or_codes(column, name, table.codes[name], _compared_with(key, tree))
        elif table.is_single_precision(name):
            column = _with_written_numbers(column, tree)
        columns[key] = _widened(column, makes_factor, table, name)
    return columns


def _widened(column: pd.Series, keeps_levels: bool, table: Table, name: str) -> pd.Series:
    """Small integers would overflow in silence."""
    kind = column.dtype.kind
    if kind == "f" and column.hasnans and table.is_boolean(name):
        return column.astype("boolean")
    if kind in "iuf" and not keeps_levels:
        return column.astype(np.float64)
    return column.astype(np.int64) if kind in "iu" and column.dtype.itemsize < 8 else column


def _constants(tree: ast.AST) -> list[Any]:
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]


def _with_written_numbers(column: pd.Series, tree: ast.expr) -> pd.Series:
    """Let the 99.9 of single precision, which is 99.9000015, equal the formula's 99.9."""
    for size in _constants(tree):
        if isinstance(size, float) and size < 1e38 and float(np.float32(size)) != size:
            column = column.astype(np.float64)
            column[column.abs() == float(np.float32(size))] = np.sign(column) * size
    return column


def _is_column(node: ast.AST, key: str) -> bool:
    return isinstance(node, ast.Name) and node.id == key


def _is_made_a_factor(key: str, tree: ast.expr) -> bool:
    is_factor_call = isinstance(tree, ast.Call) and callee_name(tree.func) in FACTORS
    return is_factor_call and any(_is_column(first, key) for first in getattr(tree, "args", [])[:1])


def _compared_with(key: str, tree: ast.expr) -> list[Any]:
    """Return the constants beside the column, in comparisons and in calls such as isin."""
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            parts = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and callee_name(node.func) in (".isin", ".eq", ".ne"):
            parts = [getattr(node.func, "value", node), *node.args]
        elif isinstance(node, ast.Call) and callee_name(node.func) == "np.isin":
            parts = node.args
        else:
            continue
        if any(_is_column(part, key) for part in parts):
            found += [constant for part in parts for constant in _constants(part)]
    return found


def _as_labels_or_codes(
    column: pd.Series, name: str, codes: dict[Any, Any], constants: list[Any]
) -> pd.Series:
    """A labelled column is its codes, unless it is compared with its labels."""
    texts = {constant for constant in constants if isinstance(constant, str)}
    are_codes_text = any(isinstance(code, str) for code in codes.values())
    if texts and texts.issubset(codes.values()):
        return column.map(codes).astype(object)
    if not texts and not are_codes_text:
        return column.map(codes).astype(np.float64)
    if texts == set(constants) and texts.issubset(codes):
        return column
    raise ValueError(
        f"Compare {name!r} either with its codes, {listing(list(codes.values()))}, or with its "
        f"labels, {listing(list(codes))}, and not with {listing(constants)}."
    )
