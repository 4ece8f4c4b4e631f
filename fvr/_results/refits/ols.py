"""A least-squares refit as a statsmodels model and its results.

The numbers come from the centred and scaled factorisation. statsmodels' own pseudo-inverse
loses columns whose units differ greatly.
"""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.regression import linear_model
from statsmodels.regression.linear_model import OLSResults, RegressionResultsWrapper

from ..._fit.basis import Basis
from ..._fit.least_squares.fit import LeastSquaresFit
from ..._support.checks import choice
from ..._support.pickles import Stored
from .by_name import PredictsByName, ResultsByName, arrange, in_order
from .columns import ModelColumns
from .frames import empty_basis, exog_frame
from .html import escaped
from .influence import Influence
from .rotated import RotatedResults
from .rows import RefitRows
from .term_structure import attach_columns

_EL_CONDITION = 1e8  # beyond it, the cross-products in el_test's Newton steps have no digits


def _needs_rows(*args: Any, **keywords: Any) -> NoReturn:
    raise ValueError(
        "Residuals, fitted values and what is built on them need all rows in memory, so they "
        "are not available for Dask data. Use the chosen model's own predict and summary."
    )


class _WLSResults(ResultsByName, RotatedResults):
    def summary(self, *args: Any, **keywords: Any) -> Any:
        return escaped(super().summary(*args, **keywords))

    def summary2(self, *args: Any, **keywords: Any) -> Any:
        return escaped(super().summary2(*args, **keywords))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # The first release stored statsmodels' own models, whose results go by position.
        if type(self.model) in (linear_model.OLS, linear_model.WLS):
            ours = OLS if isinstance(self.model, linear_model.OLS) else WLS
            self.model.__class__ = _RowlessModel if isinstance(self, _RowlessResults) else ours


class _OLSResults(_WLSResults, OLSResults):
    def get_influence(self) -> Any:
        self.model.require_rows()
        covariance = self._rotated_covariance()
        if self._basis is None or covariance is None:
            return super().get_influence()
        return Influence(self, self._basis, covariance)

    def el_test(self, *args: Any, **keywords: Any) -> Any:
        if self.condition_number > _EL_CONDITION:
            raise ValueError(
                "Empirical likelihood is not accurate on columns whose sizes differ this much. "
                "Centre and scale them, and fit again."
            )
        return super().el_test(*args, **keywords)


