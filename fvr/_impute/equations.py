"""Chained equations: each incomplete column in turn is regressed on all others, and filled anew.

Every filled-in value is an observed one, so an imputation is a choice of donor rows. A factor is
regressed as its indicators, and matched on their best-predicted combinations.

Reference. van Buuren, Flexible Imputation of Missing Data, 2nd ed., sections 3.4 and 4.5.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .._support.threads import check_in
from .matching import match

N_SWEEPS = 5
SPARE_ROWS = 10  # that each regression must have beyond its coefficients
_MOST_SCORES = 4  # of a factor; among more, no neighbour is near
_ALIASED = 1e-9  # a share of a column's variance that adds no rank


@dataclass(frozen=True)
class RawColumn:
    """Numbers, or the codes of a factor. NaN marks a gap."""

    name: str
    values: np.ndarray
    is_factor: bool
    hints: np.ndarray | None = None  # further predictors, of this column alone

    @property
    def lacks(self) -> np.ndarray:
        return np.isnan(self.values)

    @property
    def n_seen(self) -> int:
        return int(np.count_nonzero(~self.lacks))

    @property
    def width(self) -> int:
        return len(np.unique(self.values[~self.lacks])) - 1 if self.is_factor else 1

    def take(self, rows: np.ndarray) -> "RawColumn":
        hints = None if self.hints is None else self.hints[rows]
        return replace(self, values=self.values[rows], hints=hints)

    def standardised(self) -> np.ndarray:
        """Return its columns in a regression: of mean 0 and variance 1 where it is observed."""
        is_seen = ~self.lacks
        block = self.values[:, None]
        if self.is_factor:
            levels = np.unique(self.values[is_seen])
            block = (block == levels[1:]).astype(np.float64)
        block = block / np.maximum(np.abs(block[is_seen]).max(axis=0, initial=0), 1e-300)
        spread = block[is_seen].std(axis=0)
        varies = spread > 1e-14
        return (block - block[is_seen].mean(axis=0))[:, varies] / spread[varies]


@dataclass(frozen=True)
class _Target:
    """An incomplete column: where it lies in the matrix, and its rows with and without a value."""

    own: slice
    others: np.ndarray  # the columns of the matrix that are not its own
    seen: np.ndarray
    gaps: np.ndarray


def _lay_out(columns: list[RawColumn]) -> tuple[np.ndarray, dict[int, _Target]]:
    """Return the matrix of the ones, every column and any hints, and the targets by position."""
    blocks = [np.ones((len(columns[0].values), 1)), *(column.standardised() for column in columns)]
    starts = np.cumsum([block.shape[1] for block in blocks])
    targets, end = {}, starts[-1]
    for number, column in enumerate(columns):
        if column.lacks.any():
            own = slice(starts[number], starts[number + 1])
            others = np.delete(np.arange(starts[-1]), own)
            if column.hints is not None:
                blocks.append(column.hints)
                others = np.append(others, end + np.arange(column.hints.shape[1]))
                end += column.hints.shape[1]
            seen, gaps = np.flatnonzero(~column.lacks), np.flatnonzero(column.lacks)
            targets[number] = _Target(own, others, seen, gaps)
    return np.hstack(blocks), targets


def chained_donors(columns: list[RawColumn], rng: np.random.Generator) -> dict[int, np.ndarray]:
    """Make one imputation. For each incomplete column, return the donors of its gaps."""
    matrix, targets = _lay_out(columns)
    donors = {number: rng.choice(own.seen, len(own.gaps)) for number, own in targets.items()}
    for number, target in targets.items():
        matrix[target.gaps, target.own] = matrix[donors[number], target.own]
    for _ in range(N_SWEEPS):
        gram = matrix.T @ matrix
        for number, target in targets.items():
            if target.own.start < target.own.stop:
                check_in()
                donors[number] = _fill_anew(matrix, gram, target, rng)
    return donors


def _fill_anew(
    matrix: np.ndarray, gram: np.ndarray, target: _Target, rng: np.random.Generator
) -> np.ndarray:
    """Fill one column's gaps, keep the cross-products `gram` true, and return the donors."""
    incomplete = matrix[target.gaps]
    gram -= incomplete.T @ incomplete
    fitted, drawn = _coefficients(gram, target, rng)
    donors = target.seen[match((matrix @ fitted)[target.seen], incomplete @ drawn, rng)]
    matrix[target.gaps, target.own] = incomplete[:, target.own] = matrix[donors, target.own]
    gram += incomplete.T @ incomplete
    return donors


def _coefficients(
    gram: np.ndarray, target: _Target, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients of the target's scores, and a draw from their posterior.

    `gram` holds the cross-products of the rows where the target is observed.
    """
    n_seen, own, others = len(target.seen), target.own, target.others
    factor, pivots, rank, _ = lapack.dpstrf(gram[others][:, others], _ALIASED * n_seen)
    kept, triangle = others[pivots[:rank] - 1], factor[:rank, :rank]
    effects = lapack.dtrtrs(triangle, gram[kept, own], trans=1)[0]
    if effects.shape[1] > 1:
        # Canonical scores: their residuals are uncorrelated, so each can be drawn alone.
        whiten = np.linalg.inv(np.linalg.cholesky(gram[own, own]))
        effects = effects @ whiten.T
        effects = effects @ np.linalg.eigh(effects.T @ effects)[1][:, -_MOST_SCORES:]
        ssr = 1 - (effects**2).sum(axis=0)
    else:
        ssr = gram[own, own][0] - (effects**2).sum(axis=0)
    sigma = np.sqrt(np.maximum(ssr, 0) / rng.chisquare(max(n_seen - rank, 1), len(ssr)))
    both = np.hstack([effects, effects + sigma * rng.standard_normal(effects.shape)])
    coefficients = np.zeros((len(gram), both.shape[1]))
    coefficients[kept] = lapack.dtrtrs(triangle, both)[0]
    return coefficients[:, : len(ssr)], coefficients[:, len(ssr) :]


def values_needed(columns: list[RawColumn]) -> dict[int, int]:
    """Return, for each incomplete column, how many values its regression needs."""
    total = sum(column.width for column in columns)
    needs = {}
    for number, column in enumerate(columns):
        if column.lacks.any():
            n_hints = 0 if column.hints is None else column.hints.shape[1]
            needs[number] = 1 + total - column.width + n_hints + SPARE_ROWS
    return needs


def require_enough(columns: list[RawColumn], needs: dict[int, int], unit: str) -> None:
    """`unit` says what the columns have one value for."""
    for number, needed in needs.items():
        column = columns[number]
        if column.n_seen < needed:
            raise ValueError(
                f"There are too many columns for the {unit} to impute {column.name!r}: "
                f"{column.n_seen} {unit} have it, and its regression on the others needs {needed}. "
                "Leave out columns or merge levels, or pass imputations that you made in another "
                "way."
            )
