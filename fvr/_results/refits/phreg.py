"""A Cox refit as statsmodels results."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.duration.hazard_regression import PHReg, PHRegResults

from ..._fit.likelihood.fit import LikelihoodFit
from .columns import ModelColumns


def results_of(fit: LikelihoodFit, columns: ModelColumns) -> Any:
    design, observed = fit.design, fit.family.observed
    exog = pd.DataFrame(
        design.local("A refit").matrix[:, fit.columns], design.row_labels, fit.names
    )
    time = pd.Series(observed.response.time, exog.index, name=design.problem.response.label)
    model = PHReg(time, exog, observed.response.y, None, observed.strata, observed.offset, "efron")
    return PHRegResults(model, fit.params, fit.basis().covariance(np.eye(len(fit.params))))
