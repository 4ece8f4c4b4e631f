"""The functions and operators of R that a formula may use. Nothing else is ever run.

A value is an array of floats, a `Logical`, a `pandas.Categorical`, a `Text`, a `Matrix`, a
`Survival`, or a str.
"""

import functools
import inspect
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import read_numerals, shortened, warn, warn_of_unread

from .syntax import Call, Name, Node, Operation, deparse, number_text

_HIGHEST_DEGREE = 1024  # even 2 overflows past it
_INTEGER = re.compile(r"-?[1-9][0-9]{0,9}")
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d")


@dataclass(frozen=True)
class Logical:
    values: np.ndarray  # 0, 1 or NaN


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray
    suffixes: list[str]


@dataclass(frozen=True)
class Survival:
    values: np.ndarray  # the times, and beside them 1 for an event or 0


class Text(pd.Categorical):
    """A character vector. A model codes it as a factor, but it has no codes of its own."""


def numbers(value: Any) -> np.ndarray:
    if isinstance(value, Logical):
        return value.values
    if isinstance(value, Matrix) and len(value.suffixes) == 1:
        return value.values[:, 0]
    if isinstance(value, Matrix):
        raise ValueError("arithmetic on a matrix is not supported")
    if isinstance(value, Survival):
        raise ValueError("Surv() can only be the response of coxph")
    if isinstance(value, pd.Categorical | str):
        raise ValueError("numbers are needed, not a factor or text")
    return np.asarray(value, np.float64)


def level_text(level: Any) -> str:
    if isinstance(level, bool | np.bool_):
        return "TRUE" if level else "FALSE"
    return number_text(float(level)) if isinstance(level, float | np.floating) else str(level)


def text_factor(values: Iterable[Any]) -> Text:
    """Levels in dictionary order, a A b B, as in R's usual locales."""
    factor = pd.Categorical([None if pd.isna(v) else level_text(v) for v in values])
    ordered = sorted(factor.categories, key=lambda level: (level.casefold(), level.swapcase()))
    return Text(factor.reorder_categories(ordered))


def _as_factor(x: Any) -> pd.Categorical:
    if isinstance(x, pd.Categorical):
        return pd.Categorical(x)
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
    return factor.as_ordered() if _switch(ordered, "ordered") else factor.as_unordered()


def _relevel(x: Any, ref: Any) -> pd.Categorical:
    is_factor = isinstance(x, pd.Categorical) and not x.ordered
    if not (is_factor and isinstance(ref, str) and ref in x.categories):
        raise ValueError("relevel needs an unordered factor and the name of one of its levels")
    return _as_factor(x).reorder_categories([ref, *x.categories.drop(ref)])


def _as_numeric(x: Any) -> np.ndarray:
    """Only a factor gives its codes. Text is read as numbers."""
    if isinstance(x, Text | str):
        factor = _as_factor(x).remove_unused_categories()
        values, unread = read_numerals(factor.categories)
        warn_of_unread(unread)
        return np.append(values, np.nan)[factor.codes].reshape(np.shape(x))
    return np.where(x.codes < 0, np.nan, x.codes + 1.0) if hasattr(x, "codes") else numbers(x)


def _log(x: Any, base: Any = math.e) -> np.ndarray:
    x, base = numbers(x), numbers(base)
    # Exact at the powers of the usual bases, as R is.
    return np.select([base == 10, base == 2], [np.log10(x), np.log2(x)], np.log(x) / np.log(base))


def _compares_as_text(*sides: Any) -> bool:
    """Truth values and numbers are matched as text only against text."""
    texts = [side for side in sides if isinstance(side, pd.Categorical | str)]
    # A column of dates arrives as numbers, which no written date would ever equal.
    if len(texts) == 1 and any(map(_DATE.match, _as_factor(texts[0]).categories)):
        raise ValueError("dates cannot be compared with text; add the comparison as a column")
    for text, other in itertools.permutations(sides):
        if isinstance(text, Text | str) and not isinstance(other, Text | str):
            _refuse_other_spellings(_as_factor(text).categories, set(_as_factor(other).categories))
    return bool(texts)


def _refuse_other_spellings(texts: Iterable[str], levels: set[str]) -> None:
    """R would match these to integers and dates, which here are doubles and times."""
    for text in texts:
        ours = number_text(float(text)) if _INTEGER.fullmatch(text) else f"{text} 00:00:00"
        if ours in levels and text not in levels:
            raise ValueError(f"the value {text!r} is spelt {ours!r} here")


