"""The functions and operators of R that a formula may use. Nothing else is ever run.

A value is an array of floats, a `Logical`, a `pandas.Categorical`, a `Matrix`, or a text.
"""

import functools
import inspect
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .syntax import Call, Node, Operation, number_text


@dataclass(frozen=True)
class Logical:
    values: np.ndarray  # 0, 1 or NaN


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray
    suffixes: list[str]


def numbers(value: Any) -> np.ndarray:
    if isinstance(value, Logical):
        return value.values
    if isinstance(value, Matrix) and len(value.suffixes) == 1:
        return value.values[:, 0]
    if isinstance(value, Matrix):
        raise ValueError("arithmetic on a matrix is not supported")
    if isinstance(value, pd.Categorical | str):
        raise ValueError("numbers are needed, not a factor or text")
    return np.asarray(value, np.float64)


def level_text(level: Any) -> str:
    if isinstance(level, bool | np.bool_):
        return "TRUE" if level else "FALSE"
    return number_text(float(level)) if isinstance(level, float | np.floating) else str(level)


def text_factor(values: Iterable[Any]) -> pd.Categorical:
    """Levels in dictionary order, a A b B, as in R's usual locales."""
    factor = pd.Categorical([None if pd.isna(v) else level_text(v) for v in values])
    ordered = sorted(factor.categories, key=lambda level: (level.casefold(), level.swapcase()))
    return factor.reorder_categories(ordered)


def _as_factor(x: Any) -> pd.Categorical:
    if isinstance(x, pd.Categorical):
        return x
    if isinstance(x, str):
        return pd.Categorical([x])
    codes, levels = pd.factorize(np.atleast_1d(numbers(x)), sort=True)
    texts = [level_text(bool(level) if isinstance(x, Logical) else level) for level in levels]
    return pd.Categorical(np.array([*texts, None], object)[codes], list(dict.fromkeys(texts)))


def _texts(x: Any) -> np.ndarray:
    return np.asarray(_as_factor(x), object)


def _factor(x: Any, levels: Any = None, *, ordered: Any = None) -> pd.Categorical:
    factor = _as_factor(x).remove_unused_categories()
    if levels is not None:
        factor = factor.set_categories(list(_texts(levels)))
    if ordered is None:
        return factor
    return factor.as_ordered() if numbers(ordered) else factor.as_unordered()


def _relevel(x: Any, ref: Any) -> pd.Categorical:
    if not isinstance(x, pd.Categorical) or x.ordered or ref not in x.categories:
        raise ValueError("relevel needs an unordered factor and the name of one of its levels")
    return x.reorder_categories([ref, *x.categories.drop(ref)])


def _as_numeric(x: Any) -> np.ndarray:
    return np.where(x.codes < 0, np.nan, x.codes + 1.0) if hasattr(x, "codes") else numbers(x)


def orthonormal_powers(x: np.ndarray, degree: int) -> np.ndarray:
    """Polynomials of degrees 1 to `degree`, each with a positive leading coefficient."""
    centred, basis = x - x.mean(), np.full((1, len(x)), len(x) ** -0.5)
    for _ in range(degree):
        vector = centred * basis[-1]
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
    return basis[1:].T


def _poly(x: Any, degree: Any = 1, *, raw: Any = False) -> Matrix:
    x, degree = numbers(x), numbers(degree)
    if degree.ndim or degree < 1 or degree % 1:
        raise ValueError("poly takes one variable and a whole degree from 1")
    powers = np.arange(1, int(degree) + 1)
    if numbers(raw):
        return Matrix(x[:, None] ** powers, list(map(str, powers)))
    if not np.isfinite(x).all():
        raise ValueError("poly allows no missing or infinite values")
    if degree >= len(np.unique(x)):
        raise ValueError("the degree must be less than the number of distinct values")
    return Matrix(orthonormal_powers(x, int(degree)), list(map(str, powers)))


def _scale(x: Any, center: Any = True, scale: Any = True) -> np.ndarray:
    """Each of `center` and `scale` is a truth value or a number."""
    x = numbers(x)
    if isinstance(center, bool | Logical):
        center = np.nanmean(x) if numbers(center) else 0
    x = x - center
    if isinstance(scale, bool | Logical):
        scale = np.sqrt(np.nansum(x**2) / max(1, np.isfinite(x).sum() - 1)) if numbers(scale) else 1
    return x / scale


