"""One chosen model."""

from typing import Any

import numpy as np
import pandas as pd

from .._show.summary import Summary, formatted
from .._support.pickles import Versioned
from .path import data_facts
from .refit import Refit


class ChosenModel(Versioned):
    """What the results of `select` and `search` share."""

    def __init__(self, refit: Refit, names: list[str]) -> None:
        self._refit = refit
        self.names = names

    @property
    def results(self) -> Any:
        return self._refit.results

    def predict(self, new_data: Any) -> Any:
        """Predict the response.

        Parameters
        ----------
        new_data : data frame or array
            Columns are matched by name, and only those of the model are needed. An array must
            have all the columns of the fit, in their order.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series for pandas input, and a lazy result for Dask input. A row with a missing
            value gives NaN.
        """
        return self._refit.predict(new_data)

    def _coefficient_table(self) -> pd.DataFrame:
        if not self._refit.names:
            return pd.DataFrame({"": []})
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = self.results
            return pd.DataFrame(
                {
                    "": self._refit.names,
                    "coef": formatted(fit.params, ".5g"),
                    "std err": formatted(fit.bse, ".4g"),
                    "t": formatted(fit.tvalues, ".4g"),
                    "P>|t|": formatted(fit.pvalues, ".3f"),
                }
            )

    def _fit_facts(self) -> list[tuple[str, object]]:
        refit = self._refit
        rsquared = max(0, 1 - refit.ssr / refit.total_squares[int(refit.has_constant)])
        return [*data_facts(refit.design), ("R-squared", f"{rsquared:.3f}")]


class Selection(ChosenModel):
    """The model that `FVRResults.select` chose.

    Attributes
    ----------
    size : int
        The number of terms chosen, without the intercept and the forced-in terms.
    names : list of str
        Those terms, in order of entry.
    fvr : float
        The estimated false variable rate at this size; 0 for the empty model.
    results : statsmodels.regression.linear_model.RegressionResultsWrapper
        The refit on all rows. Its p-values ignore the selection.
    """

    def __init__(self, refit: Refit, names: list[str], fvr: float, q: float, estimate: str) -> None:
        super().__init__(refit, names)
        self.size = len(names)
        self.fvr = fvr
        self._q, self._estimate = q, estimate

    def __repr__(self) -> str:
        return f"<Selection: {self.names}, estimated FVR {self.fvr:.3f}>"

    def summary(self) -> Summary:
        """Summarise the model and its coefficients.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        facts = [
            *self._fit_facts(),
            ("Terms chosen", self.size),
            ("Target FVR (q)", f"{self._q:g}"),
            (f"Estimated FVR ({self._estimate})", f"{self.fvr:.3f}"),
        ]
        if self.size:
            note = (
                "The coefficients are refitted on all rows. Their standard errors and p-values "
                "ignore the selection, so they look better than they are."
            )
        else:
            note = "No model size has an estimate within the target, so no term is chosen."
        return Summary("Chosen Model", facts, self._coefficient_table(), [note], n_left=1)
