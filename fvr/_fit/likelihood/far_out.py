"""Candidates whose far-out values hide them from the score statistic.

Such values hold most of a column's variance, so its score is small. Yet if they agree with its
effect, a fit simply predicts their rows perfectly, and can gain a great deal on the others. So
these columns get a second score with their values clipped, and those that it shows are fitted.
"""

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._design.design import Design, sample_rows
from ..._input.narrow import NarrowMatrix
from .base import Regression

FAR, CLIP = 15, 5  # in a column's usual distances from its typical value
_VALUES_AT_ONCE = 2**20


def _far_out_terms(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Return the candidates of one column that have far-out values, and their usual distances."""
    matrix = design.local("A likelihood").matrix
    starts, facts = design.terms.starts, design.descriptives
    terms = design.candidates[np.diff(starts)[design.candidates] == 1]
    reach = np.maximum(facts.high - facts.typical, facts.typical - facts.low)
    if isinstance(matrix, NarrowMatrix) and matrix.narrow.dtype == np.int8:
        is_double = np.diff(matrix.doubles_before) > 0
        terms = terms[(is_double | (reach > FAR))[starts[terms]]]  # whole numbers differ by 1
    columns, rows = starts[terms], sample_rows(len(matrix))
    distances = np.sort(np.abs(matrix[np.ix_(rows, columns)] - facts.typical[columns]), axis=0)
    # The median of those above zero, since a column may be mostly zeros.
    middle = (np.count_nonzero(distances == 0, axis=0) + len(rows) - 1) // 2
    usual = distances[middle, np.arange(len(columns))]
    is_far = (usual > 0) & (reach[columns] > FAR * usual)
    return terms[is_far], usual[is_far]


class FarOutColumns:
    def __init__(self, regression: Regression) -> None:
        design, self._rows = regression.design, regression.all_rows
        self.terms, usual = _far_out_terms(design)
        matrix, columns = design.local("A likelihood").matrix, design.terms.starts[self.terms]
        self._clipped = np.empty((len(columns), design.n_rows), np.float32)
        step, rows = max(1, _VALUES_AT_ONCE // design.n_rows), np.arange(design.n_rows)
        for first in range(0, len(columns), step):
            own = slice(first, first + step)
            apart = matrix[np.ix_(rows, columns[own])] - design.descriptives.typical[columns[own]]
            values = np.clip(apart, -CLIP * usual[own], CLIP * usual[own]) / usual[own]
            self._clipped[own] = ((values - values.mean(axis=0)) / values.std(axis=0)).T

    def best(
        self, model: GeneralisedModel, among: np.ndarray, count: int, least: float
    ) -> np.ndarray:
        """Return at most `count` of `among`, whose clipped scores are the best and above `least`.

        The score is n times the squared correlation with the residuals of `model`.
        """
        if not len(self.terms):
            return self.terms
        residuals = np.bincount(self._rows, model.likelihood.residuals, self._clipped.shape[1])
        direction = residuals / (np.linalg.norm(residuals) or 1)
        scores = (self._clipped @ direction.astype(np.float32)) ** 2
        passing = np.flatnonzero((scores > least) & np.isin(self.terms, among))
        return self.terms[passing[np.argsort(-scores[passing], kind="stable")[:count]]]
