"""Short rules for the mean of a smooth function over the points 1/m, 2/m, ..., 1."""

import functools

import numpy as np

Rule = tuple[np.ndarray, np.ndarray]  # nodes, and weights that sum to 1

_COARSE_NODES, _FINE_NODES = 6, 14
_GROWTH = 4  # of successive blocks


def _gauss(first: int, last: int, n_nodes: int) -> Rule:
    """Gauss's rule for the sum over the whole numbers from `first` to `last` (Golub and Welsch)."""
    size = last - first + 1
    if size <= n_nodes:
        return np.arange(first, last + 1.0), np.ones(size)
    k = np.arange(1.0, n_nodes)
    couplings = k / 2 * np.sqrt((float(size) ** 2 - k**2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(couplings, -1))
    return nodes + (first + last) / 2, size * vectors[0] ** 2


_block = functools.lru_cache(maxsize=256)(_gauss)


@functools.lru_cache(maxsize=2**15)
def coarse_rule(m: int) -> Rule:
    """It has 15 digits for a function whose nearest singularity lies at -4 or below."""
    nodes, weights = _gauss(1, m, _COARSE_NODES)
    return nodes / m, weights / m


@functools.lru_cache(maxsize=2**15)
def fine_rule(m: int) -> Rule:
    """It has 13 digits even for a singularity at 0, with a block of nodes for each power of 4."""
    blocks, first, last = [], 1, _FINE_NODES
    while first <= m:
        blocks.append(_block(first, min(last, m), _FINE_NODES))
        first, last = last + 1, _GROWTH * last
    nodes, weights = map(np.concatenate, zip(*blocks, strict=True))
    return nodes / m, weights / m
