"""One chosen model: its statsmodels results, and its predictions for new rows."""

from functools import cached_property
from typing import Any

from ..._design.rows import LocalRows
from ..._fit.least_squares.fit import LeastSquaresFit
from .columns import ModelColumns
from .prediction import Predictor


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

    def predictor(self) -> Predictor:
        return Predictor(self.model_columns(), self.basis(), self.design.problem)
