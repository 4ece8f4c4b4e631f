"""statsmodels' GLM results, worked out in an orthonormal basis of the columns."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.genmod import generalized_linear_model as sm

from ..._support.checks import listing, warn
from .by_name import TestsByName
from .glm_diagnostics import Influence, Margins
from .html import escaped
from .rotated_tests import RotatedTests


class _Predicts:
    model: Any
    params: np.ndarray

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        exposure: Any = None,
        offset: Any = None,
        *args: Any,
        **keywords: Any,
    ) -> Any:
        """Predict from columns by name, with the offset of those rows."""
        rows, index, offset = self.model.rows_to_predict(exog, transform, exposure, offset)
        values = self.model.predict_rows(self.params, rows, offset, *args, **keywords)
        return values if index is None else pd.Series(values, index)


class PenalisedResults(_Predicts, RegularizedResults):
    pass


class GLMResults(_Predicts, TestsByName, RotatedTests, sm.GLMResults):
    def _on_rotated_rows(self) -> Any:
        """The same fit with the basis for its columns, or None if it has no basis."""
        basis, covariance = self._basis, self._rotated_covariance()
        if basis is None or covariance is None:
            return None
        rotated = copy.copy(self)
        rotated.__class__, rotated._cache = sm.GLMResults, {}
        rotated.model, rotated.params = self.model.rotated(float(self.scale)), basis.effects
        rotated.cov_params_default = covariance
        return rotated

    @property
    def null(self) -> np.ndarray:
        """The means of the model of the offset and, if this one has it, the intercept."""
        # statsmodels' iterations start as if there were no offset, and may diverge.
        if "null" not in self._cache:
            model, link = self.model, self.family.link
            offset = model.rows_to_predict(None, False, None, None)[2]
            if not model.problem.intercept:
                return link.inverse(offset)
            weights = model.iweights * model.n_trials
            level = link(np.average(model.endog, weights=weights))
            intercept = brentq(
                lambda value: weights @ (model.endog - link.inverse(value + offset)),
                level - offset.max() - 1,
                level - offset.min() + 1,
                xtol=1e-15,
                maxiter=2000,
            )
            self._cache["null"] = link.inverse(intercept + offset)
        return self._cache["null"]

    # statsmodels multiplies these two by the trials.
    @property
    def resid_response(self) -> np.ndarray:
        """The response less its fitted mean. For grouped rows both are proportions."""
        return self.model.endog - self.mu

    @property
    def resid_working(self) -> np.ndarray:
        """The response residuals on the scale of the linear predictor."""
        return self.resid_response * self.family.link.deriv(self.mu)

    # For these two it takes one column for the intercept, even if there is none.
    def info_criteria(self, crit: str, scale: Any = None, dk_params: int = 0) -> Any:
        """Return "aic", "bic" or "qaic"."""
        counted = copy.copy(self)
        counted.df_model = self.nobs - self.df_resid - 1
        return sm.GLMResults.info_criteria(counted, crit, scale, dk_params)

    @property
    def bic_deviance(self) -> float:
        """BIC, up to a constant."""
        return self.deviance - self.df_resid * np.log(self.nobs)

    def get_prediction(
        self,
        exog: Any = None,
        exposure: Any = None,
        offset: Any = None,
        transform: bool = True,
        which: str | None = None,
        average: bool = False,
        agg_weights: Any = None,
        row_labels: Any = None,
    ) -> Any:
        """Predict with standard errors from columns by name, with the offset of those rows."""
        rows, index, offset = self.model.rows_to_predict(exog, transform, exposure, offset)
        if row_labels is None:
            row_labels = self.model.data.row_labels if exog is None else index
        results = self._on_rotated_rows()
        if results is None:
            results = copy.copy(self)
            results.model = copy.copy(self.model)
            results.model.problem = None  # the offset is whole already
        else:
            rows = self.model.basis.rotate(rows)
        options = which, average, agg_weights, row_labels
        prediction = sm.GLMResults.get_prediction(results, rows, None, offset, False, *options)
        if getattr(prediction, "row_labels", None) is None and not average:
            prediction.row_labels = row_labels  # statsmodels 0.14 can lose them
        return prediction

    def remove_data(self) -> None:
        """Drop every array that has an entry for each row."""
        # GLMResults' own method calls itself without end in a subclass, in statsmodels 0.14.
        self._data_attr += [name for name in self.model._data_attr if "_data." not in name]
        super(sm.GLMResults, self).remove_data()
        for name in "_endog", "_freq_weights", "_var_weights", "_iweights", "_n_trials":
            setattr(self, name, None)

    def get_distribution(
        self, exog: Any = None, exposure: Any = None, offset: Any = None, *args: Any, **more: Any
    ) -> Any:
        """Return the distribution of the response in these rows."""
        # statsmodels passes exposure and offset on in the wrong places.
        results = copy.copy(self)
        mean = self.predict(exog, exposure=exposure, offset=offset)
        results.predict = lambda *_, **__: mean  # type: ignore[method-assign]
        return sm.GLMResults.get_distribution(results, None, None, None, *args, **more)

    def get_hat_matrix_diag(self, observed: bool = True) -> np.ndarray:
        return sm.GLMResults.get_hat_matrix_diag(self._on_rotated_rows() or self, observed)

    def get_influence(self, observed: bool = True) -> Any:
        rotated = self._on_rotated_rows()
        if rotated is None:
            return super().get_influence(observed)
        return Influence(self, self.model.basis, rotated.get_influence(observed))

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> Any:
        if getattr(self.model, "offset", None) is not None:
            raise NotImplementedError(
                "statsmodels has no marginal effects for a model with an offset. "
                "Compare the means from get_prediction."
            )
        if not np.ptp(self.model.exog, axis=0).any():
            raise ValueError("The model has no terms, so it has no marginal effects.")
        if np.ptp(self.model.iweights * self.model.n_trials) > 0:
            warn(
                "The weights or trials are in the fit, but get_margeff averages over rows without "
                "them."
            )
        columns = getattr(self.model.data, "model_columns", None)
        linked = [] if columns is None else columns.moving_together(with_factors=dummy)
        if linked:
            warn(
                "get_margeff moves one column and holds the others, so it is wrong for a variable "
                f"with several: {listing(linked, 5)}. Compare the means of predict() on "
                "changed rows."
            )
        return Margins(self, (at, method, atexog, dummy, count))

    def score_test(
        self,
        exog_extra: Any = None,
        params_constrained: Any = None,
        hypothesis: str = "joint",
        *args: Any,
        **keywords: Any,
    ) -> Any:
        is_of_extra = exog_extra is not None and params_constrained is None
        rotated = self._on_rotated_rows() if is_of_extra and hypothesis == "joint" else None
        given = exog_extra, params_constrained, hypothesis, *args
        return sm.GLMResults.score_test(rotated or self, *given, **keywords)

    def summary(self, *args: Any, **keywords: Any) -> Any:
        summary = super().summary(*args, **keywords)
        if self._basis is not None:  # statsmodels has made no iterations to count
            for label, value, *_ in summary.tables[0]:
                if label.data.strip() == "No. Iterations:":
                    label.data, value.data = "Converged:", str(self.converged)
        notes = [*filter(None, [summary.extra_txt]), *self.model.notes]
        if notes:
            summary.add_extra_txt(notes)
        return escaped(summary)

    def summary2(self, *args: Any, **keywords: Any) -> Any:
        summary = super().summary2(*args, **keywords)
        summary.extra_txt += self.model.notes
        return escaped(summary)
