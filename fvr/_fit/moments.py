"""Weighted covariances within some sets of columns, from one pass over the rows."""

import functools
from collections.abc import Sequence

import numpy as np

from .._core.rows import Rows
from .._design.design import Design
from .._design.partitions import reduce_rows
from .._design.rows import LocalRows

_TILE_ROWS = 4096


def _cross_products(
    part: LocalRows, sets: Sequence[np.ndarray], shift: np.ndarray
) -> list[np.ndarray]:
    root_weights = None if part.weights is None else np.sqrt(part.weights)
    rows = Rows(part.matrix, part.units.scale, shift, root_weights)
    totals = [np.zeros((len(columns), len(columns))) for columns in sets]
    for top in range(0, rows.n_rows, _TILE_ROWS):
        members = np.arange(top, min(top + _TILE_ROWS, rows.n_rows))
        for columns, total in zip(sets, totals, strict=True):
            tile = rows.take(members, columns)
            total += tile.T @ tile
    return totals


def _added(summaries: list[list[np.ndarray]]) -> list[np.ndarray]:
    return [np.sum(parts, axis=0) for parts in zip(*summaries, strict=True)]


def covariances(design: Design, sets: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return that of each set, in the kernels' scale. The divisor is n - 1 for unit weights."""
    if not sets:
        return []
    shift = design.descriptives.typical * design.units.scale  # so that little cancels
    shift[0] = 0
    with_ones = [np.concatenate([[0], columns]).astype(np.intp) for columns in sets]
    summarise = functools.partial(_cross_products, sets=with_ones, shift=shift)
    found = []
    for products in reduce_rows(design, sum(map(len, with_ones)), summarise, _added):
        means = products / products[0, 0]
        centred = means[1:, 1:] - np.outer(means[0, 1:], means[0, 1:])
        found.append(centred * design.nobs / (design.nobs - 1))
    return found
