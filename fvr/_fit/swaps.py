"""Which unchosen candidates could take the place of a chosen term.

A candidate stands in for a term if it is significant in that term's place, and the term is not
clearly so beside it.
"""

from collections.abc import Sequence

import numpy as np

from .._design.design import Design

_IN_PLACE, _BESIDE = -np.log(0.05), -np.log(0.01)  # as surprisals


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


def best_first(terms: np.ndarray, in_place: np.ndarray, beside: np.ndarray) -> list[int]:
    """The stand-ins, given the surprisals of both tests. Equals come in their order as given."""
    passed = (in_place > _IN_PLACE) & (beside < _BESIDE)
    ranking = np.lexsort((terms[passed], -np.log(in_place[passed]).round(9)))
    return terms[passed][ranking].tolist()
