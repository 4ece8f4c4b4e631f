"""One chosen model: its statsmodels results, and its predictions for new rows."""

from functools import cached_property, partial
from typing import Any

import pandas as pd

from ..._design.design import is_dask
from ..._design.rows import LocalRows
from ..._fit.least_squares.basis import Basis
from ..._fit.least_squares.fit import LeastSquaresFit
from .columns import ModelColumns


class Refit(LeastSquaresFit):
    @cached_property
    def results(self) -> Any:
        from .ols import results_from_rows, results_from_summary

        source = self.design.source
        if isinstance(source, LocalRows):
            return results_from_rows(self, self.model_columns(), source)
        return results_from_summary(self, self.model_columns())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "results"}

    def model_columns(self) -> ModelColumns:
        return ModelColumns.of(self.design, self.terms, self.positions, self.names, self.aliases)

    def predict(self, new_data: Any) -> Any:
        name = self.design.response_name
        predict = partial(_predict, self.model_columns(), self.basis(), name)
        if is_dask(new_data):
            from ..._design.dask import map_rows

            return map_rows(predict, new_data, name)
        return predict(new_data)


def _predict(columns: ModelColumns, basis: Basis, name: str, new_data: Any) -> Any:
    matrix, index = columns.from_data(new_data)
    predictions = basis.predict(matrix)
    return predictions if index is None else pd.Series(predictions, index, name=name)
