"""From a fit of any family to its statsmodels results, and its predictions for new rows."""

from typing import Any

import numpy as np

from ..._design.rows import LocalRows
from ..._fit.families import ModelFit, SingleFit
from ..._fit.likelihood.fit import LikelihoodFit
from ..._fit.pooled import PooledFit
from .columns import ModelColumns
from .prediction import Predictor
from .rows import RefitRows


def model_columns(fit: ModelFit) -> ModelColumns:
    return ModelColumns.of(fit.design, fit.terms, fit.positions, fit.names, fit.aliases)


def statsmodels_results(fit: SingleFit) -> Any:
    from . import ols

    if not isinstance(fit, LikelihoodFit) and not isinstance(fit.design.source, LocalRows):
        return ols.results_from_summary(fit, model_columns(fit))
    rows = RefitRows.of(fit)
    if isinstance(fit, LikelihoodFit):
        from . import glm, phreg

        module = phreg if fit.design.problem.traits.is_survival else glm
        results = module.results_of(fit, model_columns(fit), rows)
    else:
        results = ols.results_from_rows(fit, model_columns(fit), rows)
    if rows.groups is not None and fit.names:
        _make_cluster_robust(results._results, fit, rows.groups)
    return results


def _make_cluster_robust(results: Any, fit: SingleFit, groups: np.ndarray) -> None:
    """Statsmodels' own would correct a GLM for its df, and mix two rules for Cox's ties."""
    results.cov_params_default = results._remember(fit.rotated_covariance())
    results.cov_type, results.n_groups = "cluster", int(groups.max()) + 1
    results.df_resid_inference = results.n_groups - 1
    description = "Standard Errors are robust to cluster correlation (cluster)"
    results.cov_kwds = {"groups": groups, "use_t": results.use_t, "description": description}
    if fit.design.problem.traits.is_survival:
        results.model.groups = groups
        results.model.notes.append(f"Standard errors allow for {results.n_groups} groups")


def predictor(fit: ModelFit, unseen: str = "raise") -> Predictor:
    single = fit.stacked if isinstance(fit, PooledFit) else fit
    mean = single.regression.mean if isinstance(single, LikelihoodFit) else None
    return Predictor(model_columns(fit), fit.basis(), fit.design.problem, mean, unseen)
