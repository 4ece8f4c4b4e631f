"""The direct estimate: from chains of tests to chances, a curve and a choice."""

from dataclasses import dataclass

import numpy as np

from .._fit.chains import Chains
from .._support.pickles import Stored

_SAME_RATE = 1e-12


@dataclass(frozen=True)
class LeadingPart(Stored):
    """The leading part of a chain, and the best term that comes after it, if one does."""

    steps: np.ndarray
    chance: np.ndarray
    next_step: int | None = None
    next_chance: float = np.nan


class DirectEstimate:
    """What follows from the chains of sizes 1, 2, ... of a path."""

    def __init__(self, chains: Chains, n_candidates: int) -> None:
        self.steps, self.chance = chains.steps, chains.chances(n_candidates)
        rates = self.chance.cumsum(axis=1) / np.arange(1, len(chains) + 1)
        self.curve = rates.diagonal()
        # A term that is sure to be matched by luck never fills up what q leaves.
        self._rates = np.where(self.chance < 1, rates, np.inf)
        self.lowest_rates = self._rates.min(axis=0, initial=np.inf)  # of a leading part, by length

    def size_within(self, q: float) -> int:
        return int(np.count_nonzero(self.lowest_rates <= q))

    def choice(self, size: int) -> LeadingPart:
        """The leading part of this length with the lowest mean chance, on the shortest path."""
        row, steps, chance = 0, np.empty(0, np.intp), np.empty(0)
        if size:
            row = int(
                np.argmax(self._rates[:, size - 1] <= self.lowest_rates[size - 1] + _SAME_RATE)
            )
            steps, chance = self.steps[row, :size], self.chance[row, :size]
        return self._with_next(row, steps, chance)

    def whole_chain(self, size: int) -> LeadingPart:
        """The first `size` terms of the path."""
        if not size:
            return self.choice(0)
        return self._with_next(size, self.steps[size - 1, :size], self.chance[size - 1, :size])

    def _with_next(self, row: int, steps: np.ndarray, chance: np.ndarray) -> LeadingPart:
        """The next term comes from the first chain, from `row` on, that has any to spare."""
        if (longer := max(row, len(steps))) == len(self.steps):
            return LeadingPart(steps, chance)
        first = np.argmin(np.isin(self.steps[longer], steps))
        return LeadingPart(
            steps, chance, int(self.steps[longer, first]), self.chance[longer, first]
        )
