"""statsmodels' Cox results, with names."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base.elastic_net import RegularizedResults
from statsmodels.base.model import LikelihoodResultsWrapper
from statsmodels.duration import hazard_regression as sm

from ..._design.design import is_dask
from ..._support.cached import cached_property
from ..._support.pickles import Stored
from .by_name import TestsByName
from .html import escaped
from .new_rows import has_text_labels
from .rotated_tests import RotatedTests


class PenalisedResults(RegularizedResults):
    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        return self.model.predict(self.params, exog, *args, transform=transform, **keywords)


class PHRegResults(TestsByName, RotatedTests, sm.PHRegResults):
    def _holds_rows(self, endog: Any) -> bool:
        """Whether these are new rows, which every other model's `predict` takes first."""
        if is_dask(endog) or isinstance(endog, Mapping) or hasattr(endog, "columns"):
            return True
        if isinstance(endog, list | tuple) and any(isinstance(row, Mapping) for row in endog[:1]):
            return True
        if has_text_labels(endog):
            return not endog.index.equals(self.model.data.row_labels)
        return np.ndim(endog) > 1 or bool(np.asarray(endog).dtype.names)

    def predict(
        self,
        endog: Any = None,
        exog: Any = None,
        strata: Any = None,
        offset: Any = None,
        transform: bool = True,
        pred_type: str = "lhr",
    ) -> Any:
        """Predict from columns by name, with the offset of those rows.

        Parameters
        ----------
        endog : array_like, optional
            The times for "cumhaz" and "surv". A table in this place is taken as `exog`.
        exog : table or array_like, optional
            New rows. By default, those of the fit.
        strata : array_like, optional
            The strata of the rows for "cumhaz" and "surv", named as in ``model.strata``.
        offset : array_like, optional
            The offset of the rows. One that the fit had by name is read from `exog`.
        transform : bool
            Whether `exog` may hold the columns of the data, and not only those of `params`.
        pred_type : {"lhr", "hr", "cumhaz", "surv"}
            The log hazard ratio, the hazard ratio, the cumulative hazard or the survival.

        Returns
        -------
        object
            It has `predicted_values`, and for "lhr" their `standard_errors`.
        """
        if exog is None and endog is not None and self._holds_rows(endog):
            endog, exog = None, endog
        options = endog, strata, offset, pred_type
        return self.model.predict(
            self.params, exog, self.cov_params(), *options, transform=transform
        )

    @cached_property
    def martingale_residuals(self) -> np.ndarray:
        """Each row's event less its expected number of events."""
        model = self.model
        residuals = np.zeros(model.nobs)
        for rows, sets in model.risk_sets(self.params):
            residuals[rows] = model.status[rows] - sets.expected()
        return residuals

    @cached_property
    def schoenfeld_residuals(self) -> np.ndarray:
        """Each event's columns less their means in its risk set. Censored rows have NaN."""
        residuals = np.full((self.model.nobs, len(self.params)), np.nan)
        for rows, sets in self.model.risk_sets(self.params):
            residuals[rows[sets.events]] = sets.schoenfeld_residuals()
        return residuals

    def summary(self, *args: Any, **keywords: Any) -> Any:
        with np.errstate(over="ignore"):  # the hazard ratio of a separating term
            summary = super().summary(*args, **keywords)
        summary.extra_txt += self.model.notes
        return escaped(summary)


class PHRegResultsWrapper(LikelihoodResultsWrapper, Stored):
    """It labels the arrays as statsmodels does for its other models."""

    _wrap_attrs: ClassVar = LikelihoodResultsWrapper._wrap_attrs | {
        "standard_errors": "columns",
        "martingale_residuals": "rows",
    }

    def _by_row_and_column(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.model.data.row_labels, self.model.exog_names)

    @property
    def score_residuals(self) -> pd.DataFrame:
        return self._by_row_and_column(self._results.score_residuals)

    @property
    def schoenfeld_residuals(self) -> pd.DataFrame:
        return self._by_row_and_column(self._results.schoenfeld_residuals)
