"""A logistic or Poisson refit as a statsmodels model.

The coefficients and their covariance come from the centred and scaled fit. statsmodels' own
iterations lose columns whose units differ greatly.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.genmod import families
from statsmodels.genmod import generalized_linear_model as sm

from ..._fit.basis import Basis
from ..._fit.likelihood.fit import LikelihoodFit
from ..._input.problem import Problem
from ..._support.pickles import Stored
from .by_name import in_order
from .columns import ModelColumns
from .frames import empty_basis
from .glm_results import GLMResults, PenalisedResults
from .links import Log, Logit
from .offsets import one_for_each_row, rows_and_offset
from .rotated_tests import ROBUST_STATE
from .rows import RefitRows
from .term_structure import attach_columns

_INFERENCE_OPTIONS = {"scale", "cov_type", "cov_kwds", "use_t"}  # they leave the coefficients alone
_EXACT_FIT = 1e-8  # of 1 - leverage


class GLM(sm.GLM, Stored):
    """statsmodels also makes these itself from other columns, and those have no basis."""

    basis: Basis | None = None
    problem: Problem | None = None
    converged = True
    notes: Sequence[str] = ()
    scaletype: Any

    def rotated(self, scale: Any) -> "GLM":
        """The same model with the basis for its columns."""
        assert self.basis is not None
        model = copy.copy(self)
        rows = np.empty((0, len(self.basis.params))) if self.exog is None else self.exog
        model.exog, model.basis, model.problem = self.basis.rotate(rows), None, None
        model.scaletype = scale
        return model

    def rows_to_predict(
        self, exog: Any, transform: bool, exposure: Any, offset: Any
    ) -> tuple[np.ndarray, pd.Index | None, np.ndarray]:
        """An exposure is another way to give the offset."""
        if exposure is None:
            return rows_and_offset(self, exog, transform, offset)
        if not isinstance(self.family.link, families.links.Log):
            raise ValueError("exposure applies to Poisson models only. Pass offset.")
        rows, index, total = rows_and_offset(self, exog, transform, 0 if offset is None else offset)
        labels = index if isinstance(exog, pd.DataFrame) else None
        exposure = one_for_each_row(exposure, "exposure", len(rows), labels, "exog")
        return rows, index, total + np.log(exposure)

    def predict_rows(
        self, params: Any, rows: np.ndarray, offset: Any, *args: Any, **keywords: Any
    ) -> Any:
        if self.basis is not None and np.array_equal(params, self.basis.params):
            rows, params = self.basis.predict(rows)[:, None], np.ones(1)
        return super().predict(params, rows, None, offset, *args, **keywords)

    def predict(
        self,
        params: Any,
        exog: Any = None,
        exposure: Any = None,
        offset: Any = None,
        *args: Any,
        **keywords: Any,
    ) -> Any:
        if self.problem is None:
            return super().predict(params, exog, exposure, offset, *args, **keywords)
        params = np.asarray(in_order(params, self.exog_names, "params"))
        is_array = isinstance(exog, np.ndarray) and not exog.dtype.names
        rows, _, offset = self.rows_to_predict(exog, not is_array, exposure, offset)
        return self.predict_rows(params, rows, offset, *args, **keywords)

    def loglike(self, params: Any, scale: float | None = None) -> Any:
        mean = self.predict(params)
        return self.loglike_mu(mean, float(self.estimate_scale(mean) if scale is None else scale))

    def _row_weights(self, params: Any, scale: float | None) -> np.ndarray:
        scale = self.estimate_scale(self.predict(params)) if scale is None else scale
        return self.iweights * self.n_trials / scale

    # The general forms of these two divide by variances that vanish in separated rows.
    def score_factor(self, params: Any, scale: float | None = None) -> np.ndarray:
        if not isinstance(self.family.link, Log | Logit):
            return super().score_factor(params, scale)
        return (self.endog - self.predict(params)) * self._row_weights(params, scale)

    def hessian_factor(
        self, params: Any, scale: float | None = None, observed: bool = True
    ) -> np.ndarray:
        if not isinstance(self.family.link, Log | Logit):
            return super().hessian_factor(params, scale, observed)
        variance = self.family.link.inverse_deriv(self.predict(params, which="linear"))
        return variance * self._row_weights(params, scale)

    def _estimate_x2_scale(self, mu: np.ndarray) -> float:
        """The inherited one forgets the trials."""
        squares = (self.endog - mu) ** 2 / self.family.variance(mu)
        return (self.iweights * self.n_trials) @ squares / self.df_resid

    def fit(self, *args: Any, **keywords: Any) -> Any:
        if self.basis is not None and not args and set(keywords) <= _INFERENCE_OPTIONS:
            return self._results_at(self.basis, **keywords)
        fit = super().fit(*args, **keywords)
        if self.problem is not None:
            fit._results.__class__ = GLMResults
        _correct_small_samples(fit._results)
        return fit

    def _results_at(
        self,
        basis: Basis,
        scale: Any = None,
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        use_t: bool | None = None,
    ) -> Any:
        if scale is not None:
            scale = scale.lower() if isinstance(scale, str) else float(scale)
        self.scaletype = scale
        self.mu = self.predict(basis.params)
        self.scale = self.estimate_scale(self.mu)
        self.weights = self.hessian_factor(basis.params, 1.0)
        identity = np.eye(len(basis.params))
        covariance = basis.covariance(identity)
        results = GLMResults(self, basis.params.copy(), covariance, self.scale, use_t=use_t)
        if cov_type.lower() not in ("nonrobust", "eim"):
            options = self.scale, cov_type, cov_kwds, use_t
            robust = sm.GLMResults(self.rotated(scale), basis.effects, identity, *options)
            _correct_small_samples(robust)
            for name in ROBUST_STATE:
                if hasattr(robust, name):
                    setattr(results, name, getattr(robust, name))
            results.cov_params_default = results._remember(robust.cov_params_default)
        results.method, results.converged = "Newton", self.converged
        results.mle_settings, results.fit_history = {"optimizer": "Newton"}, {"iteration": 0}
        return sm.GLMResultsWrapper(results)

    def fit_regularized(self, *args: Any, **keywords: Any) -> Any:
        fit = super().fit_regularized(*args, **keywords)
        results = getattr(fit, "_results", fit)
        if type(results) is RegularizedResults:
            results.__class__ = PenalisedResults
        elif type(results) is sm.GLMResults and self.problem is not None:
            results.__class__ = GLMResults
        return fit


def _correct_small_samples(results: Any) -> None:
    """Make HC1, HC2 and HC3 what they are in R's sandwich. For all three, statsmodels gives HC0."""
    kind, model = results.cov_type.upper(), results.model
    if kind not in ("HC1", "HC2", "HC3"):
        return
    bread = np.linalg.inv(-model.hessian(results.params, scale=1.0))
    if kind == "HC1":
        factors = np.full(len(model.exog), len(model.exog) / model.df_resid)
    else:
        weights = model.hessian_factor(results.params, 1.0)
        rest = 1 - weights * (model.exog @ bread * model.exog).sum(axis=1)
        if rest.min() < _EXACT_FIT:
            raise ValueError(f"{kind} does not exist, since a row has a leverage of 1. Use HC1.")
        factors = rest ** (-1.0 if kind == "HC2" else -2.0)
    moves = model.score_obs(results.params, scale=1.0) @ bread
    scaling = results.cov_kwds.get("scaling_factor") or 1
    results.cov_params_default = scaling * (moves.T * factors) @ moves


