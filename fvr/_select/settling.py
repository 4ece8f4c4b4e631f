"""The direct estimate of a long likelihood path, from only the fits that can affect it.

Fitting every leading part of every chain takes most of a selection's time, though nearly all of
them lie where the chances have long been 1. So those tests are only bounded. A chain is *settled*
up to some place if its chances there are the same with the strongest tests as with the weakest.
Since stronger tests only make a chain more attractive, a choice among the strongest versions is the
true one once all the chains that it rests on are settled.
"""

from collections.abc import Callable

import numpy as np

from .._fit.likelihood.chains import ChainFits
from .direct import DirectEstimate

_FIRST_PARTS = 3  # that are fitted beyond those that look as if they could be chosen
_SAME_CHANCE = 1e-13

# From an estimate to the chains that are needed, each with its number of places.
Needs = Callable[[DirectEstimate], dict[int, int]]


def settled_choice(chains: ChainFits, n_candidates: int, q: float) -> DirectEstimate:
    """Return an estimate whose choice at q is exact, as is its lowest rate if it chooses none."""
    return _settle(chains, n_candidates, lambda estimate: estimate.behind_choice(q), q)


def settled_curve(chains: ChainFits, n_candidates: int, sizes: list[int]) -> np.ndarray:
    """Return the curve, which is NaN but at these sizes."""
    needed = {size - 1: size for size in sizes if 0 < size <= len(chains)}
    curve = np.full(len(chains), np.nan)
    if needed:
        rows = list(needed)
        curve[rows] = _settle(chains, n_candidates, lambda _: needed, None).curve[rows]
    return curve


def _settle(chains: ChainFits, n_candidates: int, needs: Needs, q: float | None) -> DirectEstimate:
    fits, full = dict(chains.along_path), np.arange(1, len(chains) + 1)
    while True:
        strongest, weakest = chains.bounds(fits)
        estimate, fitted = DirectEstimate(strongest, n_candidates), chains.n_fitted(fits)
        lengths = {}
        if q is not None:  # every chain first needs the parts by which it competes
            sizes = estimate.sizes_within(q)
            enough = DirectEstimate(weakest, n_candidates).sizes_within(q) + _FIRST_PARTS
            wanted = np.minimum(sizes + 1, np.maximum(enough, fitted + _FIRST_PARTS))
            is_short = fitted < np.minimum(sizes, full)
            lengths = {row: wanted[row] for row in np.flatnonzero(is_short).tolist()}
        if not lengths:
            is_open = np.abs(weakest.chances(n_candidates) - estimate.chance) > _SAME_CHANCE
            for row, n_places in needs(estimate).items():
                if is_open[row, :n_places].any():
                    first_open = int(is_open[row].argmax())
                    lengths[row] = max(first_open + 8, 2 * fitted[row])
        if not lengths:
            return estimate
        chains.fit_parts(fits, lengths)
