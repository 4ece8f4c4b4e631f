"""The results of a fit that has no one table of rows behind it."""

from typing import Any

import numpy as np
import pandas as pd

from .._fit.families import ModelFit
from .._fit.inference import inference_of
from .._fit.pooled import PooledFit
from .._show.summary import Summary, formatted
from .._support.checks import fraction
from .._support.pickles import Versioned
from .facts import fit_facts
from .refits.of_fit import predictor, statsmodels_results

_MOST_REPEATED = 10**6  # rows


class CoefficientResults(Versioned):
    """Coefficients and their tests, under statsmodels' names. They ignore the selection.

    It is the ``results`` of a model of imputations, pooled by Rubin's rules. It is also that of
    counted rows, if they would number over a million when repeated.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        The coefficients, their standard errors, the ratios of the two, and their p-values.
    df : pandas.Series
        The degrees of freedom of each test: Barnard and Rubin's for imputations, and infinite for
        a test by the normal law.
    frac_miss_info : pandas.Series
        The share of the information on each coefficient that is missing.
    nobs, df_resid : int
        The number of observations in one data set, and that less the number of coefficients.
    rsquared : float
        The share of the deviance that is explained; its mean over imputations.
    fits : list of statsmodels results
        The fit to each imputation, for residuals and other checks. Empty without imputations.
    """

    def __init__(self, fit: ModelFit) -> None:
        from scipy.stats import t

        self._fit, self._inference = fit, inference_of(fit)
        self.params = pd.Series(fit.params, fit.names, copy=True)
        self.bse = pd.Series(np.sqrt(self._inference.covariance.diagonal()), fit.names)
        self.tvalues = self.params / self.bse
        self.df = pd.Series(self._inference.df, fit.names)
        self.pvalues = pd.Series(2 * t.sf(self.tvalues.abs(), self.df), fit.names)
        self.frac_miss_info = pd.Series(self._inference.missing_information, fit.names)
        self.nobs, self.df_resid = fit.design.nobs, fit.design.nobs - len(fit.names)
        self.rsquared = fit.explained

    def __repr__(self) -> str:
        return f"<CoefficientResults: {len(self.params)} coefficients; see summary()>"

    @property
    def fits(self) -> list[Any]:
        parts = self._fit.parts if isinstance(self._fit, PooledFit) else []
        return [results_of(part) for part in parts]

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the coefficients.

        Returns
        -------
        pandas.DataFrame
        """
        return pd.DataFrame(self._inference.covariance, self._fit.names, self._fit.names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals that ignore the selection.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the level.

        Returns
        -------
        pandas.DataFrame
            The lower and upper ends, in columns 0 and 1.
        """
        from scipy.stats import t

        margin = t.isf(fraction(alpha, "alpha") / 2, self.df) * self.bse
        return pd.concat([self.params - margin, self.params + margin], axis=1)

    def predict(self, new_data: Any, offset: Any = None) -> Any:
        """Predict from `params`, as `fvr.Selection.predict` does.

        Parameters
        ----------
        new_data : data frame or array
            The new rows.
        offset : array_like, optional
            Theirs, if the fit's was given as values.

        Returns
        -------
        pandas.Series or numpy.ndarray
        """
        return predictor(self._fit)(new_data, offset)

    def summary(self) -> Summary:
        """Summarise the coefficients.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        letter = "t" if np.isfinite(self.df).all() else "z"
        table = {
            "": self._fit.names,
            "coef": formatted(self.params, ".5g"),
            "std err": formatted(self.bse, ".4g"),
            letter: formatted(self.tvalues, ".4g"),
            f"P>|{letter}|": formatted(self.pvalues, ".3f"),
        }
        title, notes = "Refit Results", ["The standard errors and p-values ignore the selection."]
        if isinstance(self._fit, PooledFit):
            table["df"] = formatted(self.df, ".1f")
            table["missing"] = formatted(self.frac_miss_info, ".0%")
            title = "Pooled Results"
            notes.insert(0, "missing: the share of the information on a coefficient that is lost.")
        if self._fit.design.groups is not None:
            notes.append("The standard errors are cluster-robust.")
        return Summary(title, fit_facts(self._fit), pd.DataFrame(table), notes, n_left=1)


def results_of(fit: ModelFit) -> Any:
    """Return statsmodels' results, unless there is no one table of rows to build them on."""
    is_too_long = fit.design.counts is not None and fit.design.nobs > _MOST_REPEATED
    if isinstance(fit, PooledFit) or is_too_long:
        return CoefficientResults(fit)
    return statsmodels_results(fit)
