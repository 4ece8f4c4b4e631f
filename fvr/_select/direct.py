"""The direct estimate: from chains of tests to chances, a curve and a choice."""

from dataclasses import dataclass

import numpy as np

from .._fit.chains import Chains
from .._support.pickles import Stored

_SAME_RATE = 1e-12
_CLEARLY_BETTER = 10  # in AIC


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
        self._chains = chains
        self.steps, self.chance = chains.steps, chains.chances(n_candidates)
        rates = self.chance.cumsum(axis=1) / np.arange(1, len(chains) + 1)
        self.curve = rates.diagonal()
        # Skip leading parts that hold a chance of 1.
        self._rates = np.where(self.chance < 1, rates, np.inf)
        self.lowest_rates = self._rates.min(axis=0, initial=np.inf)  # of a leading part, by length

    @property
    def levels(self) -> np.ndarray:
        """Every q at which the choice may change, in order."""
        return np.unique(self._rates[np.isfinite(self._rates)])

    def choice(self, q: float) -> LeadingPart:
        """Return the longest leading part within q, unless another fits clearly better.

        Of equally long ones, it is that of the lowest mean chance, and then of the shortest path.
        """
        sizes = self.sizes_within(q)
        if not sizes.any():
            return self._leading_part(0, 0)
        row = self._best_fitting(self._longest(sizes), sizes)
        return self._leading_part(row, sizes[row])

    def sizes_within(self, q: float) -> np.ndarray:
        """Return the length of each chain's longest leading part within q."""
        return np.count_nonzero(self._rates <= q, axis=1)

    def _longest(self, sizes: np.ndarray) -> int:
        longest = sizes.max()
        is_lowest = self._rates[:, longest - 1] <= self.lowest_rates[longest - 1] + _SAME_RATE
        return int(np.argmax(is_lowest & (sizes == longest)))

    def behind_choice(self, q: float) -> dict[int, int]:
        """Return the chains that decide the choice at q, each with the number of places read."""
        sizes = self.sizes_within(q)
        if not sizes.any():
            return {0: 1, int(self._rates[:, 0].argmin()): 1}
        longest = self._longest(sizes)
        row = self._best_fitting(longest, sizes)
        with_next_term = min(max(row, sizes[row]), len(sizes) - 1)
        return {own: max(sizes[own], sizes[row]) + 1 for own in (longest, row, with_next_term)}

    def _best_fitting(self, usual: int, sizes: np.ndarray) -> int:
        """Return the chain whose part has the lowest AIC, if that clearly beats the usual one."""
        chains, ends = self._chains, (np.arange(len(sizes)), sizes - 1)
        if chains.deviance is None or chains.dispersion is None or chains.rank is None:
            return usual
        deviance = chains.deviance[ends] / chains.dispersion[ends][usual]
        aic = deviance + 2 * chains.rank[ends]
        better = (sizes > 0) & (deviance < deviance[usual]) & (aic < aic[usual] - _CLEARLY_BETTER)
        if not better.any():
            return usual
        lowest = aic[better].min()
        return int(np.argmax(better & (aic <= lowest + _SAME_RATE * abs(lowest))))

    def whole_chain(self, size: int) -> LeadingPart:
        """Return the first `size` terms of the path."""
        return self._leading_part(max(size - 1, 0), size)

    def _leading_part(self, row: int, size: int) -> LeadingPart:
        """The next term comes from the first chain, from `row` on, that has any to spare."""
        if not len(self.steps):
            return LeadingPart(np.empty(0, np.intp), np.empty(0))
        steps, chance = self.steps[row, :size], self.chance[row, :size]
        longer = max(row, size)
        if longer == len(self.steps):
            return LeadingPart(steps, chance)
        first = np.argmin((self.steps[longer, :, None] == steps).any(axis=1))
        next_step, next_chance = int(self.steps[longer, first]), self.chance[longer, first]
        return LeadingPart(steps, chance, next_step, next_chance)
