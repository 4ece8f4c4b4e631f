"""Checks of single arguments, and the wording of errors and warnings."""

import difflib
import importlib
import numbers
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from .dialects import spelled


def _require_number(value: Any, name: str, kind: str) -> None:
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"{spelled(name)} must be {kind}, not {value!r}.")


def whole_number(value: Any, name: str, least: float = 1) -> int:
    """Accept 3 and 3.0, as R sends it, but not 2.5."""
    _require_number(value, name, "a whole number")
    if not float(value).is_integer():
        raise ValueError(f"{spelled(name)} must be a whole number, not {value}.")
    if value < least:
        raise ValueError(f"{spelled(name)} must be at least {least}, not {value}.")
    return int(value)


def fraction(value: Any, name: str, *, closed: bool = False) -> float:
    _require_number(value, name, "a number between 0 and 1")
    if not (0 <= value <= 1 if closed else 0 < value < 1):
        strictly = "" if closed else "strictly "
        raise ValueError(f"{spelled(name)} must lie {strictly}between 0 and 1, not {value}.")
    return float(value)


def finite(value: Any, name: str) -> float:
    _require_number(value, name, "a number")
    if not np.isfinite(value):
        raise ValueError(f"{spelled(name)} must be finite, not {value}.")
    return float(value)


def non_negative(value: Any, name: str) -> float:
    _require_number(value, name, "a number")
    if not 0 <= value < np.inf:
        raise ValueError(f"{spelled(name)} must be finite and at least 0, not {value}.")
    return float(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{spelled(name)} must be True or False, not {value!r}.")
    return bool(value)


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{spelled(name)} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def as_list(value: Any, name: str) -> list[Any]:
    """One name or position, or several."""
    if value is None:
        return []
    if isinstance(value, str | numbers.Integral):
        return [value]
    if not isinstance(value, Iterable):
        raise TypeError(f"{spelled(name)} must be a name or a list of names, not {value!r}.")
    return list(value)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists the first few."""
    names = list(known)
    by_lower_case = {other.lower(): other for other in names}
    near = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if near:
        return f"Did you mean {by_lower_case[near[0]]!r}?"
    return f"The names are {listing(names)}."


def listing(items: Sequence[Any], most: int = 8) -> str:
    shown = ", ".join(repr(item) for item in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")


def warn(message: str) -> None:
    """Warn at the line of the user's code that called the package."""
    level, frame = 1, sys._getframe()  # noqa: SLF001
    while frame.f_back and _package_of(frame) in ("fvr", "R_compat"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def optional_module(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}. "
            f'In the fvr source folder, run: pip install ".[{extra}]"'
        ) from error
