"""Import libraries on first use, without harm to the environment or to a fork."""

import contextlib
import importlib
import os
import sys
from collections.abc import Iterator
from typing import Any

# threadpoolctl, joblib and scikit-learn set these on import, and child processes would inherit
# them. The first silences OpenMP's check for a second copy of itself.
_SET_ON_IMPORT = "KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK"
_IMPORTED_ON_FIRST_USE = "fvr", "joblib", "psutil", "threadpoolctl", "tqdm"


@contextlib.contextmanager
def environment_kept() -> Iterator[None]:
    unset = [name for name in _SET_ON_IMPORT if name not in os.environ]
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def import_without_trace(module: str) -> Any:
    with contextlib.nullcontext() if module in sys.modules else environment_kept():
        return importlib.import_module(module)


def _finish_imports() -> None:
    """Wait for those of other threads, since the child of a fork would wait for them for ever."""
    for name in list(sys.modules):
        if name.partition(".")[0] in _IMPORTED_ON_FIRST_USE:
            with contextlib.suppress(ImportError):
                importlib.import_module(name)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_finish_imports)
