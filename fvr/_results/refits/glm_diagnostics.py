"""Influence and marginal effects of a GLM, in coordinates in which their formulas keep digits."""

import copy
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.discrete.discrete_margins import DiscreteMargins
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.stats.outliers_influence import GLMInfluence

from ..._fit.basis import Basis
from ..._support.cached import cached_property
from .html import escaped


class Influence(GLMInfluence):
    def __init__(self, results: Any, basis: Basis, rotated: GLMInfluence) -> None:
        """`rotated` is the influence in the same fit, with the basis for its columns."""
        weights = results.model.hessian_factor(results.params)
        super().__init__(
            results,
            resid=rotated.resid,
            endog=rotated.endog,
            exog=np.sqrt(weights)[:, None] * results.model.exog,
            hat_matrix_diag=rotated.hat_matrix_diag,
        )
        self._root, self._rotated = basis.root, rotated

    @cached_property
    def d_params(self) -> np.ndarray:
        return self._rotated.d_params @ self._root.T

    @property
    def d_linpred(self) -> np.ndarray:
        return self._rotated.d_linpred

    @property
    def d_fittedvalues(self) -> np.ndarray:
        return self._rotated.d_fittedvalues

    @property
    def hat_matrix_exog_diag(self) -> np.ndarray:
        return self._rotated.hat_matrix_exog_diag

    def resid_score(self, joint: bool = True, index: Any = None, studentize: bool = False) -> Any:
        if joint and index is None:
            return self._rotated.resid_score(joint, index, studentize)
        return super().resid_score(joint, index, studentize)


class _CentredModel(GLM):
    """Its intercept is the linear predictor at `origin`, and its rows are the user's.

    Derivatives take coefficients in multiples of `units`, to suit statsmodels' step sizes.
    """

    origin: np.ndarray
    units: np.ndarray

    def _centred(self, rows: np.ndarray) -> np.ndarray:
        return rows - rows[:, :1] * self.origin

    def predict(self, params: Any, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        return super().predict(params, self._centred(exog), *args, **keywords)

    def _derivative_exog(self, params: Any, *args: Any, **keywords: Any) -> np.ndarray:
        return super()._derivative_exog(params * self.units, *args, **keywords)

    def _derivative_predict(self, params: Any, *args: Any, **keywords: Any) -> np.ndarray:
        slopes = super()._derivative_predict(params * self.units, *args, **keywords)
        return self._centred(slopes) * self.units


class Margins(DiscreteMargins):
    results: Any

    def get_margeff(self, *args: Any, **keywords: Any) -> None:
        results = self.results
        basis, rotated = results._basis, results._rotated_covariance()
        if rotated is not None:
            model = copy.copy(results.model)
            model.__class__, model.origin = _CentredModel, basis.shift / basis.scale
            model.units, root = basis.scale, basis.inverse
            self.results = SimpleNamespace(
                model=model,
                params=basis.coef,
                cov_params=lambda: root @ rotated @ root.T,
            )
        try:
            super().get_margeff(*args, **keywords)
        finally:
            self.results = results

    def summary(self, *args: Any, **keywords: Any) -> Any:
        return escaped(super().summary(*args, **keywords))
