"""Donors for missing values: observed rows whose predicted values are nearest."""

import numpy as np

N_DONORS = 5
_DIGITS = 9  # predictions that agree to so many digits of their spread are tied


def _one_of_nearest(
    ordered: np.ndarray, wanted: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return, for each wanted value, the place of one of its nearest among values in order."""
    count = min(N_DONORS, len(ordered))
    # The nearest are consecutive. A run moves on while the value that it gains is the nearer.
    midpoints = (ordered[: len(ordered) - count] + ordered[count:]) / 2
    return np.searchsorted(midpoints, wanted) + rng.integers(count, size=len(wanted))


def _anywhere_in_tie(keys: np.ndarray, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Replace each place by one that is tied with it, with the weights of a Bayesian bootstrap.

    Otherwise all gaps in one cell of some factors would be filled from the same five rows.
    """
    first = np.searchsorted(keys, keys[places], side="left")
    end = np.searchsorted(keys, keys[places], side="right")
    if (end - first == 1).all():
        return places
    totals = np.append(0, rng.exponential(size=len(keys)).cumsum())
    drawn = totals[first] + rng.random(len(places)) * (totals[end] - totals[first])
    return np.clip(np.searchsorted(totals, drawn, side="right") - 1, first, end - 1)


def match(observed: np.ndarray, wanted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a row of `observed` for each row of `wanted`. Both have a column for each score."""
    blend = np.pi ** -np.arange(observed.shape[1])  # rows with equal blends are taken as equal
    keys = observed @ blend
    keys = (keys / (np.ptp(keys) or 1)).round(_DIGITS)
    order = np.argsort(keys)
    if observed.shape[1] == 1:
        places = _one_of_nearest(observed[order, 0], wanted[:, 0], rng)
    else:
        from scipy.spatial import KDTree

        count = min(N_DONORS, len(observed))
        tree = KDTree(observed[order], balanced_tree=False, compact_nodes=False)
        nearest = tree.query(wanted, list(range(1, count + 1)))[1]
        places = nearest[np.arange(len(wanted)), rng.integers(count, size=len(wanted))]
    return order[_anywhere_in_tie(keys[order], places, rng)]
