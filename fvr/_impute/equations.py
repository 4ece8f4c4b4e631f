"""Chained equations: each incomplete column in turn is regressed on all others, and filled anew.

Every filled-in value is an observed one, so an imputation is a choice of donor rows. A factor is
regressed as its indicators, and matched on their best-predicted combinations.

Reference. van Buuren, Flexible Imputation of Missing Data, 2nd ed., sections 3.4 and 4.5.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._support.threads import check_in, one_by_one, run_tasks
from .matching import match

N_SWEEPS = 5
SPARE_ROWS = 10  # that each regression must have beyond its coefficients
_MOST_SCORES = 4  # of a factor; among more, no neighbour is near
_THREADED_VALUES = 50_000  # on fewer the work is mostly Python, and threads would only take turns
_ALIASED = 1e-9  # a share of a column's variance that adds no rank


@dataclass(frozen=True)
class RawColumn:
    """Numbers, or the codes of a factor. NaN marks a gap."""

    name: str
    values: np.ndarray
    is_factor: bool

    def standardised(self) -> np.ndarray:
        """Return its columns in a regression: of mean 0 and variance 1 where it is observed."""
        is_seen = ~np.isnan(self.values)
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


@dataclass(frozen=True)
class _Equations:
    matrix: np.ndarray  # the ones, and then every column
    targets: list[_Target]
    entropy: list[int]

    def __call__(self, numbers: range) -> list[np.ndarray]:
        """Make one imputation, from a stream of its own. Return each target's donors."""
        rng = np.random.default_rng(
            np.random.SeedSequence(self.entropy, spawn_key=(numbers.start,))
        )
        matrix = self.matrix.copy()
        donors = [rng.choice(target.seen, len(target.gaps)) for target in self.targets]
        for target, rows in zip(self.targets, donors, strict=True):
            matrix[target.gaps, target.own] = matrix[rows, target.own]
        for _ in range(N_SWEEPS):
            gram = matrix.T @ matrix
            for number, target in enumerate(self.targets):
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


def _require_enough_rows(column: RawColumn, n_seen: int, n_predictors: int) -> None:
    if n_seen < n_predictors + SPARE_ROWS:
        raise ValueError(
            f"There are too many columns for the rows to impute {column.name!r}: it has {n_seen} "
            f"values, and its regression on the others needs {n_predictors + SPARE_ROWS}. Leave "
            "out columns or merge levels, or pass imputations that you made in another way."
        )


def choose_donors(
    columns: list[RawColumn], count: int, entropy: list[int]
) -> dict[int, np.ndarray]:
    """Impute so many times.

    For each incomplete column, by its position, return a row for each imputation that tells where
    each value comes from: its own row, or its donor.
    """
    n_rows, gaps = len(columns[0].values), [np.isnan(column.values) for column in columns]
    widths = [
        len(np.unique(column.values[~lacks])) - 1 if column.is_factor else 1
        for column, lacks in zip(columns, gaps, strict=True)
    ]
    incomplete = [number for number, lacks in enumerate(gaps) if lacks.any()]
    for number in incomplete:
        n_seen = n_rows - gaps[number].sum()
        _require_enough_rows(columns[number], n_seen, 1 + sum(widths) - widths[number])
    blocks = [np.ones((n_rows, 1)), *(column.standardised() for column in columns)]
    starts = np.cumsum([block.shape[1] for block in blocks])
    targets = []
    for number in incomplete:
        own, lacks = slice(starts[number], starts[number + 1]), gaps[number]
        others = np.delete(np.arange(starts[-1]), own)
        targets.append(_Target(own, others, np.flatnonzero(~lacks), np.flatnonzero(lacks)))
    equations = _Equations(np.hstack(blocks), targets, entropy)
    found = run_tasks(
        equations,
        one_by_one(range(count)),
        n_jobs=None if equations.matrix.size > _THREADED_VALUES else 1,
        progress="auto",
        unit="imputation",
        nbytes=equations.matrix.nbytes,
    )
    sources = {number: np.tile(np.arange(n_rows), (count, 1)) for number in incomplete}
    for place, (number, target) in enumerate(zip(incomplete, targets, strict=True)):
        sources[number][:, target.gaps] = [donors[place] for donors in found]
    return sources
