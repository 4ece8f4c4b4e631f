"""Which selected variables are false, when the true model is known."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from .._support.checks import as_list
from .._support.pickles import Versioned
from .population import ROUNDING, Population

_MOST_SUBSETS = 2**20  # enough for any 20 columns that depend on each other
_SPAN_TOLERANCE = 1e-8


@dataclass(frozen=True)
class FalseSelections(Versioned):
    """The false variables of one selection, under the three definitions.

    Attributes
    ----------
    marginal : float
        The share of the selection that is uncorrelated with the response. Like the next two, it
        is 0 for an empty selection.
    full : float
        The share whose true coefficient is zero.
    projected : float
        The share that adds nothing to the rest of the selection. Its expectation is the FVR.
    marginal_false : list
        The variables that ``marginal`` counts, as ``selected`` gave them.
    full_false : list
        Those that ``full`` counts.
    projected_false : list
        Those that ``projected`` counts.
    selected : list
        The selection.
    """

    marginal: float
    full: float
    projected: float
    marginal_false: list[Any]
    full_false: list[Any]
    projected_false: list[Any]
    selected: list[Any]

    def to_frame(self) -> pd.DataFrame:
        """Tell for each selected variable whether each definition counts it as false.

        Returns
        -------
        pandas.DataFrame
            Boolean columns ``marginal``, ``full`` and ``projected``.
        """
        index = pd.Index(self.selected, name="variable")
        definitions = "marginal", "full", "projected"
        return pd.DataFrame(
            {d: index.isin(getattr(self, f"{d}_false")) for d in definitions}, index
        )


def false_selections(
    selected: Any, beta: Any, *, cov: Any = None, exog: Any = None
) -> FalseSelections:
    """Judge a selection against a known true model.

    A variable is false marginally if its covariance with the response is zero, in the full model
    if its entry of `beta` is zero, and in projection if its coefficient is zero once the true mean
    is projected on the selected variables. The last is the definition of the FVR.

    Parameters
    ----------
    selected : list of int or str
        0-based positions, or names where `beta`, `cov` or `exog` has them.
    beta : array_like
        The true coefficients.
    cov : array_like, optional
        The covariance of random predictors.
    exog : array_like, optional
        A fixed design, in place of `cov`. It is used as it is; add a constant column, with any
        coefficient, to judge models that have an intercept.

    Returns
    -------
    FalseSelections

    Raises
    ------
    ValueError
        If the selected columns are linearly dependent, the sparsest projection counts. The search
        for it is exact, and is refused past about a million subsets, which only a group of more
        than 20 interdependent columns can need.

    Examples
    --------
    A stand-in for the true variable is false in the full model, but not in projection.

    >>> result = false_selections([1], [1, 0], cov=[[1, 0.9], [0.9, 1]])
    >>> result.full, result.projected
    (1.0, 0.0)
    """
    if (cov is None) == (exog is None):
        raise ValueError("Give exactly one of cov (random predictors) and exog (a fixed design).")
    truth = Population.from_exog(beta, exog) if cov is None else Population.from_cov(beta, cov)
    items = as_list(selected, "selected")
    chosen = truth.positions(items)
    given = [item if isinstance(item, str) else int(item) for item in items]
    verdicts = (
        truth.marginally_null(chosen),
        truth.null_in_full_model(chosen),
        ~_sparsest_support(truth, chosen),
    )
    marginal, full, projected = (list(itertools.compress(given, flags)) for flags in verdicts)
    n = max(len(given), 1)
    return FalseSelections(
        len(marginal) / n, len(full) / n, len(projected) / n, marginal, full, projected, given
    )


def _sparsest_support(truth: Population, chosen: np.ndarray) -> np.ndarray:
    """Which of the chosen variables the sparsest form of the projected mean uses."""
    from scipy.sparse.csgraph import connected_components

    used = np.zeros(len(chosen), bool)
    basis, coordinates = independent_columns(truth.correlation(chosen))
    if not len(basis):
        return used
    target = truth.projections(chosen[basis])[:, -1]
    used[basis] = target != 0
    # Columns that share no basis column cannot stand in for each other, so search them apart.
    involved = (coordinates != 0).astype(np.float64)
    _, groups = connected_components(involved.T @ involved, directed=False)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        rows = np.flatnonzero(groups[basis] == group)
        smaller = _smaller_support(coordinates[np.ix_(rows, members)], target[rows])
        if smaller is not None:
            used[members] = np.isin(np.arange(len(members)), smaller)
    return used


def independent_columns(correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis among the columns, earliest first, and every column's coordinates in it."""
    factor = np.zeros_like(correlation)
    coordinates = np.zeros_like(correlation)
    basis: list[int] = []
    for j, column in enumerate(correlation):
        k = len(basis)
        along = factor[:k, j]
        solved = solve_triangular(factor[:k, basis], along) if k else along
        square = column[j] - along @ along
        if square > ROUNDING * (1 + solved @ solved):
            factor[k] = (column - along @ factor[:k]) / np.sqrt(square)
            coordinates[k, j] = 1
            basis.append(j)
        else:
            coordinates[:k, j] = np.where(np.abs(solved) > _SPAN_TOLERANCE, solved, 0)
    return np.array(basis, np.intp), coordinates[: len(basis)]


def _smaller_support(columns: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """The fewest columns that span `target`, if they are fewer than its nonzero entries."""
    width, tried = columns.shape[1], 0
    for size in range(1, np.count_nonzero(target)):
        if (tried := tried + math.comb(width, size)) > _MOST_SUBSETS:
            raise ValueError(
                f"{width} of the selected columns depend on each other, and the exact search for "
                f"the sparsest projection would pass {_MOST_SUBSETS:,} subsets. Groups of up to 20 "
                "always work; select fewer of these columns."
            )
        subsets = itertools.combinations(range(width), size)
        while len(batch := np.array(list(itertools.islice(subsets, 4096)))):
            q, r = np.linalg.qr(columns.T[batch].transpose(0, 2, 1))
            left = target - np.einsum("sij,sj->si", q, target @ q)
            spans = np.linalg.norm(left, axis=1) <= _SPAN_TOLERANCE * np.linalg.norm(target)
            spans &= np.abs(np.diagonal(r, axis1=1, axis2=2)).min(axis=1) > _SPAN_TOLERANCE
            if spans.any():
                return batch[spans.argmax()]
    return None
