"""What the results of `select` and `search` share."""

from typing import Any

from .._support.pickles import Versioned
from .facts import data_facts
from .refits.least_squares import Refit


class ChosenModel(Versioned):
    """One model, and the names of the terms that were chosen for it."""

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

    def _fit_facts(self) -> list[tuple[str, object]]:
        refit = self._refit
        rsquared = max(0, 1 - refit.ssr / refit.total_squares[int(refit.has_constant)])
        return [*data_facts(refit.design), ("R-squared", f"{rsquared:.3f}")]
