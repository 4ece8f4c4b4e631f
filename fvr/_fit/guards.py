"""The two numbers that a term gets as it enters, through which its tests allow for real rows."""

from dataclasses import dataclass

import numpy as np

from .._support.pickles import Stored

# A term has a second look if its inflation is above the first, for as long as one row holds the
# second as its share of the term's leverage. So many rows are left out at most.
LOOK_INFLATION, LOOK_SHARE, LOOK_ROWS = 2, 0.1, 3
LOOK_DISCOUNT = 0.5  # of a look's statistic; all of it let too many false terms through


@dataclass(frozen=True)
class Guards(Stored):
    """By step: what divides the term's statistics, and the most residual df of its tests."""

    inflation: np.ndarray
    df_cap: np.ndarray

    @classmethod
    def none(cls, n_steps: int) -> "Guards":
        return cls(np.ones(n_steps), np.full(n_steps, np.inf))


def has_rows_to_spare(n_rows: int, rank: int) -> bool:
    """Tell whether a look may leave out one more row."""
    return n_rows > 2 * rank + 2
