"""What single rows do in a chosen least-squares model."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ..._core.rows import Rows
from ..._core.tails import surprisals
from ..._design.design import Design
from ..._design.reduced import ReducedDesign
from ..influence import Influence
from ..neighbours import neighbour_sums
from .entries import Entries
from .fit import LeastSquaresFit

_TILE_ROWS = 65_536
_EXACT_FIT = 1e-8  # of 1 - h, as in the jackknife's kernel


def _neighbour_sums(rows: Rows, columns: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """`columns` are the ones, those of the model, and the response."""
    sums = []
    for top in range(0, rows.n_rows, _TILE_ROWS):
        tile = rows.take(np.arange(top, min(top + _TILE_ROWS, rows.n_rows)), columns)
        residuals = tile[:, -1] - tile[:, 1:-1] @ coef
        unweighted = (tile[:, 1:] / tile[:, :1]).astype(np.float32)  # so that ties stay ties
        sums.append(neighbour_sums(residuals, unweighted[:, -1], unweighted[:, :-1]))
    return np.sum(sums, axis=0)


def neighbour_summary(fit: LeastSquaresFit) -> Callable[[Rows], np.ndarray]:
    """Return what gives the sums of `Neighbours` for a part of the rows."""
    design = fit.design
    columns = np.array([0, *fit.columns, design.layout.n_columns - 1], np.intp)
    coef = fit.basis().coef * design.units.scale[-1]
    return functools.partial(_neighbour_sums, columns=columns, coef=coef)


def last_influence(design: Design, terms: Sequence[int]) -> Influence:
    """Describe the last of `terms` beside the others. The rows must be in memory."""
    entries = Entries(design, ReducedDesign.on_all_rows(design, terms), len(terms) - 1)
    width, df_resid = entries.widths[0], design.nobs - entries.ranks[1]
    if not width or df_resid < 1:
        return Influence.none(design.n_rows)
    counts = np.ones(design.n_rows) if design.counts is None else design.counts
    rows = design.local("Naming rows").kernel().take(np.arange(design.n_rows), entries.columns)
    squares = (rows @ entries.to_directions(slice(None))) ** 2
    leverage = squares[:, entries.own(0)].sum(axis=1)
    unfitted = 1 - squares.sum(axis=1) / np.maximum(counts, 1)
    is_exact = unfitted < _EXACT_FIT
    before, after = (rows @ entries.to_residual(rank) for rank in entries.ranks)
    unfitted[is_exact] = np.maximum(unfitted + leverage, _EXACT_FIT)[is_exact]
    left_out = np.where(is_exact, before, after) / unfitted
    variance = max(entries.ssr[1], entries.floors[1]) / df_resid
    pulls = leverage * left_out**2 / np.maximum(counts, 1) / width / variance
    effects = entries.effects[entries.own(0)]
    surprisal = surprisals(effects @ effects / width / variance, width, df_resid)
    return Influence(float(surprisal), pulls * df_resid / design.nobs)
