"""How much single rows count for one term."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Influence:
    """One term beside some others. A row's pull is that of all its copies."""

    surprisal: float  # of the plain test, which allows for no more than overdispersion
    pulls: np.ndarray  # parts of its jackknife variance over the usual one

    @classmethod
    def none(cls, n_rows: int) -> "Influence":
        """Return that of a term which adds no rank."""
        return cls(0, np.zeros(n_rows))
