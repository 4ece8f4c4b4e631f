"""Mixins that make statsmodels match labelled input by name. Any family may use them.

statsmodels would take it by position, but a refit's columns are in path order.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import listing
from .columns import Arranged, ModelColumns


def arrange(model: Any, exog: Any, transform: bool = True) -> Arranged:
    """New rows as the columns of a statsmodels model."""
    columns = getattr(model.data, "model_columns", None)
    if columns is None:  # an old pickle, or a model that statsmodels derived from ours
        if model.exog_names is None:
            return np.atleast_2d(exog), None
        columns = ModelColumns(list(map(str, model.exog_names)), model.data.const_idx == 0)
    matrix, index = columns.from_exog(exog, transform)
    if index is None and isinstance(exog, Mapping):
        index = pd.RangeIndex(len(matrix))
    return matrix if columns.names else np.zeros((len(matrix), 1)), index


def in_order(values: Any, names: list[str], argument: str) -> Any:
    """Coefficients, constraints or a covariance, with any labels in the order of `names`."""
    if isinstance(values, tuple) and len(values) == 2:
        return in_order(values[0], names, argument), values[1]
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    labels = [str(label) for label in values.axes[-1]]
    if labels == names or isinstance(values.axes[-1], pd.RangeIndex):
        return values
    if sorted(labels) != sorted(names):
        if all(names[j : j + 1] == [label] for j, label in enumerate(labels) if label in names):
            return values
        raise ValueError(f"The labels of {argument} must be those of params: {listing(names)}.")
    order = [labels.index(name) for name in names]
    if values.ndim == 2 and argument == "cov_p":
        return values.iloc[order, order]
    return values.take(order, axis=values.ndim - 1)


class PredictsByName:
    """For a results class. It goes before statsmodels' class among the bases."""

    model: Any

    def _arranged(self, exog: Any, transform: bool) -> Any:
        if exog is None:
            return None
        matrix, index = arrange(self.model, exog, transform)
        return matrix if index is None else pd.DataFrame(matrix, index)

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        exog = self._arranged(exog, transform)
        return super().predict(exog, False, *args, **keywords)  # type: ignore[misc]


class TestsByName:
    """For a results class that has a covariance."""

    model: Any

    def _in_order(self, values: Any, argument: str) -> Any:
        return in_order(values, self.model.exog_names, argument)

    def t_test(self, r_matrix: Any, cov_p: Any = None, *args: Any, **keywords: Any) -> Any:
        ordered = self._in_order(r_matrix, "r_matrix"), self._in_order(cov_p, "cov_p")
        return super().t_test(*ordered, *args, **keywords)  # type: ignore[misc]

    def wald_test(self, r_matrix: Any, cov_p: Any = None, *args: Any, **keywords: Any) -> Any:
        ordered = self._in_order(r_matrix, "r_matrix"), self._in_order(cov_p, "cov_p")
        return super().wald_test(*ordered, *args, **keywords)  # type: ignore[misc]

    def t_test_pairwise(self, term_name: str, *args: Any, **keywords: Any) -> Any:
        if not hasattr(self.model.data, "model_columns"):
            raise ValueError("These results do not know their terms. Make the refit again.")
        self.model.data.model_spec.require_comparable_levels(term_name)
        return super().t_test_pairwise(term_name, *args, **keywords)  # type: ignore[misc]


class ResultsByName(PredictsByName, TestsByName):
    """For a results class whose `predict` and `get_prediction` take `exog` first."""

    def get_prediction(self, exog: Any = None, *args: Any, **keywords: Any) -> Any:
        # Families differ in where `transform` stands.
        flags = (value for value in args if isinstance(value, bool))
        exog = self._arranged(exog, keywords.get("transform", next(flags, True)))
        return super().get_prediction(exog, *args, **keywords)  # type: ignore[misc]