def _counts(shares: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """Successes and failures, with whole numbers freed of the rounding in their shares."""
    counts = np.column_stack([shares, 1 - shares]) * trials[:, None]
    is_whole = np.abs(counts - counts.round()) <= 4 * np.spacing(trials)[:, None]
    return np.where(is_whole, counts.round(), counts)


def results_of(fit: LikelihoodFit, columns: ModelColumns, rows: RefitRows) -> Any:
    assert rows.observed is not None
    design, exog = fit.design, rows.exog
    response, offset = rows.observed.response, rows.observed.offset
    endog: Any = pd.Series(response.y, exog.index, name=design.response_name)
    weights = np.ones(len(exog)) if response.weights is None else response.weights.copy()
    if response.trials is not None:
        endog = pd.DataFrame(_counts(response.y, response.trials), exog.index)
        weights /= response.trials
    is_binomial = design.problem.traits.is_binomial
    model = GLM(
        endog,
        exog,
        families.Binomial(Logit()) if is_binomial else families.Poisson(Log()),
        offset=offset,
        var_weights=None if (weights == 1).all() else weights,
    )
    model.data.ynames = design.response_name
    attach_columns(model, columns)
    model.basis = fit.basis() if fit.names else empty_basis()
    model.problem, model.converged = design.problem, fit.converged
    model.df_model = len(fit.names) - design.problem.intercept
    model.df_resid = design.nobs - len(fit.names)
    model.notes = [fit.note] if fit.note else []
    if response.event not in (None, "1"):
        model.notes.append(f"The event is {design.response_name} = {response.event}.")
    return model.fit()
