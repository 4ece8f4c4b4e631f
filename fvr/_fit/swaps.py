"""Which unchosen candidates could take the place of a chosen term.

A candidate stands in for a term if it is significant in that term's place, and the term is not
clearly so beside it. It fits clearly better if it is itself clearly significant beside the term.

With groups or imputations, each test is guarded as in a chain: the term's by its guards beside the
other chosen terms, and the candidate's by its own in the term's place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.tails import surprisals
from .._design.design import Design
from .._support.pickles import Stored
from .guards import Guards
from .neighbours import Neighbours

_IN_PLACE, BESIDE = -np.log(0.05), -np.log(0.01)  # as surprisals
LEAST_SIGNIFICANT = 3.8  # df times F is above this wherever p is under 0.05

# From some terms to the guards of the last, as it joins the others.
LastGuards = Callable[[list[int]], Guards]


@dataclass(frozen=True)
class StandIns(Stored):
    """Those of one term, best first."""

    terms: list[int]
    better: list[int]  # those that fit clearly better than the term


@dataclass(frozen=True)
class Place(Stored):
    """A chosen term and its rivals. Their log-likelihoods in its place lack one constant."""

    terms: np.ndarray
    log_ratios: np.ndarray

    @classmethod
    def of(
        cls, terms: np.ndarray, gains: np.ndarray, df: np.ndarray, sample_size: float
    ) -> "Place":
        """The chosen term comes last. Each column pays as in BIC, and a rival needs some."""
        log_ratios = gains - np.log(sample_size) / 2 * df
        log_ratios[:-1][df[:-1] == 0] = -np.inf
        return cls(terms, log_ratios)


@dataclass(frozen=True)
class Surroundings(Stored):
    """What one look at all candidates tells of a chosen model. The lists are by term."""

    stand_ins: list[StandIns]
    places: list[Place]
    neighbours: Neighbours


def has_margins(design: Design, chosen: Sequence[int], term: int) -> bool:
    """Tell whether a term may join the chosen ones."""
    margins = design.terms.margins
    own = margins[margins[:, 1] == term, 0]
    return bool(np.isin(own, [*design.problem.include, *chosen]).all())


def may_replace(design: Design, chosen: Sequence[int], term: int) -> np.ndarray:
    """Flags for the candidates that leave every interaction its margins in the term's place."""
    margins, inside = design.terms.margins, np.zeros(len(design.terms.names), bool)
    inside[[*design.problem.include, *chosen]] = True
    eligible = np.zeros_like(inside)
    if not inside[margins[margins[:, 0] == term, 1]].any():
        eligible[design.candidates] = ~inside[design.candidates]
        inside[term] = False
        eligible[margins[~inside[margins[:, 0]], 1]] = False
    return eligible


class Tests(NamedTuple):
    """One test of each of some candidates. With infinite residual df, it is a chi-square test."""

    fvalues: np.ndarray
    df: np.ndarray
    df_resid: np.ndarray

    def take(self, which: np.ndarray) -> "Tests":
        return Tests(*(values[which] for values in self))

    def surprisals(self, guards: Guards | None = None) -> np.ndarray:
        if guards is None:
            return surprisals(*self)
        df_resid = np.minimum(self.df_resid, guards.df_cap)
        return surprisals(self.fvalues / guards.inflation, self.df, df_resid)


class Swaps(NamedTuple):
    """Some candidates for the place of one term."""

    candidates: np.ndarray
    in_place: Tests  # of the candidate, without the term
    term_beside: Tests  # of the term, beside the candidate
    beside_term: Tests  # of the candidate, beside the term

    def take(self, which: np.ndarray) -> "Swaps":
        return Swaps(self.candidates[which], *(tests.take(which) for tests in self[1:]))


def term_guards(chosen: Sequence[int], term: int, last_guards: LastGuards | None) -> Guards:
    """Return those of a term beside the other chosen ones."""
    if last_guards is None:
        return Guards.none(1)
    return last_guards([*(other for other in chosen if other != term), term])


def best_first(
    swaps: Swaps, chosen: Sequence[int], term: int, of_term: Guards, last_guards: LastGuards | None
) -> StandIns:
    """Return the stand-ins of a term. Equals come in their order as given."""
    swaps = swaps.take(swaps.in_place.surprisals() > _IN_PLACE)
    rest, of_candidates = [other for other in chosen if other != term], None
    swaps = swaps.take(swaps.term_beside.surprisals(of_term) < BESIDE)
    if last_guards is not None and len(swaps.candidates):
        each = [last_guards([*rest, candidate]) for candidate in swaps.candidates.tolist()]
        inflations = np.concatenate([guards.inflation for guards in each])
        of_candidates = Guards(inflations, np.concatenate([guards.df_cap for guards in each]))
    in_place = swaps.in_place.surprisals(of_candidates)
    is_better = swaps.beside_term.surprisals(of_candidates) > BESIDE
    passed = np.flatnonzero(in_place > _IN_PLACE)
    ranked = passed[np.lexsort((swaps.candidates[passed], -np.log(in_place[passed]).round(9)))]
    terms = swaps.candidates[ranked]
    return StandIns(terms.tolist(), terms[is_better[ranked]].tolist())
