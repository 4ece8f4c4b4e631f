"""The variances of a fit's coefficients, by leaving out each row and each group.

The moves are exact for least squares, and one Newton step for a GLM: HC3 and CR3. A Cox model's
are its score residuals, as in Lin and Wei (1989). Those of its rows are raised by their leverage as
in HC3, since they are too small where deaths are few.
"""

import functools
from dataclasses import dataclass

import numpy as np

from .._design.design import Design
from .._design.partitions import reduce_rows
from .._design.rows import LocalRows
from .families import SingleFit
from .likelihood.fit import LikelihoodFit

_EXACT_FIT = 1e-8  # of 1 - leverage. Such a row or group has no residual, and so no move.
# A Cox row keeps a score residual as its leverage nears 1, so HC3's factor needs a limit.
_MOST_COX_LEVERAGE = 0.5
_TILE_VALUES = 2**20


@dataclass(frozen=True)
class Jackknife:
    """By coefficient, in the user's units."""

    variance: np.ndarray  # the larger of that by rows and that by groups
    df: np.ndarray  # one less than the groups that inform it, in effect; infinite without groups


@dataclass(frozen=True)
class _WorkingRows:
    """A fit's least-squares problem, in the basis whose information is the identity."""

    columns: np.ndarray
    scores: np.ndarray
    counts: np.ndarray  # the equal copies that each row stands for
    is_cox: bool = False  # then the columns only approximate the information

    def row_variances(self, root: np.ndarray) -> np.ndarray:
        squares = (self.scores @ root.T) ** 2
        if self.is_cox:
            leverage = (np.linalg.qr(self.columns)[0] ** 2).sum(axis=1) / self.counts
            unfitted = 1 - np.minimum(leverage, _MOST_COX_LEVERAGE)
        else:
            unfitted = 1 - (self.columns**2).sum(axis=1) / self.counts
        return (1 / self.counts / np.where(unfitted < _EXACT_FIT, np.inf, unfitted) ** 2) @ squares

    def group_variances(self, root: np.ndarray, groups: np.ndarray) -> np.ndarray:
        moves = _group_totals(self.scores, groups)
        if self.is_cox:
            return ((moves @ root.T) ** 2).sum(axis=0) * len(moves) / max(len(moves) - 1, 1)
        order, sizes, rank = np.argsort(groups, kind="stable"), np.bincount(groups), len(root)
        starts = np.cumsum(sizes) - sizes
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            for part in np.array_split(alike, 1 + len(alike) * size * rank // _TILE_VALUES):
                blocks = self.columns[order[starts[part, None] + np.arange(size)]]
                moves[part] = _without_blocks(blocks, moves[part])
        return ((moves @ root.T) ** 2).sum(axis=0)

    def effective_groups(self, root: np.ndarray, groups: np.ndarray) -> np.ndarray:
        directions = root / np.linalg.norm(root, axis=1, keepdims=True)
        shares = _group_totals((self.columns @ directions.T) ** 2, groups)
        return shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)


def _group_totals(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(groups, column) for column in values.T])


def _without_blocks(blocks: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the inverse of I - Z'Z times the score, for each block Z of rows."""
    _, singular, axes = np.linalg.svd(blocks, full_matrices=False)
    unfitted = 1 - singular**2
    factors = 1 / np.where(unfitted < _EXACT_FIT, np.inf, unfitted) - 1
    along = np.einsum("gij,gj->gi", axes, scores)
    return scores + np.einsum("gij,gi->gj", axes, along * factors)


def _least_squares_rows(
    part: LocalRows, columns: np.ndarray, inverse: np.ndarray, coef: np.ndarray
) -> _WorkingRows:
    """`columns` end with the response, and `coef` is in its units."""
    rows = part.kernel().take(np.arange(len(part.matrix)), columns)
    residuals = rows[:, -1] / part.units.scale[-1] - rows[:, :-1] @ coef
    rotated = rows[:, :-1] @ inverse
    counts = np.ones(len(rows)) if part.counts is None else part.counts
    return _WorkingRows(rotated, rotated * residuals[:, None], counts)


def _variances_of_part(
    part: LocalRows, columns: np.ndarray, inverse: np.ndarray, coef: np.ndarray, root: np.ndarray
) -> np.ndarray:
    total, height = np.zeros(len(root)), _TILE_VALUES // len(columns) + 1
    for top in range(0, len(part.matrix), height):
        tile = part.part(range(top, top + height))
        total += _least_squares_rows(tile, columns, inverse, coef).row_variances(root)
    return total


def _likelihood_rows(fit: LikelihoodFit) -> _WorkingRows:
    regression, likelihood = fit.regression, fit.model().likelihood
    rotated = regression.comparable_columns(regression.all_rows, fit.columns) @ fit.root
    scores = np.column_stack([likelihood.score_parts(column) for column in rotated.T])
    columns = rotated * np.sqrt(likelihood.weights)[:, None]
    counts = regression.counts_of(regression.all_rows)
    return _WorkingRows(columns, scores, counts, fit.design.problem.traits.is_survival)


def jackknife(design: Design, fit: SingleFit) -> Jackknife:
    """Take one pass over the rows of `design`, which also has any groups."""
    basis, groups = fit.basis(), design.groups
    root, unlimited = basis.root, np.full(len(fit.columns), np.inf)
    if isinstance(fit, LikelihoodFit):
        rows = _likelihood_rows(fit)
        if groups is not None:
            groups = np.unique(groups[fit.regression.all_rows], return_inverse=True)[1]
    else:
        columns = np.append(fit.columns, design.layout.n_columns - 1)
        if groups is None:
            summarise = functools.partial(
                _variances_of_part,
                columns=columns,
                inverse=basis.inverse,
                coef=basis.coef,
                root=root,
            )
            return Jackknife(reduce_rows(design, len(columns), summarise, sum), unlimited)
        rows = _least_squares_rows(design.local("groups"), columns, basis.inverse, basis.coef)
    variance = rows.row_variances(root)
    if groups is None:
        return Jackknife(variance, unlimited)
    variance = np.maximum(variance, rows.group_variances(root, groups))
    return Jackknife(variance, np.fmax(rows.effective_groups(root, groups) - 1, 1))
