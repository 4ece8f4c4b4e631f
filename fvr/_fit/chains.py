"""The tests behind the direct estimate, in the form that every family gives them."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.chances import chances
from .._core.tails import surprisals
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
    # Each test before its residual df were capped: its inflated F, its df and those residual df.
    uncapped: tuple[np.ndarray, np.ndarray, np.ndarray | float] | None = None

    @classmethod
    def none(cls) -> "Chains":
        return cls(np.empty((0, 0), np.intp), np.empty((0, 0)), np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.steps)

    def without_caps(self) -> "Chains":
        """Return the chains that the same statistics would give, were there very many groups."""
        if self.uncapped is None:
            return self
        fvalues, df, df_resid = self.uncapped
        return replace(self, surprisal=surprisals(fvalues, df, df_resid))

    def chances(self, n_candidates: int) -> np.ndarray:
        """NaN past the end of each chain."""
        sizes = np.count_nonzero(self.steps >= 0, axis=1)
        return chances(self.surprisal, self.df_resid, sizes, n_candidates)
