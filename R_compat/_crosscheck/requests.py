"""What R needs to repeat a call: its arguments, the calls that it rests on, and their data."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._language.functions import Logical, Text
from .._language.syntax import Call, Name, Node, Operation, parse, walk
from .._stats.coxph import CoxFit
from .._stats.glm import GlmFit
from .._stats.lm import Fit, Origin


def counted_rows(fit: Fit) -> np.ndarray:
    """Flags for the rows of the data. R gets none of weight zero, since it would count them."""
    sample, weights = fit._sample, fit._sample.frame.weights
    counted = np.ones(len(sample.frame.index), bool) if weights is None else weights > 0
    if isinstance(fit, GlmFit):
        counted[sample.rows] = fit._family.read(sample, fit._formula.response).prior > 0
    return counted


def _column(value: Any, is_read: bool, rows: np.ndarray | None) -> dict[str, Any]:
    """Text goes as a factor, so that R's locale cannot reorder it, unless a function reads it.

    Such a factor keeps only the levels of any `rows`.
    """
    if isinstance(value, Logical):
        return {"kind": "logical", "values": value.values}
    if not isinstance(value, pd.Categorical):
        return {"kind": "numeric", "values": value}
    kind = "ordered" if value.ordered else "factor"
    if isinstance(value, Text) and is_read:
        kind = "text"
    elif isinstance(value, Text) and rows is not None:
        value = value.set_categories(value[rows].remove_unused_categories().categories)
    return {"kind": kind, "values": value.codes + 1.0, "levels": list(value.categories)}


def _expressions(value: Any) -> list[Node]:
    """The formulas and labels among a call's arguments."""
    if isinstance(value, str):
        return [parse(value)]
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [node for part in parts for node in _expressions(part)]


def _unwrapped(node: Node) -> Node:
    if isinstance(node, Operation) and node.symbol == "(":
        return _unwrapped(node.operands[0])
    if isinstance(node, Call) and node.function == "I" and node.arguments:
        return _unwrapped(node.arguments[0][1])
    return node


def request_for(
    origin: Origin, fit: Fit | None = None, later: Iterable[Node] = ()
) -> dict[str, Any]:
    """`later` holds the expressions of the calls that rest on this one."""
    if fit is None or origin.fits:
        later = [*later, *_expressions(origin.arguments.get("scope"))]
        fits = tuple(request_for(inner._origin, inner, later) for inner in origin.fits)
        return {"name": origin.function, "fits": fits, "arguments": origin.arguments}
    frame = fit._sample.frame
    nodes = [node for root in (*fit._formula.variables.values(), *later) for node in walk(root)]
    used = {node.name for node in nodes if isinstance(node, Name)}
    read = {
        _unwrapped(argument)
        for node in nodes
        if isinstance(node, Call) and node.function in ("as.numeric", "ifelse")
        for _, argument in node.arguments
    }
    rows = fit._sample.rows if isinstance(fit, CoxFit) else None  # coxph drops no levels itself
    columns = {
        name: _column(frame.column(name), Name(name) in read, rows)
        for name in frame.table.names
        if name in used
    }
    data = {"columns": columns, "weights": frame.weights, "counted": counted_rows(fit)}
    return {"name": origin.function, **origin.arguments, **data}
