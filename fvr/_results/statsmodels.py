"""A refit as statsmodels results.

The numbers come from the centred and scaled factorisation. statsmodels' own pseudo-inverse
loses columns whose units differ greatly.
"""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import (
    OLS,
    WLS,
    OLSResults,
    RegressionResults,
    RegressionResultsWrapper,
)

from .._design.rows import LocalRows
from .._fit.least_squares import LeastSquaresFit


class _ByName:
    """statsmodels would take a frame's columns by position, but a refit's are in path order."""

    model: Any

    def _arranged(self, exog: Any) -> Any:
        if not isinstance(exog, pd.DataFrame) or isinstance(exog.columns, pd.RangeIndex):
            return exog
        names = self.model.exog_names
        if self.model.data.const_idx == 0 and names[0] not in exog:
            exog = exog.assign(**{names[0]: 1.0})
        if absent := [name for name in names if name not in exog]:
            raise ValueError(
                f"exog has no column {absent[0]!r}. For data in their original form, use the "
                "predict method of the chosen model, and not of its statsmodels results."
            )
        return exog[names]

    def predict(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        return super().predict(self._arranged(exog), *args, **keywords)  # type: ignore[misc]

    def get_prediction(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        return super().get_prediction(self._arranged(exog), *args, **keywords)  # type: ignore[misc]


class _OLSResults(_ByName, OLSResults):
    pass


class _WLSResults(_ByName, RegressionResults):
    pass


def _model(
    refit: LeastSquaresFit, matrix: np.ndarray, response: np.ndarray, weights: Any, index: Any
) -> Any:
    exog = pd.DataFrame(matrix, index, refit.names)
    if not refit.names:
        exog["(none)"] = 0.0  # statsmodels needs a column
    endog = pd.Series(response, index, name=refit.design.response_name)
    if weights is None:
        model = OLS(endog, exog, hasconst=False)
    else:
        model = WLS(endog, exog, weights=weights, hasconst=False)
    model.k_constant = model.data.k_constant = int(refit.has_constant)
    model.data.const_idx = 0 if refit.design.layout.intercept else None
    model.rank = len(refit.names)
    model.df_model = float(model.rank - model.k_constant)
    model.df_resid = float(refit.design.nobs - model.rank)
    return model


def _results(kind: Any, model: Any, refit: LeastSquaresFit, root: np.ndarray) -> Any:
    params = refit.params if refit.names else np.zeros(1)
    model.normalized_cov_params = root @ root.T if refit.names else np.full((1, 1), np.nan)
    return kind(model, params, normalized_cov_params=model.normalized_cov_params)


def results_from_rows(
    refit: LeastSquaresFit, rows: LocalRows, root: np.ndarray, basis: np.ndarray
) -> Any:
    """`basis` is the weighted design times `root`, and is orthonormal."""
    index, kept = refit.design.index, refit.design.kept
    if kept is not None:
        index = pd.Index(kept) if index is None else index[kept]
    matrix, response = rows.matrix[:, refit.columns], rows.matrix[:, -1].copy()
    weights = None if rows.weights is None else rows.weights.copy()
    model = _model(refit, matrix, response, weights, index)
    model.pinv_wexog = root @ basis.T
    kind = _OLSResults if weights is None else _WLSResults
    return RegressionResultsWrapper(_results(kind, model, refit, root))


class _RowlessResults(_WLSResults):
    """Results whose rows stayed on a cluster. What follows from sums of squares is all there."""

    def _needs_rows(self) -> None:
        raise ValueError(
            "Residuals, fitted values and what is built on them need all rows in memory, so they "
            "are not available for Dask data. Use the chosen model's own predict and summary."
        )

    def _arranged(self, exog: Any) -> Any:
        if exog is None:
            self._needs_rows()
        return super()._arranged(exog)

    resid = wresid = fittedvalues = eigenvals = condition_number = property(_needs_rows)


def results_from_summary(refit: LeastSquaresFit, root: np.ndarray) -> Any:
    design = refit.design
    model = _model(refit, np.zeros((1, len(refit.names))), np.zeros(1), None, None)
    results = _results(_RowlessResults, model, refit, root)
    model.nobs = float(design.nobs)
    model.endog = model.wendog = model.endog[:0]
    model.exog = model.wexog = model.exog[:0]
    results._cache.update(
        nobs=model.nobs,
        ssr=refit.ssr,
        scale=refit.ssr / model.df_resid,
        centered_tss=refit.total_squares[1],
        uncentered_tss=refit.total_squares[0],
        llf=-design.deviance(refit.ssr) / 2,
    )
    return RegressionResultsWrapper(results)
