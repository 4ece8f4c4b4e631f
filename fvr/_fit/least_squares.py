"""The least-squares fit of one chosen model, in the user's units."""

from collections.abc import Sequence

import numpy as np

from .._design.design import Design
from .._design.reduced import ReducedDesign


def column_names(design: Design, terms: Sequence[int]) -> list[str]:
    """The name of the ones, and of the columns of `terms`."""
    names = [name for term in terms for name in design.terms.column_names(term)]
    intercept = design.terms.intercept_name
    while intercept in names:
        intercept += "_"
    return [intercept, *names]


def unscale_coef(design: Design, columns: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """From coefficients on the kernels' columns, along the last axis, to the user's units."""
    scale, shift = design.units.scale, design.units.shift
    raw = coef * scale[columns]
    if design.layout.intercept:
        raw[..., 0] += shift[-1] - coef @ shift[columns]
    return raw / scale[-1]


class LeastSquaresFit:
    """The forced terms and the first `size` terms of `reduced`, without aliased columns."""

    def __init__(self, reduced: ReducedDesign, size: int) -> None:
        self.design = design = reduced.design
        subset = reduced.subset()
        for term in range(size):
            subset.add(reduced.n_forced + term)
        self.terms = reduced.all_terms[: reduced.n_forced + size]
        self.positions = subset.columns  # among the ones and the columns of `terms`
        self.columns = reduced.columns[self.positions]
        names = column_names(design, self.terms)
        self.names = [names[position] for position in self.positions]
        self.params = unscale_coef(design, self.columns, subset.coef)
        self.inverse = subset.inverse
        self.ssr = design.unscale_ssr(subset.ssr)
        self.has_constant = subset.spans(0)
        self.total_squares = design.unscale_ssr(total_squares(reduced))

    def covariance_root(self) -> np.ndarray:
        root = self.inverse * self.design.units.scale[self.columns, None]
        if self.design.layout.intercept:
            root[0] -= self.design.units.shift[self.columns] @ self.inverse
        return root


def total_squares(reduced: ReducedDesign) -> np.ndarray:
    """The uncentred and the centred sum of squares of the response."""
    ones, shifted = reduced.matrix[:, 0], reduced.matrix[:, -1]
    uncentred = shifted + ones * reduced.design.units.shift[-1]
    centred = shifted - ones * (ones @ shifted / (ones @ ones))
    return np.array([uncentred @ uncentred, centred @ centred])
