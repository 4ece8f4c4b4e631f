"""Seeds, as users give them."""

from typing import Any

import numpy as np


def generator(rng: Any) -> np.random.Generator:
    """Read `rng` as SPEC 7 defines it. A whole float, as R sends, is an integer."""
    if isinstance(rng, float) and rng.is_integer():
        rng = int(rng)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}."
        ) from error


def draw_entropy(rng: Any) -> list[int]:
    """The root of all the random streams of one call."""
    return generator(rng).integers(2**63, size=2).tolist()
