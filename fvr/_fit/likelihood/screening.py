"""Which candidates of a likelihood path need their exact score statistic at a step."""

import numpy as np

from ..._core.gains import WideScores
from ..._core.generalised import GeneralisedModel
from ..._core.lockstep import MOST_ROWS
from ..._support.memory import has_room
from ..._support.threads import map_parts
from ..least_squares.wide import pack, panel_parts
from .base import Regression

LEAST_WIDE_COLUMNS = 1000
_LEAST_STEPS = 4  # that repay packing
_STILL_OPEN = 0.8  # the share of its columns under which a pass is narrowed again


class Screen:
    """Wide data are screened in single precision, which changes no choice."""

    def __init__(self, regression: Regression, model: GeneralisedModel, steps: int) -> None:
        design = regression.design
        self._model, self._widths = model, np.diff(design.terms.starts)
        self._starts, self._n_passed = design.terms.starts, design.layout.n_columns
        self._wide: WideScores | None = None
        is_wide = design.layout.n_columns >= LEAST_WIDE_COLUMNS and steps >= _LEAST_STEPS
        has_all_rows = len(regression.all_rows) == design.n_rows <= MOST_ROWS
        if is_wide and has_all_rows and not design.problem.traits.is_survival:
            matrix = design.local("A likelihood").matrix
            if has_room(min(5.0 * matrix.size, 1.25 * matrix.nbytes)):
                panels = pack(design, None)
                self._wide, self._parts = WideScores(model, panels), panel_parts(design, panels)

    def contenders(self, terms: np.ndarray, may_enter: np.ndarray, count: int) -> np.ndarray:
        """Return those of `terms` that may be among the best `count` by score.

        `may_enter` flags all the terms that may still be asked about.
        """
        if self._wide is None:
            self._narrow_the_pass(may_enter)
            return terms
        is_single = self._widths[terms] == 1
        if np.count_nonzero(is_single) <= count:
            return terms
        self._wide.prepare()
        map_parts(self._wide.bound, self._parts)
        columns = self._starts[terms]
        bar = np.partition(self._wide.low[columns[is_single]], -count)[-count]
        return terms[~is_single | (self._wide.high[columns] >= bar)]

    def _narrow_the_pass(self, may_enter: np.ndarray) -> None:
        columns = self._starts[:-1][may_enter & (self._widths == 1)]
        if 0 < len(columns) < _STILL_OPEN * self._n_passed:
            self._model.pass_over(columns)
            self._n_passed = len(columns)
