"""Wald tests that statsmodels works out in an orthonormal basis. Any family may use them."""

from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.regression.linear_model import RegressionResults

from ..._fit.basis import Basis
from ..._support.pickles import Stored

# What get_robustcov_results leaves on its results.
ROBUST_STATE = "cov_type", "cov_kwds", "use_t", "df_resid_inference", "n_groups", "het_scale"


def _parse_constraints(constraints: Any, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    try:
        from statsmodels.formula._manager import FormulaManager
    except ImportError:  # before statsmodels 0.15
        from patsy import DesignInfo

        parsed = DesignInfo(names).linear_constraint(constraints)
        rows, values = parsed.coefs, parsed.constants
    else:
        parsed = FormulaManager().get_linear_constraints(constraints, names)
        rows, values = parsed.constraint_matrix, parsed.constraint_values
    return np.asarray(rows, np.float64), np.ravel(values)


def _are_independent(rows: np.ndarray) -> bool:
    for axis in 1, 0:
        largest = np.abs(rows).max(axis=axis, keepdims=True)
        rows = rows / np.where(largest > 0, largest, 1)
    return bool(np.linalg.matrix_rank(rows) == len(rows))


class RotatedTests(LikelihoodModelResults, Stored):
    """For results whose model may have a `basis`."""

    # Robust covariances that were handed out, each with its form in the basis.
    _covariances: tuple[tuple[np.ndarray, np.ndarray], ...] = ()

    @property
    def _basis(self) -> Basis | None:
        """The model's, unless these are other coefficients, such as penalised ones."""
        basis = getattr(self.model, "basis", None)
        return basis if basis is not None and np.array_equal(self.params, basis.params) else None

    def _remember(self, rotated: np.ndarray) -> np.ndarray:
        assert self._basis is not None
        covariance = self._basis.covariance(rotated)
        self._covariances += ((covariance.copy(), rotated),)
        return covariance

    def _rotated_covariance(self, given: Any = None) -> np.ndarray | None:
        """A covariance in the basis, if it is one of ours. anova_lm passes them back in."""
        if self._basis is None:
            return None
        given = self.cov_params() if given is None else given
        identity = np.eye(len(self.params))
        options: Any = getattr(self, "cov_kwds", {})  # Cox results have none
        scales = self.scale, options.get("scale", self.scale)
        classical = [(self.normalized_cov_params * scale, identity * scale) for scale in scales]
        for covariance, rotated in *classical, *self._covariances:
            if np.array_equal(given, covariance, equal_nan=True):
                return rotated
        return None

    def _for_tests(self, covariance: np.ndarray) -> Any:
        """Results whose coefficients are the effects. They need no rows."""
        assert self._basis is not None
        if not self._basis.inverse.any():
            raise ValueError("The model has no intercept and no terms, so there is none to test.")
        results = RegressionResults(self.model, self._basis.effects, use_t=self.use_t)
        results.cov_params_default = covariance
        results.df_resid = getattr(self, "df_resid_inference", self.df_resid)
        return results

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        result = super().cov_params(r_matrix, column, scale, cov_p, other)
        if r_matrix is None or scale is not None or self._basis is None:
            return result
        covariance = self._rotated_covariance(cov_p)
        if covariance is None:
            return result
        left, right = (
            self._basis.rotate(np.atleast_2d(rows))
            for rows in (r_matrix, r_matrix if other is None else other)
        )
        return (left @ covariance @ right.T).reshape(np.shape(result))[()]

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        covariance = self._rotated_covariance(cov_p)
        if self._basis is None or covariance is None:
            return super().t_test(r_matrix, cov_p, use_t)
        results = self._for_tests(covariance)
        rows, values = _parse_constraints(r_matrix, self.model.data.cov_names)
        levels = self._basis.levels(rows)
        test = results.t_test((self._basis.rotate(rows), values - levels), use_t=use_t)
        test.effect = test.effect + levels
        return test

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, invcov: Any = None, *args: Any, **keywords: Any
    ) -> Any:
        covariance = self._rotated_covariance(cov_p)
        if self._basis is not None and covariance is not None and invcov is None:
            results = self._for_tests(covariance)
            rows, values = _parse_constraints(r_matrix, self.model.data.cov_names)
            # With too little rank the statistic depends on the coordinates, and statsmodels warns.
            if np.isfinite(covariance).all() and _are_independent(rows):
                rows, values = self._basis.hypothesis(rows, values)
                if np.linalg.matrix_rank(rows @ covariance @ rows.T) == len(rows):
                    return results.wald_test((rows, values), None, None, *args, **keywords)
        return super().wald_test(r_matrix, cov_p, invcov, *args, **keywords)