def _is_in(x: Any, table: Any) -> Logical:
    textual = _compares_as_text(x, table)
    left, right = (_texts(s) if textual else np.atleast_1d(numbers(s)) for s in (x, table))
    found = pd.Index(left).isin(right) * 1.0
    return Logical(found.reshape(np.shape(getattr(x, "values", x))[:1]))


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
    if x.ndim != 1 or degree.ndim or not 1 <= degree <= _HIGHEST_DEGREE or degree % 1:
        raise ValueError(f"poly takes one variable and a whole degree from 1 to {_HIGHEST_DEGREE}")
    powers = np.arange(1, int(degree) + 1)
    if _switch(raw, "raw"):
        return Matrix(x[:, None] ** powers, list(map(str, powers)))
    if not np.isfinite(x).all():
        raise ValueError("poly allows no missing or infinite values")
    if degree >= len(np.unique(x)):
        raise ValueError("the degree must be less than the number of distinct values")
    return Matrix(orthonormal_powers(x, int(degree)), list(map(str, powers)))


def _switch(value: Any, name: str) -> bool:
    if (value := numbers(value)).size != 1 or np.isnan(value).any():
        raise ValueError(f"{name} must be TRUE or FALSE")
    return bool(value.item())


def _scale(x: Any, center: Any = True, scale: Any = True) -> np.ndarray:
    """Each of `center` and `scale` is a truth value or a number."""
    x = numbers(x)
    if numbers(center).size != 1 or numbers(scale).size != 1:
        raise ValueError("center and scale must each be TRUE, FALSE or one number")
    if isinstance(center, bool | Logical):
        center = np.nansum(x) / (~np.isnan(x)).sum() if _switch(center, "center") else 0
    x = x - numbers(center)
    if isinstance(scale, bool | Logical):
        spread = np.sqrt(np.nansum(x**2) / max(1, (~np.isnan(x)).sum() - 1))
        scale = spread if _switch(scale, "scale") else 1
    return x / numbers(scale)


def _combine(*items: Any) -> Any:
    if any(isinstance(item, str) for item in items):
        if any(type(item) is pd.Categorical for item in items):
            raise ValueError("c cannot join a factor to text")
        return text_factor(np.concatenate([_texts(item) for item in items]))
    values = np.hstack([numbers(item) for item in items])
    return Logical(values) if all(isinstance(item, Logical) for item in items) else values


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    test = numbers(test)
    if any(np.size(getattr(branch, "values", branch)) > test.size for branch in (yes, no)):
        raise ValueError("the test of ifelse must have a value for each row")
    if isinstance(yes, str | Text) and isinstance(no, str | Text):
        chosen = np.where(test, _texts(yes), _texts(no))
        return text_factor(np.where(np.isnan(test), None, chosen))  # type: ignore[call-overload]
    values = np.where(np.isnan(test), np.nan, np.where(test, numbers(yes), numbers(no)))
    # A branch that no row takes has no say in the type.
    taken = [side for side, rows in ((yes, np.abs(test) > 0), (no, test == 0)) if rows.any()]
    return Logical(values) if all(isinstance(side, Logical) for side in taken) else values


def _cbind(node: Call, values: list[Any]) -> Matrix:
    if not values:
        raise ValueError("cbind needs columns")
    names = [key or (part.name if isinstance(part, Name) else "") for key, part in node.arguments]
    columns = np.column_stack(np.broadcast_arrays(*map(numbers, values)))
    return Matrix(columns, names if any(names) else [str(i + 1) for i in range(len(names))])


def _surv(time: Any, time2: Any = None, event: Any = None) -> Survival:
    if time2 is not None and event is not None:
        raise ValueError("(start, stop] intervals are not supported; use Surv(time, status)")
    status = event if time2 is None else time2
    if isinstance(status, pd.Categorical | str):
        raise ValueError('the status is a factor or text; name the event, as in status == "dead"')
    time = numbers(time)
    status = np.ones_like(time) if status is None else numbers(status)
    if time.ndim != 1 or status.shape != time.shape:
        raise ValueError("time and status must each have one value for each row")
    codes = set(np.unique(status[~np.isnan(status)]))
    if not (codes <= {0, 1} or codes <= {1, 2}):
        raise ValueError(
            "the status must be 0/1, 1/2 or logical; name the event, as in status == 2"
        )
    return Survival(np.column_stack([time, status - (2 in codes)]))


