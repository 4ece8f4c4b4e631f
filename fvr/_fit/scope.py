"""Which terms may enter or leave a model."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scope:
    """The moves that are allowed. The arrays of flags and degrees have one entry for each term."""

    addable: np.ndarray
    droppable: np.ndarray
    degrees: np.ndarray
    margins: np.ndarray  # pairs of a term and an interaction that contains it
    max_rank: int

    def adds(self, terms: list[int]) -> np.ndarray:
        """Flags for the terms whose margins are all in the model."""
        inside = self._flags(terms)
        eligible = self.addable & ~inside
        eligible[self.margins[~inside[self.margins[:, 0]], 1]] = False
        return eligible

    def drops(self, terms: list[int]) -> np.ndarray:
        """The terms that are no margin of another, by degree and then in order of entry."""
        eligible = self.droppable.copy()
        eligible[self.margins[self._flags(terms)[self.margins[:, 1]], 0]] = False
        free = np.array(terms, np.intp)[eligible[terms]]
        return free[np.argsort(self.degrees[free], kind="stable")]

    def _flags(self, terms: list[int]) -> np.ndarray:
        flags = np.zeros(len(self.degrees), bool)
        flags[terms] = True
        return flags
