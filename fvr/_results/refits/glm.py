"""A logistic or Poisson refit as statsmodels results."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults, GLMResultsWrapper

from ..._fit.likelihood.fit import LikelihoodFit
from .by_name import ResultsByName
from .columns import ModelColumns
from .term_structure import attach_columns


class _GLMResults(ResultsByName, GLMResults):
    pass


def results_of(fit: LikelihoodFit, columns: ModelColumns) -> Any:
    design, family = fit.design, fit.family
    exog = pd.DataFrame(
        design.local("A refit").matrix[:, fit.columns], design.row_labels, fit.names
    )
    endog: Any = pd.Series(family.response.y, exog.index, name=design.response_name)
    weights, trials = family.prior, family.response.trials
    if trials is not None:
        endog, weights = (
            pd.DataFrame({"yes": endog * trials, "no": (1 - endog) * trials}),
            weights / trials,
        )
    kind = families.Binomial() if design.problem.family == "binomial" else families.Poisson()
    model = GLM(endog, exog, kind, offset=family.observed.offset, var_weights=weights)
    attach_columns(model, columns)
    model.scaletype = None
    results = _GLMResults(model, fit.params, fit.basis().covariance(np.eye(len(fit.params))), 1.0)
    results.method, results.converged, results.fit_history = (
        "Newton",
        fit.converged,
        {"iteration": 0},
    )
    return GLMResultsWrapper(results)
