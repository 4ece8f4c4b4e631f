"""From a fit of any family to its statsmodels results, and its predictions for new rows."""

from typing import Any

from ..._design.rows import LocalRows
from ..._fit.families import ModelFit
from ..._fit.likelihood.fit import LikelihoodFit
from .columns import ModelColumns
from .prediction import Predictor


def model_columns(fit: ModelFit) -> ModelColumns:
    return ModelColumns.of(fit.design, fit.terms, fit.positions, fit.names, fit.aliases)


def statsmodels_results(fit: ModelFit) -> Any:
    if isinstance(fit, LikelihoodFit):
        from . import glm, phreg

        module = phreg if fit.design.problem.traits.is_survival else glm
        return module.results_of(fit, model_columns(fit))
    from .ols import results_from_rows, results_from_summary

    if isinstance(fit.design.source, LocalRows):
        return results_from_rows(fit, model_columns(fit), fit.design.source)
    return results_from_summary(fit, model_columns(fit))


def predictor(fit: ModelFit) -> Predictor:
    mean = fit.regression.mean if isinstance(fit, LikelihoodFit) else None
    return Predictor(model_columns(fit), fit.basis(), fit.design.problem, mean)
