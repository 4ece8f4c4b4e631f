"""Least-squares inference that statsmodels works out in an orthonormal basis of the columns.

Its formulas are kept, and only their coordinates change. Results that have no basis, such as old
pickles, and covariances that the user supplies, go to statsmodels as they are.
"""

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import WLS, RegressionResults

from ..._fit.basis import Basis

# What get_robustcov_results leaves on its results.
_ROBUST_STATE = "cov_type", "cov_kwds", "use_t", "df_resid_inference", "n_groups", "het_scale"
_ORTHOGONAL = 1e-7  # the largest cosine that rounding explains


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


def _heteroscedastic(name: str) -> property:
    def covariance(self: "RotatedResults") -> np.ndarray:
        if self._basis is None:
            return getattr(super(RotatedResults, self), name)
        if name not in self._cache:
            rotated = self._on_rotated_rows()
            self._cache[name] = self._remember(getattr(rotated, name))
            self.het_scale = rotated.het_scale
        return self._cache[name]

    return property(covariance, doc=getattr(RegressionResults, name).__doc__)


class RotatedResults(RegressionResults):
    _cache: dict[str, Any]
    # Robust covariances that were handed out, each with its form in the basis.
    _covariances: tuple[tuple[np.ndarray, np.ndarray], ...] = ()

    def __init__(self, model: Any, params: np.ndarray, *args: Any, **keywords: Any) -> None:
        super().__init__(model, params, *args, **keywords)
        if self._basis is not None:
            self._cache = model.statistics() | self._cache
            # anova_lm would compute these afresh, and without the weights.
            self.effects = self._basis.effects.copy()
            if self._basis.level:
                self.effects[0] += self._basis.level / self._basis.inverse[0, 0]

    @property
    def _basis(self) -> Basis | None:
        """The model's, unless these are other coefficients, such as penalised ones."""
        basis = getattr(self.model, "basis", None)
        return basis if basis is not None and np.array_equal(self.params, basis.params) else None

    cov_HC0 = _heteroscedastic("cov_HC0")
    cov_HC1 = _heteroscedastic("cov_HC1")
    cov_HC2 = _heteroscedastic("cov_HC2")
    cov_HC3 = _heteroscedastic("cov_HC3")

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
        scales = self.scale, self.cov_kwds.get("scale", self.scale)
        classical = [(self.normalized_cov_params * scale, identity * scale) for scale in scales]
        for covariance, rotated in *classical, *self._covariances:
            if np.array_equal(given, covariance, equal_nan=True):
                return rotated
        return None

    def _on_rotated_rows(self) -> Any:
        """The same fit, with the basis for its columns."""
        basis, ours = self._basis, self.model
        assert basis is not None
        ours.require_rows()
        rotated = basis.rotate(ours.exog)
        model = WLS(ours.endog - basis.level, rotated, ours.weights, hasconst=False)
        model.rank, model.df_model, model.df_resid = ours.rank, ours.df_model, ours.df_resid
        model.pinv_wexog = model.wexog.T
        return RegressionResults(model, basis.effects, np.eye(len(basis.effects)))

    def _for_tests(self, covariance: np.ndarray) -> Any:
        """Results whose coefficients are the effects. They need no rows."""
        assert self._basis is not None
        if not self.model.rank:
            raise ValueError("The model has no intercept and no terms, so there is none to test.")
        results = RegressionResults(self.model, self._basis.effects, use_t=self.use_t)
        results.cov_params_default = covariance
        results.df_resid = getattr(self, "df_resid_inference", self.df_resid)
        return results

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **keywords: Any
    ) -> Any:
        if self._basis is None or cov_type in ("fixed scale", "fixed_scale"):
            return super().get_robustcov_results(cov_type, use_t, **keywords)
        use_self = keywords.pop("use_self", False)
        rotated = self._on_rotated_rows()
        use_t = self.use_t if use_t is None else use_t
        rotated.get_robustcov_results(cov_type, use_t, use_self=True, **keywords)
        robust = (
            self if use_self else type(self)(self.model, self.params, self.normalized_cov_params)
        )
        for name in _ROBUST_STATE:
            if hasattr(rotated, name):
                setattr(robust, name, getattr(rotated, name))
        if hasattr(rotated, "n_groups"):
            self.n_groups = rotated.n_groups  # where statsmodels leaves it
        robust.cov_params_default = robust._remember(rotated.cov_params_default)
        return robust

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

    def get_prediction(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        prediction = super().get_prediction(exog, *args, **keywords)
        covariance = self._rotated_covariance()
        if self._basis is not None and covariance is not None:
            rows = self._basis.rotate(self.model.exog if exog is None else np.asarray(exog))
            prediction.var_pred = (rows @ covariance * rows).sum(axis=1)
        return prediction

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

    def compare_lm_test(self, restricted: Any, *args: Any, **keywords: Any) -> Any:
        restricted = getattr(restricted, "_results", restricted)  # statsmodels fails on Series
        if self._basis is None:
            return super().compare_lm_test(restricted, *args, **keywords)
        rotated = self._on_rotated_rows()
        rotated.cov_type, rotated.cov_kwds = self.cov_type, self.cov_kwds
        rotated._is_nested = self._is_nested
        return rotated.compare_lm_test(restricted, *args, **keywords)

    def _is_nested(self, restricted: Any) -> bool:
        """The inherited check has an absolute tolerance, and so depends on the units."""
        if self.nobs != restricted.nobs or self.model.rank <= restricted.model.rank:
            return False
        if getattr(restricted, "_basis", None) is not None:
            restricted = restricted._on_rotated_rows()
        columns = restricted.model.wexog
        bounds = _ORTHOGONAL * np.linalg.norm(columns, axis=0) * np.sqrt(self.ssr)
        return bool((np.abs(self.wresid @ columns) <= bounds).all())
