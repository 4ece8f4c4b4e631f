"""A variable that is computed from columns."""

import ast
import copy
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.pickles import Stored
from ..limits import shortened
from ..table import Table
from ..variables import Values, series_values
from .gaps import blanked, missing_rows
from .interpreter import Interpreter, callee_name, receiver
from .operands import working_columns
from .vocabulary import FILLING, LEARNING, LOOKUPS, ROWWISE, TRANSFORMS


@dataclass
class Expression(Stored):
    """Checked code over columns. `state` keeps what transforms such as `poly` learn.

    A lag or a median sees all the rows given. Transforms learn from the rows in use alone.
    """

    label: str
    code: str  # refers to sources[i] as _column_i_
    sources: list[str]
    state: dict[str, Any] = field(default_factory=dict)

    @property
    def _tree(self) -> ast.expr:
        return _parsed(self.code)

    def _calls_only(self, functions: set[str]) -> bool:
        return bool(self.sources) and _calls_only(functions, self._tree)

    @property
    def is_rowwise(self) -> bool:
        return self._calls_only(ROWWISE)

    @property
    def is_repeatable(self) -> bool:
        return self._calls_only(ROWWISE | LEARNING)

    @property
    def inherits_gaps(self) -> bool:
        return self._calls_only((ROWWISE - FILLING) | TRANSFORMS)

    @property
    def subtracts(self) -> bool:
        nodes = list(ast.walk(self._tree))
        methods = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        has_minus = any(isinstance(node, ast.Sub) for node in nodes)
        return has_minus or not methods.isdisjoint({"sub", "subtract", "rsub", "diff"})

    def gaps(self, table: Table) -> np.ndarray:
        # The rows in use are not settled yet, so what transforms learn here is thrown away.
        state = copy.deepcopy(self.state)
        values, undefined = self._compute(table, state)
        self.state.update({k: v for k, v in state.items() if k.partition("(")[0] not in TRANSFORMS})
        return missing_rows(values, len(table)) & ~undefined

    def __call__(self, table: Table) -> Values:
        return self._compute(table, self.state)[0]

    def _compute(self, table: Table, state: dict[str, Any]) -> tuple[Values, np.ndarray]:
        rows = table.rows
        if rows is not None and self._calls_only(ROWWISE | TRANSFORMS):
            rows = None  # the other rows have no say
        table = table if rows is None else table.restricted(None)
        columns = working_columns(table, self.sources, self._tree)
        missing = missing_rows(columns, len(table))
        interpreter, shown = Interpreter(columns, len(table), rows, state), shortened(self.label)
        try:
            with np.errstate(all="ignore"):
                values = self._values(interpreter.value(self._tree))
        except Warning:
            raise
        except Exception as error:
            cause = str(error).partition("\n")[0][:200]
            raise ValueError(f"The formula's {shown} cannot be computed: {cause}") from error
        if values is None or len(values.data) != len(table):
            raise ValueError(f"The formula's {shown} does not give one value for each row.")
        if missing.any() and self._calls_only((ROWWISE - FILLING) | LEARNING):
            values = replace(values, data=blanked(values.data, missing))
        if rows is None:
            return values, interpreter.undefined
        data = values.data[rows] if isinstance(values.data, np.ndarray) else values.data.iloc[rows]
        return replace(values, data=data), interpreter.undefined[rows]

    def _values(self, result: Any) -> Values | None:
        metadata = getattr(result, "__formulaic_metadata__", None)
        result = getattr(result, "__wrapped__", result)
        if isinstance(result, Values):
            return result
        if isinstance(result, Mapping):
            result = pd.DataFrame({k: v for k, v in result.items() if str(k)[:2] != "__"})
        if np.ndim(result) == 0:
            return None
        if np.iscomplexobj(result):
            raise ValueError("it gives complex numbers")
        if np.ndim(result) == 1:
            return series_values(pd.Series(result), self.label)
        frame = pd.DataFrame(result)
        fields = getattr(metadata, "column_names", None) or frame.columns
        return Values(frame.to_numpy(np.float64), [f"{self.label}[{name}]" for name in fields])


@functools.lru_cache(maxsize=256)
def _parsed(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


def _mentions_columns(node: ast.AST) -> bool:
    return any(getattr(part, "id", "").startswith("_column_") for part in ast.walk(node))


def _calls_only(functions: set[str], root: ast.AST) -> bool:
    """Whether the columns go through nothing but operators and these functions."""
    nodes = [root]
    for node in nodes:
        if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare | ast.keyword | ast.List):
            nodes += ast.iter_child_nodes(node)
        elif isinstance(node, ast.Name) or not _mentions_columns(node):
            continue
        elif isinstance(node, ast.Call) and callee_name(node.func) in functions:
            parts = [*receiver(node.func), *node.args, *node.keywords]
            if callee_name(node.func) in LOOKUPS and any(map(_mentions_columns, parts[1:])):
                return False
            nodes += parts
        elif isinstance(node, ast.Attribute) and callee_name(node) in functions:
            nodes.append(node.value)
        else:
            return False
    return not any(isinstance(node, ast.MatMult) for node in nodes)
