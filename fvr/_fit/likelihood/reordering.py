"""The correction of a chain whose order Wald's statistics got wrong.

Wald's statistic collapses for a term that nearly separates the outcomes (Hauck and Donner, 1977).
Such a term can be eliminated before terms that are junk. The chances pool each test with the weaker
ones before it, so that junk would then pass on the strong term's evidence.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.tails import surprisals
from .firth import FirthFit

# A likelihood ratio is understated if it is above Wald's statistic times the first plus the second.
_FACTOR, _DISTANCE = 2, 10
# A test's count is how many of the candidates would do as well by luck.
_STRONG_COUNT, _WEAK_COUNT = 0.001, 0.01


def likelihood_ratio(small: FirthFit, large: FirthFit) -> float:
    """Return that of two nested fits, over the dispersion."""
    return (small.deviance - large.deviance) / large.dispersion


def is_understated(small: FirthFit, large: FirthFit, wald: float) -> bool:
    return likelihood_ratio(small, large) > _FACTOR * wald / large.dispersion + _DISTANCE


@dataclass(frozen=True)
class Reordering:
    """`fits_of(places, sizes)` gives the fits of some leading parts of a chain in that order."""

    fits_of: Callable[[np.ndarray, Sequence[int]], list[FirthFit]]
    wald: np.ndarray  # by place in the original order
    margins: np.ndarray  # pairs of a margin's place and its interaction's
    n_candidates: int

    def places(self) -> np.ndarray:
        """Return the original places in their corrected order. Each moves at most once."""
        order, moved = np.arange(len(self.wald)), set[int]()
        while True:
            fits = self.fits_of(order, range(len(order) + 1))
            last = self._first_misplaced(order, fits, moved)
            if last is None:
                return order
            moved.add(order[last])
            order = self._moved_ahead(order, last, self._is_strong(fits))

    def _count(self, small: FirthFit, large: FirthFit) -> float:
        ratio, df = max(likelihood_ratio(small, large), 0), max(large.rank - small.rank, 1)
        return self.n_candidates * float(np.exp(-surprisals([ratio], [df])[0]))

    def _is_strong(self, fits: list[FirthFit]) -> np.ndarray:
        return np.array([self._count(*pair) for pair in itertools.pairwise(fits)]) <= _STRONG_COUNT

    def _first_misplaced(
        self, order: np.ndarray, fits: list[FirthFit], moved: set[int]
    ) -> int | None:
        """Find a strong and understated term that went before one which is weak beside it."""
        for last, place in enumerate(order.tolist()):
            small, large = fits[last], fits[last + 1]
            if place in moved or not is_understated(small, large, self.wald[place]):
                continue
            is_strong = self._is_strong(fits[: last + 2])
            if not is_strong[last]:
                continue
            model = order[: last + 1]
            held = self.margins[np.isin(self.margins[:, 1], model), 0]
            for suspect in np.flatnonzero(~is_strong & ~np.isin(model, held))[::-1]:
                (without,) = self.fits_of(np.delete(model, suspect), [last])
                if self._count(without, large) > _WEAK_COUNT:
                    return last
        return None

    def _moved_ahead(self, order: np.ndarray, last: int, is_strong: np.ndarray) -> np.ndarray:
        """Put one term and its margins ahead of the first term that is not strong."""
        own_margins = self.margins[self.margins[:, 1] == order[last], 0]
        is_moving = np.isin(order, [order[last], *own_margins])
        is_later = np.logical_or.accumulate(~is_strong & ~is_moving) & ~is_moving
        return order[np.argsort(is_later, kind="stable")]
