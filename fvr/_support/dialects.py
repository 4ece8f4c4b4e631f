"""Advice in the terms of the front end that is running: Python, the shell or R.

A message marks each piece of Python in it with `spelled`. The rest, which may hold the names of a
user's columns, is never touched.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_translation: ContextVar[Callable[[str], str]] = ContextVar("translation", default=str)


def spelled(python: str) -> str:
    """Return an argument, a setting or a phrase as the present front end writes it."""
    return _translation.get()(python)


def setting(name: str, value: str) -> str:
    """Return, for example, family='cox' in Python and --family cox at a shell."""
    return spelled(f"{name}={value!r}")


@contextlib.contextmanager
def speaking(translate: Callable[[str], str]) -> Iterator[None]:
    token = _translation.set(translate)
    try:
        yield
    finally:
        _translation.reset(token)
