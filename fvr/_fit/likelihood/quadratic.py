"""What each candidate would gain in the place of each chosen term, from one pass over the rows.

The log-likelihood is taken as quadratic about the chosen model's fit. The gains then follow from
the candidates' products with that model, as they do for least squares.
"""

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._design.design import Design

_RESOLUTION = 1e-6  # of a variance, relative to the sum that cancels in it


class QuadraticGains:
    """`model` must be fitted when this is made."""

    def __init__(self, design: Design, model: GeneralisedModel) -> None:
        self._starts, terms = design.terms.starts, np.array(model.terms, np.intp)
        self._along, self._score, self._variance, self._gross = model.products()
        df, directions, coef, root = model.directions(terms)
        own = np.split(directions, df.cumsum()[:-1])
        self._lost = {
            term: _whitened(rows, coef, root) for term, rows in zip(model.terms, own, strict=True)
        }

    def wald(self, term: int) -> float:
        """Return the term's own gain, which is its Wald statistic."""
        effects = self._lost[term][1]
        return float(effects @ effects)

    def in_place(self, term: int, candidates: np.ndarray) -> np.ndarray:
        """Return their gains. They are NaN for blocks, and where the variance cancels."""
        columns, (directions, effects) = self._starts[candidates], self._lost[term]
        is_single = self._starts[candidates + 1] - columns == 1
        regained = (directions @ self._along)[:, columns]
        variance = self._variance[columns] + (regained**2).sum(axis=0)
        is_known = is_single & (variance > _RESOLUTION * self._gross[columns])
        return (self._score[columns] + effects @ regained) ** 2 / np.where(
            is_known, variance, np.nan
        )


def _whitened(
    directions: np.ndarray, coef: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a term's directions, orthonormal by the information, and its effects along them."""
    orthonormal, triangle = np.linalg.qr(root @ directions.T)
    return orthonormal.T, np.linalg.solve(triangle.T, directions @ coef)
