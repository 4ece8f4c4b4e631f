"""Which unchosen candidates could take the place of a chosen term.

A candidate stands in for a term if it is significant in that term's place, and the term is not
clearly so beside it. It fits clearly better if it is itself clearly significant beside the term.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._design.design import Design
from .._support.pickles import Stored

_IN_PLACE, _BESIDE = -np.log(0.05), -np.log(0.01)  # as surprisals


@dataclass(frozen=True)
class StandIns(Stored):
    """Those of one term, best first."""

    terms: list[int]
    better: list[int]  # those that fit clearly better than the term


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


def best_first(
    terms: np.ndarray, in_place: np.ndarray, term_beside: np.ndarray, beside_term: np.ndarray
) -> StandIns:
    """The stand-ins, given the surprisals of the tests. Equals come in their order as given."""
    passed = np.flatnonzero((in_place > _IN_PLACE) & (term_beside < _BESIDE))
    ranked = passed[np.lexsort((terms[passed], -np.log(in_place[passed]).round(9)))]
    return StandIns(terms[ranked].tolist(), terms[ranked[beside_term[ranked] > _BESIDE]].tolist())
