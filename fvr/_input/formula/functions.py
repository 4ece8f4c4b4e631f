"""The functions that a formula calls by a bare name."""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, basis_spline, poly
from formulaic.transforms.contrasts import Contrasts, CustomContrasts

from ..._support.checks import warn, whole_number
from ..numerals import read_numerals, warn_of_unread
from ..variables import Values

_MOST_RAW_POWERS = 1024  # even 2 overflows past it


class _UsedLevels(Values):
    """What R's factor gives: levels without rows have no code."""


def _categorical(data: Any, contrasts: Any = None, *, levels: Any = None) -> Values:
    """The formula function C, which leaves the encoding to `Variable`."""
    series = pd.Series(data.data if isinstance(data, Values) else data)
    values = series.astype("category")
    if levels is not None:
        values = values.cat.set_categories(levels)
        unlisted = series[values.isna() & series.notna()]
        if len(unlisted):
            raise ValueError(f"levels lacks {unlisted.iloc[0]!r}")
    if isinstance(contrasts, type):
        contrasts = contrasts()
    if contrasts is not None and not isinstance(contrasts, Contrasts):
        contrasts = CustomContrasts(contrasts)
    return Values(values, contrast=contrasts)


def _factor(x: Any, levels: Any = None) -> Values:
    values = _categorical(x, levels=levels)
    return _UsedLevels(values.data) if levels is None else values


def _as_factor(x: Any) -> Values:
    return x if isinstance(x, Values) else _categorical(x)


def _as_numeric(x: Any, *, _state: dict[str, Any]) -> pd.Series:
    """As in R: a factor gives its codes from 1, and text is read as numbers."""
    series = pd.Series(x.data if isinstance(x, Values) else x)
    if series.dtype.kind in "biuf" and "levels" not in _state:
        _state["read"] = True
        return series.astype(np.float64)
    if not _state and isinstance(series.dtype, pd.CategoricalDtype):
        used = series.cat.remove_unused_categories() if isinstance(x, _UsedLevels) else series
        _state["levels"] = used.cat.categories.tolist()
    codes, seen = pd.factorize(series)
    if "levels" in _state:
        ranks = {level: rank for rank, level in enumerate(_state["levels"], 1)}
        unseen = [level for level in seen if level not in ranks]
        if unseen:
            raise ValueError(f"the fit never saw the level {unseen[0]!r}")
        values = np.array([ranks[level] for level in seen], np.float64)
    else:
        values, unread = read_numerals(map(str, seen))
        if unread != _state.get("unread"):  # a fit computes each variable more than once
            warn_of_unread(unread)
        _state["unread"] = unread
    return pd.Series(np.append(values, np.nan)[codes])


def _log(x: Any, base: Any = None) -> Any:
    """NumPy's would take R's second argument for the place to write to."""
    if base is None:
        return np.log(x)
    if np.ndim(base) == 0 and base in (2, 10):  # exact at the powers of the base
        return np.log2(x) if base == 2 else np.log10(x)
    return np.log(x) / np.log(base)


def _poly(x: Any, degree: Any = 1, raw: Any = False, *, _state: dict[str, Any]) -> Any:
    if np.ndim(degree) or np.ndim(raw):
        raise ValueError("poly takes one variable and a degree")
    degree = whole_number(degree, "the degree")
    if raw and degree > _MOST_RAW_POWERS:
        raise ValueError(f"the degree must be at most {_MOST_RAW_POWERS}")
    if not raw and not _state and degree >= len(np.unique(x)):  # the rest would be rounding error
        raise ValueError("the degree must be less than the number of distinct values")
    return poly(x, degree, raw, _state=_state)


def _bs(x: Any, *arguments: Any, _state: dict[str, Any], **keywords: Any) -> Any:
    """Beyond its bounds, warn and continue the outermost polynomials, as R does."""
    options = inspect.signature(basis_spline).bind(x, *arguments, **keywords).arguments
    x = np.asarray(options.pop("x"), np.float64)
    if not _state and max(options.get("df") or 0, options.get("degree", 0)) > max(len(x), 100):
        raise ValueError("the spline would have more columns than there are rows")
    if "extrapolation" in options:
        return basis_spline(x, **options, _state=_state)
    is_new = bool(_state)
    basis = basis_spline(x, **options, extrapolation="clip", _state=_state)
    low, high = _state["lower_bound"], _state["upper_bound"]
    outside = (x < low) | (x > high)
    if outside.any():
        if not is_new or _state.get("warned") != x[outside].tolist():
            warn(f"Some values lie outside {low:g} to {high:g}, where bs() has to extrapolate.")
        if not is_new:  # a fit computes each variable more than once
            _state["warned"] = x[outside].tolist()
        from scipy.interpolate import BSpline

        knots, degree = np.array(_state["knots"]), options.get("degree", 3)
        # Inner knots that are tied with a bound add only columns that vanish between the bounds.
        first, surplus = ((knots == bound).sum() - degree - 1 for bound in (low, high))
        knots = knots[first : len(knots) - surplus]
        pieces = BSpline(knots, np.eye(len(knots) - degree - 1), degree)(x[outside])
        pieces = np.pad(pieces, [(0, 0), (first, surplus)])
        for number, column in basis.items():
            column[outside] = pieces[:, number]
    return basis


# PathFits that were saved may call transforms that the vocabulary no longer admits.
FUNCTIONS: dict[str, Any] = {
    **TRANSFORMS,
    "C": _categorical,
    "factor": _factor,
    "as_factor": _as_factor,
    "as_numeric": _as_numeric,
    "log": _log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "poly": _poly,
    "bs": _bs,
    "c": lambda *items: np.hstack(items).tolist(),
    "TRUE": True,
    "FALSE": False,
}