class _RowlessResults(_WLSResults):
    """Results whose rows stayed on a cluster. What follows from sums of squares is all there."""

    resid = wresid = fittedvalues = eigenvals = condition_number = property(_needs_rows)
    get_influence = outlier_test = el_test = conf_int_el = _needs_rows

    def get_prediction(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        if exog is None:
            _needs_rows()
        return super().get_prediction(exog, *args, **keywords)


class _RegularizedResults(PredictsByName, RegularizedResults):
    pass


class _Model(linear_model.RegressionModel, Stored):
    """statsmodels also makes these itself from other rows, and those find their own basis."""

    basis: Basis | None = None
    _results_class: type = _WLSResults

    def require_rows(self) -> None:
        if self.exog is None:
            raise ValueError("This needs the rows, which remove_data took away.")

    def statistics(self) -> dict[str, Any]:
        """What the results would otherwise compute from `params`, with less accuracy."""
        assert self.basis is not None
        if self.exog is None:
            return {}
        resid = self.basis.residuals(self.exog, self.endog)
        wresid = self.whiten(resid)
        ssr = wresid @ wresid
        with np.errstate(divide="ignore", invalid="ignore"):
            deviance = self.nobs * (np.log(2 * np.pi * ssr / self.nobs) + 1)
            scale = ssr / self.df_resid
        llf = (np.log(self.weights).sum() - deviance) / 2
        return {"resid": resid, "wresid": wresid, "ssr": ssr, "scale": scale, "llf": llf}

    def fit(
        self,
        method: str = "pinv",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        use_t: bool | None = None,
        **keywords: Any,
    ) -> Any:
        choice(method, "method", ("pinv", "qr"))
        if self.basis is None:
            self.require_rows()
            if self.endog.ndim == 1:
                self.basis = Basis.of_rows(self.exog, self.endog, self.weights)
            if self.basis is None:
                fit = super().fit(method, cov_type, cov_kwds, use_t, **keywords)
                fit._results.__class__ = self._results_class
                return fit
            self.rank = len(self.basis.params)
        basis = self.basis
        self.normalized_cov_params = basis.covariance(np.eye(len(basis.params)))
        self.wexog_singular_values = basis.singular_values()
        if self.exog is not None:
            self.pinv_wexog = basis.root @ self.whiten(basis.rotate(self.exog)).T
        options = {"cov_type": cov_type, "cov_kwds": cov_kwds, "use_t": use_t, **keywords}
        results = self._results_class(
            self, basis.params.copy(), self.normalized_cov_params, **options
        )
        return RegressionResultsWrapper(results)

    def fit_regularized(self, *args: Any, **keywords: Any) -> Any:
        fit = super().fit_regularized(*args, **keywords)
        results = getattr(fit, "_results", fit)
        if type(results) is RegularizedResults:
            results.__class__ = _RegularizedResults
        return fit

    def predict(self, params: Any, exog: Any = None) -> Any:
        if exog is None:
            self.require_rows()
            exog = self.exog
        elif not isinstance(exog, np.ndarray) or exog.dtype.names:
            is_one_row = np.ndim(exog) == 1 and np.size(exog) == len(params)
            exog = arrange(self, exog, transform=not isinstance(exog, list | tuple))[0]
            exog = exog[0] if is_one_row and len(exog) == 1 else exog
        params = in_order(params, self.exog_names, "params")
        if self.basis is not None and exog.ndim == 2 and np.array_equal(params, self.basis.params):
            return self.basis.predict(exog)
        return super().predict(params, exog)


# Summaries show the names of these classes.
class OLS(_Model, linear_model.OLS):
    _results_class = _OLSResults


class WLS(_Model, linear_model.WLS):
    pass


class _RowlessModel(OLS):
    _results_class = _RowlessResults
    sums: dict[str, Any]
    require_rows = loglike = score = hessian = fit_regularized = _needs_rows

    def statistics(self) -> dict[str, Any]:
        return dict(self.sums)


def _complete(model: _Model, refit: LeastSquaresFit, columns: ModelColumns) -> None:
    attach_columns(model, columns)
    model.basis = refit.basis() if refit.names else empty_basis()
    model.k_constant = model.data.k_constant = int(refit.has_constant)
    model.data.const_idx = 0 if refit.design.layout.intercept else None
    model.rank = len(refit.names)
    model.df_model = float(model.rank - model.k_constant)
    model.df_resid = float(refit.design.nobs - model.rank)


def _endog(refit: LeastSquaresFit, response: np.ndarray, index: Any) -> pd.Series:
    name = refit.design.response_name + " - offset" * refit.design.problem.has_offset
    return pd.Series(response, index, name=name)


def results_from_rows(refit: LeastSquaresFit, columns: ModelColumns, rows: RefitRows) -> Any:
    endog = _endog(refit, rows.response, rows.exog.index)
    model: _Model
    if rows.weights is None:
        model = OLS(endog, rows.exog, hasconst=False)
    else:
        model = WLS(endog, rows.exog, weights=rows.weights, hasconst=False)
    _complete(model, refit, columns)
    return model.fit()


def results_from_summary(refit: LeastSquaresFit, columns: ModelColumns) -> Any:
    design = refit.design
    exog = exog_frame(np.zeros((1, len(refit.names))), None, refit.names)
    model = _RowlessModel(_endog(refit, np.zeros(1), None), exog, hasconst=False)
    _complete(model, refit, columns)
    model.nobs = float(design.nobs)
    model.endog = model.wendog = model.endog[:0]
    model.exog = model.wexog = model.exog[:0]
    model.sums = {
        "nobs": model.nobs,
        "ssr": refit.ssr,
        "scale": refit.ssr / model.df_resid,
        "centered_tss": refit.total_squares[1],
        "uncentered_tss": refit.total_squares[0],
        "llf": -design.deviance(refit.ssr) / 2,
    }
    return model.fit()
