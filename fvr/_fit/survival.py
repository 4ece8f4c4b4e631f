"""The survival that a Cox model predicts."""

import numpy as np

from .families import ModelFit
from .likelihood.cox import CoxRegression
from .likelihood.fit import LikelihoodFit
from .likelihood.hazard import baseline
from .pooled import PooledFit


def log_baselines(fit: ModelFit, times: np.ndarray) -> np.ndarray:
    """Return the log cumulative hazard at a linear predictor of zero, by stratum and time.

    Imputations are averaged on this scale, where they are nearest to normal. A stratum that has no
    rows in the fit has NaN.
    """
    if isinstance(fit, PooledFit):
        return np.mean([log_baselines(part, times) for part in fit.parts], axis=0)
    assert isinstance(fit, LikelihoodFit)
    assert isinstance(fit.regression, CoxRegression)
    cox, labels = fit.regression, fit.regression.observed.stratum_labels
    eta = fit.basis().predict(fit.design.local("Survival").matrix[:, fit.columns]) + cox.offset
    found = np.full((1 if labels is None else len(labels), len(times)), np.nan)
    by_stratum = np.argsort(cox.strata, kind="stable")
    for rows in np.split(by_stratum, np.flatnonzero(np.diff(cox.strata[by_stratum])) + 1):
        parts = cox.time, cox.response.y, eta, cox.prior, cox.counts
        time, event, own_eta, prior, counts = (values[rows] for values in parts)
        curve = baseline(time, event, own_eta, prior, counts, cox.is_efron)
        found[cox.strata[rows[0]]] = curve.log_hazard(times)
    return found


def survival(log_hazard: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.exp(-np.exp(log_hazard))
