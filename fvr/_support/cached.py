"""A cached property without a lock.

Before Python 3.12, all instances share one lock for each property. Fits in different threads then
wait for each other, and the child of a fork may wait for ever.
"""

import contextlib
import functools
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function) -> None:  # noqa: ANN001
            super().__init__(function)
            self.lock = contextlib.nullcontext()
