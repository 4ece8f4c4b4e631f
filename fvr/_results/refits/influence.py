"""statsmodels' influence measures, from the orthonormal basis and without a fit for each row."""

from typing import Any

import numpy as np
from statsmodels.stats.outliers_influence import OLSInfluence

from ..._fit.basis import Basis
from ..._support.cached import cached_property

_CANCELLATION = 1e-5  # a difference that is this small a share is computed from the rows
_RANK_TOLERANCE = 1e-9  # for singular values of orthonormal columns that lack one row


class Influence(OLSInfluence):
    def __init__(self, results: Any, basis: Basis, covariance: np.ndarray) -> None:
        """`covariance` is that of the basis's effects."""
        super().__init__(results)
        self._basis, self._covariance = basis, covariance
        rotated, df = basis.rotate(self.exog), results.df_resid
        self.resid = results.resid.copy()
        self._leverage = np.square(rotated).sum(axis=1)
        self._complement = 1 - self._leverage
        with np.errstate(divide="ignore", invalid="ignore"):
            press = self.resid / self._complement
            remaining = results.ssr - self.resid * press
            self._changes, self._variances = rotated * press[:, None], remaining / (df - 1)
            is_hard = (self._complement < _CANCELLATION) | (remaining < _CANCELLATION * results.ssr)
            for row in np.flatnonzero(is_hard).tolist():
                self._refit_without(row, rotated)

    def _refit_without(self, row: int, rotated: np.ndarray) -> None:
        others = np.delete(rotated, row, axis=0)
        response = np.delete(self.endog, row) - self._basis.level
        effects, _, rank, _ = np.linalg.lstsq(others, response, rcond=_RANK_TOLERANCE)
        self._variances[row] = np.square(response - others @ effects).sum() / (len(others) - rank)
        self._changes[row] = self._basis.effects - effects
        if rank < self.results.model.rank:  # the row has a coefficient to itself
            self._leverage[row], self.resid[row] = 1, 0
            self._changes[row] = self._complement[row] = np.nan

    @property
    def hat_matrix_diag(self) -> np.ndarray:
        return self._leverage

    @property
    def sigma2_not_obsi(self) -> np.ndarray:
        return self._variances

    @cached_property
    def dfbeta(self) -> np.ndarray:
        return self._changes @ self._basis.root.T

    @cached_property
    def dfbetas(self) -> np.ndarray:
        variances = np.outer(self._variances, self.results.normalized_cov_params.diagonal())
        return self.dfbeta / np.sqrt(variances)

    @property
    def params_not_obsi(self) -> np.ndarray:
        return self.results.params - self.dfbeta

    @property
    def det_cov_params_not_obsi(self) -> np.ndarray:
        return self._determinants(2 * np.linalg.slogdet(self._basis.root)[1])

    @cached_property
    def cov_ratio(self) -> np.ndarray:
        return self._determinants(-np.linalg.slogdet(self._covariance)[1])

    def _determinants(self, log_factor: float) -> np.ndarray:
        return np.exp(self.k_vars * np.log(self._variances) + log_factor) / self._complement
