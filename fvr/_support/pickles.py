"""The version that pickles carry, and how those of earlier releases open.

Format 1 has no version field. It names modules that have since moved, and this file alone knows
those names.
"""

import functools
import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

FORMAT_VERSION = 2

# Where the contents of each module of format 1 are now.
_MODULES = {
    "fvr._condensed": "fvr._design.reduced",
    "fvr._design": "fvr._design.design",
    "fvr._dask": "fvr._design.dask",
    "fvr._engine": "fvr._fit.outcome",
    "fvr._estimates": "fvr._fit.estimates",
    "fvr._formula": "fvr._input.formula.expression",
    "fvr._fvr_results": "fvr._results.splits",
    "fvr._graph": "fvr._truth.graph",
    "fvr._path_results": "fvr._results.path",
    "fvr._population": "fvr._truth.population",
    "fvr._problem": "fvr._input.problem",
    "fvr._refit": "fvr._results.refits.least_squares",
    "fvr._search_results": "fvr._results.search",
    "fvr._selection": "fvr._results.selection",
    "fvr._splits": "fvr._fit.splits",
    "fvr._statsmodels": "fvr._results.refits.ols",
    "fvr._summary": "fvr._show.summary",
    "fvr._table": "fvr._input.table",
    "fvr._terms": "fvr._input.terms",
    "fvr._truth": "fvr._truth.selections",
    "fvr._variables": "fvr._input.variables",
    "R_compat._formula": "R_compat._language.formula",
    "R_compat._frame": "R_compat._language.frame",
    "R_compat._functions": "R_compat._language.functions",
    "R_compat._lm": "R_compat._stats.lm",
    "R_compat._report": "R_compat._crosscheck.report",
    "R_compat._syntax": "R_compat._language.syntax",
}
# Classes that have another name or home than the rest of their module.
_CLASSES = {
    "fvr._condensed.Condensed": "fvr._design.reduced.ReducedDesign",
    "fvr._design.Census": "fvr._design.design.Descriptives",
    "fvr._design.LocalRows": "fvr._design.rows.LocalRows",
    "fvr._design.Units": "fvr._design.rows.Units",
    "fvr._fvr_results.Settings": "fvr._fit.splitting.Settings",
    "fvr._path_results.PathFits": "fvr._fit.least_squares.path.PathFits",
    "fvr._search_results.SearchSettings": "fvr._fit.searching.SearchSettings",
}


def _renamed(old: str, new: str) -> Callable[[dict[str, Any]], None]:
    return lambda state: state.update({new: state.pop(old)})


def _add_direct_path(state: dict[str, Any]) -> None:
    parts = state["_design"], state["_fits"], len(state["order"]), state["_ordering"], False
    state["_direct"] = importlib.import_module("fvr._results.direct").DirectPath(*parts)


def _add_rows(state: dict[str, Any]) -> None:
    state["_rows"] = importlib.import_module("fvr._results.rows").RowsAtHand(state["_refit"].design)


def _note_groups(state: dict[str, Any]) -> None:
    state["path"]._direct.grouped = getattr(state["_settings"].splits, "groups", None) is not None


# Changes to an object's attributes, made in place.
_MIGRATIONS = {
    "fvr._design.Design": _renamed("census", "descriptives"),
    "fvr._fvr_results.FVRResults": _note_groups,
    "fvr._path_results.PathFits": _renamed("condensed", "reduced"),
    "fvr._path_results.StepwiseResults": _add_direct_path,
    "fvr._search_results.SearchResults": _add_rows,
    "fvr._selection.Selection": _add_rows,
}


class Versioned:
    """Writes the format's version into a pickle, and refuses one of a later format."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("format_version", 1) > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was saved by a newer version of fvr. "
                "Update the package to open it."
            )
        vars(self).update(state)


def _find(module: str, name: str) -> Any:
    old = f"{module}.{name}"
    if not name.lstrip("_")[:1].isupper():  # pickles name classes; the rest is the import system
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, name = _CLASSES.get(old, f"{_MODULES[module]}.{name}").rpartition(".")
    current = getattr(importlib.import_module(home), name)
    if old not in _MIGRATIONS:
        return current

    def migrate(self: Any, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", current)
        _MIGRATIONS[old](state)
        vars(self).update(state)

    return type(name, (current,), {"__setstate__": migrate})


def admit_old_pickles(package: str) -> None:
    """Make a package's old module names lead to the present classes."""
    for name in _MODULES:
        if name.startswith(f"{package}."):
            module = sys.modules.setdefault(name, ModuleType(name))
            vars(module)["__getattr__"] = functools.partial(_find, name)
