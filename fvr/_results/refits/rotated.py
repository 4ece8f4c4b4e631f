"""Least-squares inference that statsmodels works out in an orthonormal basis of the columns.

Its formulas are kept, and only their coordinates change. Results that have no basis, such as old
pickles, and covariances that the user supplies, go to statsmodels as they are.
"""

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import WLS, RegressionResults

from .rotated_tests import ROBUST_STATE, RotatedTests

_ORTHOGONAL = 1e-7  # the largest cosine that rounding explains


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


class RotatedResults(RotatedTests, RegressionResults):
    _cache: dict[str, Any]

    def __init__(self, model: Any, params: np.ndarray, *args: Any, **keywords: Any) -> None:
        super().__init__(model, params, *args, **keywords)
        if self._basis is not None:
            self._cache = model.statistics() | self._cache
            # anova_lm would compute these afresh, and without the weights.
            self.effects = self._basis.effects.copy()
            if self._basis.level:
                self.effects[0] += self._basis.level / self._basis.inverse[0, 0]

    cov_HC0 = _heteroscedastic("cov_HC0")
    cov_HC1 = _heteroscedastic("cov_HC1")
    cov_HC2 = _heteroscedastic("cov_HC2")
    cov_HC3 = _heteroscedastic("cov_HC3")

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
        for name in ROBUST_STATE:
            if hasattr(rotated, name):
                setattr(robust, name, getattr(rotated, name))
        if hasattr(rotated, "n_groups"):
            self.n_groups = rotated.n_groups  # where statsmodels leaves it
        robust.cov_params_default = robust._remember(rotated.cov_params_default)
        return robust

    def get_prediction(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        prediction = super().get_prediction(exog, *args, **keywords)
        covariance = self._rotated_covariance()
        if self._basis is not None and covariance is not None:
            rows = self._basis.rotate(self.model.exog if exog is None else np.asarray(exog))
            prediction.var_pred = (rows @ covariance * rows).sum(axis=1)
        return prediction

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
