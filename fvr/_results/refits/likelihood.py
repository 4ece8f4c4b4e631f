"""One chosen likelihood model: its statsmodels results, and its predictions for new rows."""

from functools import cached_property
from typing import Any

from ..._fit.likelihood.fit import LikelihoodFit
from .columns import ModelColumns
from .prediction import Predictor


class LikelihoodRefit(LikelihoodFit):
    @cached_property
    def results(self) -> Any:
        from . import glm, phreg

        module = phreg if self.design.problem.traits.is_survival else glm
        return module.results_of(self, self.model_columns())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "results"}

    def model_columns(self) -> ModelColumns:
        return ModelColumns.of(self.design, self.terms, self.positions, self.names)

    def predictor(self) -> Predictor:
        return Predictor(self.model_columns(), self.basis(), self.design.problem, self.family.mean)
