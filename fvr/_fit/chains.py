"""The tests behind the direct estimate, in the form that every family gives them."""

from dataclasses import dataclass

import numpy as np

from .._core.chances import chances
from .._support.pickles import Stored
from .guards import Guards


@dataclass(frozen=True)
class Chains(Stored):
    """A row for each model: its terms, strongest first, and the test that removed each.

    Terms are numbered by their order of entry, and rows are padded with -1.
    """

    steps: np.ndarray
    surprisal: np.ndarray  # -log p
    df_resid: np.ndarray
    # Of the leading part that ends at each place. Pickles of format 2 lack all that follows.
    rank: np.ndarray | None = None
    deviance: np.ndarray | None = None  # -2 log-likelihood, but for a constant
    dispersion: np.ndarray | None = None
    guards: Guards | None = None

    @classmethod
    def none(cls) -> "Chains":
        return cls(np.empty((0, 0), np.intp), np.empty((0, 0)), np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.steps)

    def chances(self, n_candidates: int) -> np.ndarray:
        """NaN past the end of each chain."""
        sizes = np.count_nonzero(self.steps >= 0, axis=1)
        return chances(self.surprisal, self.df_resid, sizes, n_candidates)
