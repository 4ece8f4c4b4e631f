"""What the results of `select` and `search` share."""

from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from .._design.design import Design
from .._select.chosen import ChosenRecord
from .._select.single_terms import Columns
from .._support.checks import warn
from .coefficients import results_of
from .labelled import Labelled, names_of
from .refits.of_fit import predictor

Record = TypeVar("Record", bound=ChosenRecord)


def by_term(design: Design, columns: Columns) -> pd.DataFrame:
    index = pd.Index(names_of(design, columns["term"]), name="term")
    return pd.DataFrame({name: values for name, values in columns.items() if name != "term"}, index)


class ChosenModel(Labelled[Record]):
    """One model, and the names of the terms that were chosen for it."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.names = names_of(record.design, record.terms)
        if record.fit.note:
            warn(record.fit.note)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("results", None)
        return state

    @cached_property
    def results(self) -> Any:
        return results_of(self._record.fit)

    def predict(self, new_data: Any, offset: Any = None) -> Any:
        """Predict the response: its mean, the event's probability, or the relative hazard.

        Parameters
        ----------
        new_data : data frame or array
            Columns are matched by name, and only those of the model are needed. An array must
            have all the columns of the fit, in their order.
        offset : array_like, optional
            That of the new rows, if the fit's was given as values. An offset that the formula
            holds, or that was named, is taken from `new_data`.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series for pandas input, and a lazy result for Dask input. A row with a missing
            value gives NaN. A hazard is relative to a row whose columns are all zero.
        """
        return predictor(self._record.fit)(new_data, offset)

    @cached_property
    def _anova(self) -> pd.DataFrame:
        return by_term(self._record.design, self._record.anova)

    def anova(self) -> pd.DataFrame:
        """Test each term of the model given all the others, the forced ones included.

        Returns
        -------
        pandas.DataFrame
            By term: ``df``, ``df_resid``, the ``sum_sq`` or ``deviance`` that it explains, the F
            or likelihood-ratio ``statistic``, and its ``pvalue``, which ignores the selection. A
            margin is tested by deleting its columns, so its test depends on their coding.
            With groups or imputations, the tests are Wald's, by the covariance of `results`.
        """
        return self._anova.copy()
