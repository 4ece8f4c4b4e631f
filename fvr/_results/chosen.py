"""What the results of `select` and `search` share."""

from functools import cached_property
from typing import Any

import pandas as pd

from .._fit.families import family_of
from .._support.pickles import Versioned
from .facts import data_facts
from .refit import AnyRefit
from .rows import RowsAtHand
from .tables import given_the_others


class ChosenModel(Versioned):
    """One model, and the names of the terms that were chosen for it."""

    _from_rows: tuple[str, ...] = ("_anova",)  # worked out before a pickle leaves Dask rows behind

    def __init__(self, refit: AnyRefit, names: list[str], rows: RowsAtHand) -> None:
        self._refit, self._rows = refit, rows
        self.names = names

    def __getstate__(self) -> dict[str, Any]:
        for name in self._from_rows if self._rows.on_dask else ():
            self._rows.if_possible(lambda name=name: getattr(self, name))  # type: ignore[misc]
        return super().__getstate__()

    @property
    def _terms(self) -> list[int]:
        return self._refit.terms[len(self._refit.design.problem.include) :]

    @property
    def results(self) -> Any:
        return self._refit.results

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
        return self._refit.predictor()(new_data, offset)

    @cached_property
    def _anova(self) -> pd.DataFrame:
        return given_the_others(self._rows.need("anova"), self._terms)

    def anova(self) -> pd.DataFrame:
        """Test each term of the model given all the others, the forced ones included.

        Returns
        -------
        pandas.DataFrame
            By term: ``df``, ``df_resid``, the ``sum_sq`` or ``deviance`` that it explains, the F
            or likelihood-ratio ``statistic``, and its ``pvalue``, which ignores the selection. A
            margin is tested by deleting its columns, so its test depends on their coding.
        """
        return self._anova.copy()

    def _fit_facts(self) -> list[tuple[str, object]]:
        design = self._refit.design
        title = family_of(design).explained_title
        return [*data_facts(design), (title, f"{self._refit.explained:.3f}")]

    def _fit_notes(self) -> list[str]:
        return [*filter(None, [self._refit.note]), *family_of(self._refit.design).advice()]
