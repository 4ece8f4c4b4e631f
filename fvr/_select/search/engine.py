"""The add/drop search. `R_compat.step` runs on it too."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, Protocol

import numpy as np

from ..._fit.scope import Scope
from ..._fit.steppers import Moves, Stepper


class Stop(Enum):
    CONVERGED = "no move lowers the criterion"
    NOTHING_DUE = "no term is due to enter or to be removed"
    STEP_LIMIT = "the limit on the number of moves was reached"
    PERFECT_FIT = "the fit is perfect"
    NO_RESIDUAL_DF = "the residual degrees of freedom ran out"
    CYCLE = "the next move would return to an earlier model, and the search would go in circles"


class Rule(Protocol):
    converged: ClassVar[Stop]

    @property
    def undoes_entries(self) -> bool:
        """Whether a removal is made even if it leads back to an earlier model."""

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        """The one move to make, if any. Every one of `drops` has some df."""


def possible_adds(stepper: Stepper, scope: Scope, penalty: float | None) -> Moves:
    """Those that may be best, among the terms that add rank and fit within the scope's."""
    terms = np.flatnonzero(scope.adds(stepper.terms))
    if stepper.is_perfect or not len(terms):
        return stepper.adds(terms[:0])
    adds = stepper.leading_adds(terms, scope.max_rank, penalty)
    return adds.take((adds.df > 0) & (adds.rank <= scope.max_rank))


def first_least(values: np.ndarray, rounding: float) -> int:
    return int(np.argmax(values <= values.min() + rounding))


@dataclass(frozen=True)
class ByCriterion:
    """Lower -2 log-likelihood plus a penalty.

    That is so much for each df, or a function of the rank and the number of terms. Ties go to no
    change, then to the first drop, then to the first add.
    """

    penalty: float | Callable[[Any, Any], Any]
    converged: ClassVar[Stop] = Stop.CONVERGED
    undoes_entries: ClassVar[bool] = False

    def _worth(self, stepper: Stepper, moves: Moves, size: int) -> np.ndarray:
        """How much lower the criterion is in the larger model, which has `size` terms."""
        if not callable(self.penalty):
            return stepper.chi_square(moves) - self.penalty * moves.df
        with np.errstate(invalid="ignore"):
            cost = self.penalty(moves.rank, size) - self.penalty(moves.rank - moves.df, size - 1)
        return np.where(np.isfinite(cost), stepper.chi_square(moves) - cost, -np.inf)

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        size, best, best_change = len(stepper.terms), None, 0.0
        adds = possible_adds(stepper, scope, None if callable(self.penalty) else self.penalty)
        for moves, sign, larger in (drops, 1, size), (adds, -1, size + 1):
            if len(moves.terms):
                changes = sign * self._worth(stepper, moves, larger)
                if changes.min() < best_change - stepper.rounding:
                    first = first_least(changes, stepper.rounding)
                    best, best_change = moves.take([first]), changes[first]
        return best


@dataclass(frozen=True)
class Trace:
    """The moves made, with their tests. `rank` and `deviance` begin with the start model."""

    terms: list[int]
    added: list[bool]
    rank: np.ndarray
    deviance: np.ndarray
    statistic: np.ndarray
    surprisal: np.ndarray
    stop: Stop


def search(
    stepper: Stepper,
    rule: Rule,
    scope: Scope,
    max_moves: float,
    at_each_model: Callable[[], None] = lambda: None,
) -> Trace:
    """Make the rule's moves until it has none, and leave `stepper` at the last model."""
    terms: list[int] = []
    added: list[bool] = []
    fits, tests = [(stepper.rank, stepper.deviance)], []
    visited, stop = {frozenset(stepper.terms)}, rule.converged
    at_each_model()
    while (move := _next_move(stepper, rule, scope)) is not None:
        term = int(move.terms[0])
        model = frozenset(stepper.terms) ^ {term}
        is_cycle = model in visited and (term in model or not rule.undoes_entries)
        if len(terms) >= max_moves or is_cycle:
            stop = Stop.CYCLE if is_cycle else Stop.STEP_LIMIT
            break
        visited.add(model)
        terms.append(term)
        added.append(term in model)
        tests.append(stepper.tests(move))
        (stepper.add if added[-1] else stepper.drop)(term)
        fits.append((stepper.rank, stepper.deviance))
        at_each_model()
    else:
        if stepper.rank < stepper.nobs and stepper.is_perfect:
            stop = Stop.PERFECT_FIT
        elif stepper.rank >= scope.max_rank and scope.adds(stepper.terms).any():
            stop = Stop.NO_RESIDUAL_DF
    rank, deviance = map(np.array, zip(*fits, strict=True))
    statistic, surprisal = np.reshape(tests, (-1, 2)).T
    return Trace(terms, added, rank, deviance, statistic, surprisal, stop)


def _next_move(stepper: Stepper, rule: Rule, scope: Scope) -> Moves | None:
    """As in R, a term that adds no rank goes at once, the last of them first."""
    drops = stepper.drops(scope.drops(stepper.terms))
    if not drops.df.all():
        return drops.take(np.flatnonzero(drops.df == 0)[-1:])
    return rule.pick(stepper, scope, drops)