def _combine(*items: Any) -> Any:
    if any(isinstance(item, str) for item in items):
        return pd.Categorical(np.concatenate([_texts(item) for item in items]))
    return np.hstack([numbers(item) for item in items])


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    test = numbers(test)
    if isinstance(yes, str) and isinstance(no, str):
        return text_factor(np.where(np.isnan(test), None, np.where(test, yes, no)))  # type: ignore[call-overload]
    values = np.where(np.isnan(test), np.nan, np.where(test, numbers(yes), numbers(no)))
    return Logical(values) if isinstance(yes, Logical) and isinstance(no, Logical) else values


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Logical]:
    def apply(left: Any, right: Any) -> Logical:
        textual = any(isinstance(side, pd.Categorical | str) for side in (left, right))
        convert = _texts if textual and compare in (operator.eq, operator.ne) else numbers
        left, right = convert(left), convert(right)
        return Logical(np.where(pd.isna(left) | pd.isna(right), np.nan, compare(left, right)))

    return apply


def _connective(deciding: bool) -> Callable[[Any, Any], Logical]:
    """One operand with the deciding value settles the result, even if the other is missing."""

    def apply(left: Any, right: Any) -> Logical:
        a, b = np.abs(np.sign(numbers(left))), np.abs(np.sign(numbers(right)))
        otherwise = np.where(np.isnan(a + b), np.nan, not deciding)
        return Logical(np.where((a == deciding) | (b == deciding), deciding, otherwise))

    return apply


def _elementwise(function: Callable[[np.ndarray], Any]) -> Callable[[Any], Any]:
    return lambda x: function(numbers(x))


def _binary(function: Callable[[np.ndarray, np.ndarray], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: function(numbers(left), numbers(right))


def _statistic(function: Callable[[np.ndarray], Any]) -> Callable[..., Any]:
    def apply(x: Any, *, na_rm: Any = False) -> Any:
        x = numbers(x)
        return function(x[~np.isnan(x)] if numbers(na_rm) else x)

    return apply


_SAME_IN_NUMPY = "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign", "floor"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(getattr(np, name)) for name in (*_SAME_IN_NUMPY, "sin", "cos", "tan")},
    **{name: _statistic(getattr(np, name)) for name in ("mean", "median", "min", "max", "sum")},
    "sd": _statistic(functools.partial(np.std, ddof=1)),
    "I": lambda x: x,
    "offset": lambda object: numbers(object),
    "log": lambda x, base=np.e: np.log(numbers(x)) / np.log(numbers(base)),
    "ceiling": _elementwise(np.ceil),
    "pmin": _binary(np.minimum),
    "pmax": _binary(np.maximum),
    "poly": _poly,
    "scale": _scale,
    "factor": _factor,
    "as.factor": _as_factor,
    "ordered": functools.partial(_factor, ordered=True),
    "relevel": _relevel,
    "as.numeric": _as_numeric,
    "ifelse": _ifelse,
    "c": _combine,
}
_OPERATORS: dict[tuple[str, int], Callable[..., Any]] = {
    ("(", 1): lambda x: x,
    ("+", 1): numbers,
    ("-", 1): _elementwise(np.negative),
    ("!", 1): lambda x: Logical(1 - np.abs(np.sign(numbers(x)))),
    ("+", 2): _binary(np.add),
    ("-", 2): _binary(np.subtract),
    ("*", 2): _binary(np.multiply),
    ("/", 2): _binary(np.divide),
    ("^", 2): _binary(np.power),
    ("%%", 2): _binary(np.mod),
    ("%/%", 2): _binary(np.floor_divide),
    ("%in%", 2): lambda x, table: Logical(pd.Index(_texts(x)).isin(_texts(table)) * 1.0),
    ("==", 2): _comparison(operator.eq),
    ("!=", 2): _comparison(operator.ne),
    ("<", 2): _comparison(operator.lt),
    (">", 2): _comparison(operator.gt),
    ("<=", 2): _comparison(operator.le),
    (">=", 2): _comparison(operator.ge),
    ("&", 2): _connective(False),
    ("|", 2): _connective(True),
}


def require_supported(node: Node) -> None:
    if isinstance(node, Call) and node.function not in _FUNCTIONS:
        raise ValueError(
            f"The formula calls {node.function}(), which is not supported. "
            f"Add its values as a column, or use one of: {', '.join(sorted(_FUNCTIONS))}."
        )


def operate(node: Operation, operands: list[Any]) -> Any:
    if (node.symbol, len(operands)) not in _OPERATORS:
        raise ValueError(f"the operator {node.symbol} is not supported inside a call")
    return _OPERATORS[node.symbol, len(operands)](*operands)


def call(node: Call, values: list[Any]) -> Any:
    function = _FUNCTIONS[node.function]
    keys = [key and key.replace(".", "_") for key, _ in node.arguments]
    positional = [value for key, value in zip(keys, values, strict=True) if not key]
    named = {key: value for key, value in zip(keys, values, strict=True) if key}
    try:
        inspect.signature(function).bind(*positional, **named)
    except TypeError as error:
        raise ValueError(f"these arguments of {node.function} are not supported") from error
    return function(*positional, **named)
