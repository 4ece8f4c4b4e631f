"""A Cox refit as a statsmodels model.

statsmodels' own has no weights, overflows on large columns, and mixes two rules for ties. So the
sums over risk sets are ours, and follow the definitions of R's package survival.
"""

from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import interp1d
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.duration import hazard_regression as sm

from ..._fit.basis import Basis
from ..._fit.likelihood.fit import LikelihoodFit
from ..._input.problem import Problem
from ..._support.checks import choice, listing
from ..._support.pickles import Stored
from .by_name import in_order
from .columns import ModelColumns
from .frames import empty_basis
from .offsets import one_for_each_row, rows_and_offset
from .phreg_results import PenalisedResults, PHRegResults, PHRegResultsWrapper
from .prediction import warn_of_overflow
from .risk_sets import RiskSets
from .rows import RefitRows
from .term_structure import attach_columns

_SURVIVAL_OF_ROWS = "predict(times, rows, pred_type='surv')"


class PHReg(sm.PHReg, Stored):
    """statsmodels also makes these itself from other columns, and passes `weights` on to them."""

    basis: Basis | None = None
    problem: Problem | None = None
    weights: np.ndarray | None = None
    notes: Sequence[str] = ()
    groups: np.ndarray | None

    def risk_sets(
        self, params: Any, ties: str | None = None
    ) -> Iterator[tuple[np.ndarray, RiskSets]]:
        """For each stratum with events, the positions of its rows at risk, and their sums."""
        if self.entry is not None:
            raise ValueError("A refit takes no entry times. Use statsmodels' own PHReg.")
        surv = self.surv
        params = np.atleast_1d(in_order(params, self.exog_names, "params"))
        for j, rows in enumerate(surv.stratum_rows):
            offset = np.zeros(len(rows)) if surv.offset_s is None else surv.offset_s[j]
            weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
            parts = surv.time_s[j], surv.status_s[j], surv.exog_s[j], offset, weights
            yield rows, RiskSets(*parts, params, (ties or self.ties) == "efron")

    def _total(self, part: Callable[[RiskSets], Any], params: Any, ties: str) -> Any:
        return sum(part(sets) for _, sets in self.risk_sets(params, ties))

    def efron_loglike(self, params: Any) -> float:
        return self._total(RiskSets.loglike, params, "efron")

    def breslow_loglike(self, params: Any) -> float:
        return self._total(RiskSets.loglike, params, "breslow")

    def efron_gradient(self, params: Any) -> np.ndarray:
        return self._total(RiskSets.gradient, params, "efron")

    def breslow_gradient(self, params: Any) -> np.ndarray:
        return self._total(RiskSets.gradient, params, "breslow")

    def efron_hessian(self, params: Any) -> np.ndarray:
        return self._total(RiskSets.hessian, params, "efron")

    def breslow_hessian(self, params: Any) -> np.ndarray:
        return self._total(RiskSets.hessian, params, "breslow")

    def score_residuals(self, params: Any) -> np.ndarray:
        residuals = np.zeros((self.nobs, np.size(params)))  # rows never at risk have none
        for rows, sets in self.risk_sets(params):
            residuals[rows] = sets.score_residuals()
        return residuals

    def weighted_covariate_averages(self, params: Any) -> list[np.ndarray]:
        return [sets.means() + sets.origin for _, sets in self.risk_sets(params)]

    def baseline_cumulative_hazard(self, params: Any) -> list[list[np.ndarray]]:
        all_sets = [sets for _, sets in self.risk_sets(params)]
        logarithms = [sets.log_baseline - sets.origin @ sets.params for sets in all_sets]
        warn_of_overflow(np.concatenate(logarithms), _SURVIVAL_OF_ROWS)
        with np.errstate(over="ignore"):
            hazards = [np.exp(values) for values in logarithms]
        pairs = zip(all_sets, hazards, strict=True)
        return [[sets.times, hazard, np.exp(-hazard)] for sets, hazard in pairs]

    def baseline_cumulative_hazard_function(self, params: Any) -> dict[Any, Any]:
        functions, curves = {}, self.baseline_cumulative_hazard(params)
        for name, (times, hazard, _) in zip(self.surv.stratum_names, curves, strict=True):
            steps = np.r_[-np.inf, times, np.inf], np.r_[0, hazard, hazard[-1]]
            functions[name] = interp1d(*steps, kind="previous")
        return functions

    def _group_scores(self, params: Any) -> np.ndarray:
        if self.groups is None:
            raise ValueError("A robust covariance needs groups. Pass them to fit.")
        scores = self.score_residuals(params)
        if self.weights is not None:
            scores *= self.weights[:, None]
        return pd.DataFrame(scores).groupby(self.groups, dropna=False).sum().to_numpy()

    def robust_covariance(self, params: Any) -> np.ndarray:
        changes = np.linalg.solve(self.hessian(params), self._group_scores(params).T)
        return changes @ changes.T

    def fit(self, groups: Any = None, **args: Any) -> Any:
        if self.problem is None or self.basis is None:
            return super().fit(groups, **args)
        if groups is not None and len(groups) != self.nobs:
            raise ValueError(f"groups has {len(groups)} rows, but the fit used {self.nobs}.")
        if args:
            results = super().fit(groups, **args)
            results.__class__ = PHRegResults
            return PHRegResultsWrapper(results)
        basis, self.groups = self.basis, None if groups is None else np.asarray(groups)
        covariance = basis.covariance(np.eye(len(basis.params)))
        results = PHRegResults(self, basis.params.copy(), covariance)
        if groups is not None:
            scores = basis.rotate(self._group_scores(basis.params))
            results.cov_params_default = results._remember(scores.T @ scores)
        return PHRegResultsWrapper(results)

    def fit_regularized(self, *args: Any, **keywords: Any) -> Any:
        fit = super().fit_regularized(*args, **keywords)
        results = getattr(fit, "_results", fit)
        if type(results) is RegularizedResults:
            results.__class__ = PenalisedResults
        elif type(results) is sm.PHRegResults:
            results.__class__ = PHRegResults
            return PHRegResultsWrapper(results)
        return fit

    def predict(
        self,
        params: Any,
        exog: Any = None,
        cov_params: Any = None,
        endog: Any = None,
        strata: Any = None,
        offset: Any = None,
        pred_type: str = "lhr",
        pred_only: bool = False,
        *,
        transform: bool = True,
    ) -> Any:
        kind = choice(pred_type.lower(), "pred_type", ("lhr", "hr", "cumhaz", "surv"))
        params = np.asarray(in_order(params, self.exog_names, "params"))
        rows, index, offset = rows_and_offset(self, exog, transform, offset)
        if endog is not None and exog is None and np.size(endog) not in (1, len(rows)):
            raise ValueError("endog holds a time for each row of the fit. Pass new rows as exog.")
        if kind in ("lhr", "hr"):
            values = rows @ params + offset
        else:
            if exog is None:
                endog = self.endog if endog is None else endog
                strata = self.strata if strata is None else strata
            if endog is None:
                raise ValueError(f"pred_type={kind!r} needs the new rows' times as endog.")
            labels = index if isinstance(exog, pd.DataFrame) else None
            time = one_for_each_row(endog, "endog", len(rows), labels, "exog")
            values = self._log_hazard(params, time, rows, offset, strata)
        if kind == "hr":
            warn_of_overflow(values, _SURVIVAL_OF_ROWS)
        errors = None
        if kind != "lhr":
            with np.errstate(over="ignore"):
                values = np.exp(-np.exp(values)) if kind == "surv" else np.exp(values)
        elif cov_params is not None:
            covariance = np.asarray(in_order(cov_params, self.exog_names, "cov_p"))
            covariance = covariance if self.df_model else np.zeros((1, 1))
            errors = np.sqrt((rows @ covariance * rows).sum(axis=1))
        if pred_only:
            return values
        return SimpleNamespace(predicted_values=values, standard_errors=errors)

    def _log_hazard(
        self, params: Any, time: np.ndarray, rows: np.ndarray, offset: np.ndarray, strata: Any
    ) -> np.ndarray:
        """The logarithm of the cumulative hazard, which is zero in a stratum without events."""
        names = self.surv.stratum_names
        known = names if self.strata is None else np.unique(self.strata).tolist()
        if strata is None and len(known) == 1:
            strata = known[0]
        given = np.asarray(strata, object)
        if given.shape not in ((), time.shape) or not set(given.flat) <= set(known):
            raise ValueError(
                "The model has no strata, so leave that argument out."
                if self.strata is None
                else f"strata must give each row one of {listing(known, 5)}."
            )
        values = np.full(len(time), -np.inf)
        for name, (_, sets) in zip(names, self.risk_sets(params), strict=True):
            own = np.broadcast_to(given == name, time.shape)
            values[own] = sets.log_hazard(time[own], rows[own], offset[own])
        return values

    def get_distribution(self, params: Any, scale: float = 1.0, exog: Any = None) -> Any:
        """Return that of each row's time. What survives the last event is put at its time."""
        exog = np.asarray(self.exog if exog is None else exog)
        if len(exog) != self.nobs:
            raise ValueError("exog must have a row for each row of the fit. Use predict instead.")
        shape = self.nobs, max(map(len, self.surv.ufailt))
        times, chances = np.full(shape, np.nan), np.full(shape, 1 / shape[1])
        for rows, sets in self.risk_sets(params):
            eta = sets.eta + (exog[rows] - self.exog[rows]) @ sets.params
            with np.errstate(over="ignore"):
                survival = np.exp(-np.exp(eta[:, None] + sets.log_baseline[:-1]))
            times[rows] = chances[rows] = 0
            times[rows, : len(sets.times)] = sets.times
            chances[rows, : len(sets.times)] = -np.diff(survival, prepend=1, append=0)
        return sm.rv_discrete_float(times, chances)


def results_of(fit: LikelihoodFit, columns: ModelColumns, rows: RefitRows) -> Any:
    assert rows.observed is not None
    design, exog, observed, response = fit.design, rows.exog, rows.observed, rows.observed.response
    labels = observed.stratum_labels
    model = PHReg(
        pd.Series(response.time, exog.index, name=design.response_name, copy=True),
        exog,
        status=response.y,
        strata=None if labels is None else labels[observed.strata],
        offset=observed.offset,
        ties=design.problem.ties,
        missing="none",
        weights=response.weights,
    )
    model._init_keys.append("ties")  # or penalised fits would fall back on Breslow's
    attach_columns(model, columns)
    model.basis, model.problem = fit.basis() if fit.names else empty_basis(), design.problem
    model.df_model, model.df_resid = float(len(fit.names)), float(design.nobs - len(fit.names))
    model.notes = [fit.note] if fit.note else []
    if response.weights is not None:
        model.notes.append("Weights multiply each row's log-likelihood")
    return model.fit()
