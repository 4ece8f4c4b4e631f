"""A true model, standardised so that "zero" does not depend on the units of any variable."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from .._support.checks import as_list, listing, suggestion
from .._support.pickles import Stored

# Relative to what cancels in it, a value this small is rounding error.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Population(Stored):
    """Correlations come from a matrix of them, or from a design with columns of unit norm."""

    names: list[Any] | None
    beta: np.ndarray
    sd: np.ndarray
    matrix: np.ndarray
    is_design: bool

    @classmethod
    def from_cov(cls, beta: Any, cov: Any) -> "Population":
        if isinstance(cov, pd.DataFrame) and set(cov.index) == set(cov.columns):
            cov = cov.loc[cov.columns]
        names, beta, matrix = _aligned(beta, cov, "cov")
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"cov must be square, but its shape is {matrix.shape}.")
        sd = np.sqrt(np.abs(np.diag(matrix)))
        divisor = np.where(sd > 0, sd, 1)
        correlation = matrix / divisor / divisor[:, None]
        if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
            raise ValueError("cov must be symmetric.")
        if lapack.dpotrf(correlation + 1e-8 * np.eye(len(sd)))[1]:
            raise ValueError("cov must be positive semi-definite.")
        return cls(names, beta, sd, correlation, False)

    @classmethod
    def from_exog(cls, beta: Any, exog: Any) -> "Population":
        names, beta, matrix = _aligned(beta, exog, "exog")
        constant = np.ptp(matrix, axis=0) == 0
        if matrix[0, constant].any():  # an intercept, which every model holds
            matrix = matrix - matrix[0]
            matrix -= matrix.mean(axis=0)
        norms = np.linalg.norm(matrix, axis=0)
        return cls(names, beta, norms, matrix / np.where(norms > 0, norms, 1), True)

    @property
    def effects(self) -> np.ndarray:
        return self.beta * self.sd

    @property
    def floor(self) -> float:
        return ROUNDING * float(np.abs(self.effects).sum())

    def correlation(self, chosen: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
        others = chosen if others is None else others
        if self.is_design:
            return self.matrix[:, chosen].T @ self.matrix[:, others]
        return self.matrix[np.ix_(chosen, others)]

    def with_signal(self, chosen: np.ndarray) -> np.ndarray:
        """The covariance of each standardised variable with the response."""
        if self.is_design:
            return (self.matrix @ self.effects) @ self.matrix[:, chosen]
        return self.matrix[chosen] @ self.effects

    def marginally_null(self, chosen: np.ndarray) -> np.ndarray:
        return np.abs(self.with_signal(chosen)) <= self.floor

    def null_in_full_model(self, chosen: np.ndarray) -> np.ndarray:
        negligible = np.abs(self.effects[chosen]) <= self.floor
        return np.where(self.sd[chosen] > 0, negligible, self.beta[chosen] == 0)

    def projections(self, path: np.ndarray) -> np.ndarray:
        """Column k holds the coefficients on the first k + 1 variables, with exact zeros.

        The variables must be independent. One triangular inverse serves all sizes.
        """
        if not len(path):
            return np.empty((0, 0))
        inverse = lapack.dtrtri(np.linalg.cholesky(self.correlation(path)).T)[0]
        # Only the signals left out need projecting, so a model that holds them all is exact.
        effects, signals = self.effects, np.flatnonzero(self.effects)
        inside = np.logical_or.accumulate(signals[:, None] == path, axis=1)
        left_out = np.where(inside, 0, effects[signals, None])
        bias = inverse @ np.triu(inverse.T @ (self.correlation(path, signals) @ left_out))
        coef = bias + np.triu(np.repeat(effects[path, None], len(path), axis=1))
        variance = np.cumsum(inverse**2, axis=1)
        cancelled = ROUNDING * (np.abs(left_out).sum(axis=0) + np.abs(bias).sum(axis=0))
        error = self.floor + cancelled * np.sqrt(variance * variance.sum(axis=0))
        coef[np.abs(coef) <= error] = 0
        return coef

    def positions(self, selected: Any) -> np.ndarray:
        positions = [self._position(item) for item in as_list(selected, "selected")]
        if len(set(positions)) < len(positions):
            raise ValueError("selected lists a variable twice.")
        return np.array(positions, np.intp)

    def _position(self, item: Any) -> int:
        if isinstance(item, str):
            names = [str(name) for name in self.names or ()]
            if item not in names:
                hint = suggestion(item, names) if names else "The inputs have no names."
                raise ValueError(f"selected holds {item!r}, which is not a variable. {hint}")
            return names.index(item)
        if isinstance(item, bool) or not isinstance(item, numbers.Integral):
            raise TypeError(f"selected must hold 0-based positions or names, not {item!r}.")
        if not 0 <= int(item) < len(self.beta):
            raise ValueError(f"selected holds {item}, but there are {len(self.beta)} variables.")
        return int(item)


def _aligned(beta: Any, table: Any, argument: str) -> tuple[Any, np.ndarray, np.ndarray]:
    """Names, if either input has them, and both as finite arrays in the table's order."""
    beta = pd.Series(beta) if isinstance(beta, dict) else beta
    if isinstance(beta, pd.Series) and set(beta.index) == set(range(len(beta))):
        beta = beta.sort_index()  # its labels are positions
    names, beta_names = _labels(table, "columns"), _labels(beta, "index")
    if names and beta_names:
        odd = sorted(set(names) ^ set(beta_names), key=str)
        if odd:
            raise ValueError(f"beta and {argument} must name the same variables: {listing(odd)}.")
        beta = beta[names]
    beta, matrix = _finite(beta, "beta", 1), _finite(table, argument, 2)
    if len(beta) != matrix.shape[1]:
        raise ValueError(
            f"beta has {len(beta)} entries, but {argument} has {matrix.shape[1]} columns."
        )
    return names or beta_names, beta, matrix


def _labels(value: Any, axis: str) -> list[Any] | None:
    labels = getattr(value, axis, None) if isinstance(value, pd.Series | pd.DataFrame) else None
    if labels is None or isinstance(labels, pd.RangeIndex):
        return None
    if not labels.is_unique:
        raise ValueError(f"The name {labels[labels.duplicated()][0]!r} is used twice.")
    return list(labels)


def _finite(value: Any, argument: str, ndim: int) -> np.ndarray:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{argument} must hold numbers only.") from error
    if array.ndim != ndim or not array.size:
        raise ValueError(f"{argument} must be a {'vector' if ndim == 1 else 'matrix'} of numbers.")
    if not np.isfinite(array).all():
        raise ValueError(f"{argument} has a missing or infinite value.")
    return array
