"""From the kernels' coefficients to the user's names and units."""

from collections.abc import Sequence

import numpy as np

from .._design.design import Design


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
