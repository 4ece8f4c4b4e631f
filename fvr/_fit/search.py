"""The add/drop search, by updating one factorisation. `R_compat.step` runs on it too."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from .._core.subset import Subset

_ROUNDING = 1e-11  # changes in the criterion that differ by less are equal


class Stop(Enum):
    CONVERGED = "no move lowers the criterion"
    STEP_LIMIT = "the limit on the number of moves was reached"
    PERFECT_FIT = "the fit is perfect"
    NO_RESIDUAL_DF = "the residual degrees of freedom ran out"


@dataclass(frozen=True)
class Criterion:
    """n log(SSR / n) + penalty * rank, or Mallows' Cp where the variance `scale` is given."""

    nobs: int
    penalty: float
    scale: float = 0

    def value(self, ssr: Any, rank: Any) -> Any:
        if self.scale:
            return ssr / self.scale - self.nobs + self.penalty * rank
        with np.errstate(divide="ignore"):
            return self.nobs * np.log(ssr / self.nobs) + self.penalty * rank

    def chi_square(self, explained: Any, ssr: Any) -> Any:
        """The likelihood-ratio statistic of a term that explains so much and leaves `ssr`."""
        if self.scale:
            return explained / self.scale
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.nobs * np.log1p(np.divide(explained, ssr))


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


@dataclass(frozen=True)
class Trace:
    """The moves made. `rank` and `ssr` begin with the start model."""

    terms: list[int]
    added: list[bool]
    rank: np.ndarray
    ssr: np.ndarray
    stop: Stop


def search(subset: Subset, criterion: Criterion, scope: Scope, max_moves: float) -> Trace:
    """Make the best move until none helps, and leave `subset` at the last model."""
    terms: list[int] = []
    added: list[bool] = []
    rank, ssr = [subset.rank], [subset.ssr]
    stop = Stop.CONVERGED
    while (term := _best_move(subset, criterion, scope)) is not None:
        if len(terms) >= max_moves:
            stop = Stop.STEP_LIMIT
            break
        terms.append(term)
        added.append(term not in subset.terms)
        (subset.add if added[-1] else subset.drop)(term)
        rank.append(subset.rank)
        ssr.append(subset.ssr)
    else:
        if subset.rank < criterion.nobs and subset.ssr <= subset.ssr_floor:
            stop = Stop.PERFECT_FIT
        elif subset.rank >= scope.max_rank and scope.adds(subset.terms).any():
            stop = Stop.NO_RESIDUAL_DF
    return Trace(terms, added, np.array(rank), np.array(ssr), stop)


def _best_move(subset: Subset, criterion: Criterion, scope: Scope) -> int | None:
    """Ties go to no change, then to the first drop, then to the first add."""
    best, best_change = None, 0.0
    perfect = subset.ssr <= subset.ssr_floor
    if len(drops := scope.drops(subset.terms)):
        df, rises = subset.score_drops(drops)
        if not df.all():
            return int(drops[df == 0][-1])
        changes = criterion.chi_square(rises, subset.ssr)
        if perfect:  # ratios of rounding errors mean nothing
            changes[rises <= subset.ssr_floor] = 0
        changes -= criterion.penalty * df
        if changes.min() < -_ROUNDING:
            first = np.argmax(changes <= changes.min() + _ROUNDING)
            best, best_change = int(drops[first]), changes[first]
    if not perfect and (adds := scope.adds(subset.terms)).any():
        rate = 0 if criterion.scale else criterion.penalty / criterion.nobs
        term = subset.best_add(adds, rate, criterion.penalty * criterion.scale, scope.max_rank)
        if term >= 0:
            rank, fall, ssr = subset.score_add(term)
            change = criterion.penalty * rank - criterion.chi_square(fall, ssr)
            if change < best_change - _ROUNDING:
                best = term
    return best