def _strata(node: Call, values: list[Any]) -> pd.Categorical:
    """The combinations that occur, named as in R. The first variable varies slowest."""
    if not values or any(key for key, _ in node.arguments):
        raise ValueError("strata takes one or more variables, and no named arguments")
    factors = [_as_factor(value) for value in values]
    levels = [list(factor.categories) for factor in factors]
    if not all(isinstance(value, pd.Categorical) for value in values):
        for i, (_, part) in enumerate(node.arguments):
            width = max(map(len, levels[i]), default=0) if i else 0
            levels[i] = [f"{deparse(part)}={level:{width}}" for level in levels[i]]
    codes = np.column_stack([factor.codes for factor in factors])
    complete, combined = (codes >= 0).all(axis=1), np.full(len(codes), -1)
    cells, inverse = np.unique(codes[complete], axis=0, return_inverse=True)
    combined[complete] = inverse.ravel()
    names = [", ".join(map(operator.getitem, levels, cell)) for cell in cells]
    return pd.Categorical.from_codes(combined, names)


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Logical]:
    def apply(left: Any, right: Any) -> Logical:
        textual = _compares_as_text(left, right)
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


def _statistic(function: Callable[[np.ndarray], Any], fewest: int = 1) -> Callable[..., Any]:
    def apply(x: Any, *, na_rm: Any = False) -> Any:
        x = numbers(x)
        x = x[~np.isnan(x)] if _switch(na_rm, "na.rm") else x
        if x.size < fewest:
            raise ValueError("a statistic has too few values")
        return function(x)

    return apply


_SAME_IN_NUMPY = "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign", "floor"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(getattr(np, name)) for name in (*_SAME_IN_NUMPY, "sin", "cos", "tan")},
    **{name: _statistic(getattr(np, name)) for name in ("mean", "median", "min", "max", "sum")},
    "sd": _statistic(functools.partial(np.std, ddof=1), 2),
    "I": lambda x: x,
    "offset": lambda object: numbers(object),
    "log": _log,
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
    "as.character": lambda x: text_factor(_texts(x)),
    "ifelse": _ifelse,
    "c": _combine,
    "cbind": _cbind,
    "Surv": _surv,
    "strata": _strata,
}
_NAMED_BY_ARGUMENTS = _cbind, _strata
_NOT_DEFINED_EVERYWHERE = "log", "log2", "log10", "log1p", "sqrt", "sin", "cos", "tan"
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
    ("%in%", 2): _is_in,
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
            f"The formula calls {shortened(node.function)}(), which is not supported. "
            f"Add its values as a column, or use one of: {', '.join(sorted(_FUNCTIONS))}."
        )


def operate(node: Operation, operands: list[Any]) -> Any:
    if (node.symbol, len(operands)) not in _OPERATORS:
        raise ValueError(f"the operator {node.symbol} is not supported inside a call")
    return _OPERATORS[node.symbol, len(operands)](*operands)


def call(node: Call, values: list[Any]) -> Any:
    function = _FUNCTIONS[node.function]
    if function in _NAMED_BY_ARGUMENTS:
        return function(node, values)
    keys = [key and key.replace(".", "_") for key, _ in node.arguments]
    positional = [value for key, value in zip(keys, values, strict=True) if not key]
    named = {key: value for key, value in zip(keys, values, strict=True) if key}
    if len(positional) + len(named) < len(values):
        raise ValueError(f"{node.function} is given one argument twice")
    try:
        inspect.signature(function).bind(*positional, **named)
    except TypeError as error:
        raise ValueError(f"these arguments of {node.function} are not supported") from error
    result = function(*positional, **named)
    if node.function in _NOT_DEFINED_EVERYWHERE:
        _warn_if_undefined(node, values, result)
    return result


def _warn_if_undefined(node: Call, arguments: list[Any], result: np.ndarray) -> None:
    undefined = np.isnan(result)
    for argument in arguments:
        undefined = undefined & ~np.isnan(numbers(argument))
    if count := np.count_nonzero(undefined):
        warn(
            f"NaNs produced: {shortened(deparse(node))} is undefined for {count} of its values, "
            "which count as missing."
        )
