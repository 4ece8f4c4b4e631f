"""How results are pickled, and how the pickles of earlier releases open.

A pickle of format 3 names no module of this package but `fvr` itself. It holds each object as a
kind, which never changes, and a dict of its fields. Formats 1 and 2 name each class by its module.
"""

import functools
import importlib
import sys
from types import ModuleType
from typing import Any, SupportsIndex

from .pickle_names import FORMER_CLASSES, FORMER_MODULES, HOMES, RENAMED_FIELDS

FORMAT_VERSION = 3

_KINDS = {home: kind for kind, home in HOMES.items()}


def _class_at(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def _require_known(version: int, subject: str) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {subject} was saved by a newer version of fvr. Update the package to open it."
        )


def _restore(kind: str, version: int, *arguments: Any) -> Any:
    """Make an object of a kind: from its arguments, or else empty, for its fields to follow."""
    _require_known(version, "object")
    cls = _class_at(HOMES[kind])
    return cls(*arguments) if arguments else cls.__new__(cls)


_restore.__module__ = "fvr"  # which is where pickles look for it


def stored_call(kind: str, *arguments: Any) -> tuple[Any, tuple[Any, ...]]:
    """Return what `__reduce__` must, for an object that is made again from its arguments."""
    return _restore, (kind, FORMAT_VERSION, *arguments)


class Stored:
    """An object that is pickled under its kind. A user's subclass keeps its own name."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        kind = _KINDS.get(f"{type(self).__module__}.{type(self).__qualname__}")
        if kind is None:
            return super().__reduce_ex__(protocol)
        fields = super().__reduce_ex__(2)[2]
        return *stored_call(kind), fields


class Versioned(Stored):
    """An object that users hold. Its fields carry the format's version."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("format_version", 1)
        _require_known(version, type(self).__name__)
        vars(self).update(self._from_format_2(state) if version <= 2 else state)

    @staticmethod
    def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
        """Return the present fields, given those of format 1 or 2."""
        return state


class Former:
    """The fields of an object whose class is gone, for a migration to read."""


def _find(module: str, name: str) -> Any:
    old = f"{module}.{name}"
    if old not in FORMER_CLASSES and not (module in FORMER_MODULES and _is_class_name(name)):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    current = _class_at(FORMER_CLASSES.get(old) or f"{FORMER_MODULES[module]}.{name}")
    if old not in RENAMED_FIELDS:
        return current

    def migrate(self: Any, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", current)
        for field, value in state.items():
            vars(self)[RENAMED_FIELDS[old].get(field, field)] = value

    return type(name, (current,), {"__setstate__": migrate})


def _is_class_name(name: str) -> bool:
    return name.lstrip("_")[:1].isupper()


def admit_old_pickles(package: str) -> None:
    """Make a package's old names lead to the present classes.

    Call it once the package is imported, so that a module which still exists is not replaced.
    """
    modules = {*FORMER_MODULES, *(old.rpartition(".")[0] for old in FORMER_CLASSES)}
    for name in modules:
        if name.startswith(f"{package}."):
            module = sys.modules.setdefault(name, ModuleType(name))
            vars(module)["__getattr__"] = functools.partial(_find, name)
