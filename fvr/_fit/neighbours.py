"""Whether the residuals of neighbouring rows are alike, as in groups or in a time series."""

from dataclasses import dataclass

import numpy as np

from .._support.pickles import Stored

_LEAST_CORRELATION, _LEAST_Z = 0.1, 3.5
_LEAST_ROBUST_Z = 2  # two large residuals that happen to be neighbours give about 1


@dataclass(frozen=True)
class Neighbours(Stored):
    correlation: float
    are_alike: bool

    @classmethod
    def of(cls, sums: np.ndarray, nobs: int) -> "Neighbours":
        """Sorting by the response makes neighbours alike too, but a trend in time is no sorting."""
        products, product_squares, squares, n_pairs, rises, falls, *steps = sums
        if not product_squares > 0:
            return cls(0.0, False)
        correlation = products / squares
        is_sorted = not (rises and falls) and n_pairs not in steps
        are_alike = (
            correlation > max(_LEAST_CORRELATION, _LEAST_Z / np.sqrt(nobs))
            and products > _LEAST_ROBUST_Z * np.sqrt(product_squares)
            and not is_sorted
        )
        return cls(float(correlation), bool(are_alike))


def neighbour_sums(residuals: np.ndarray, response: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return sums over some consecutive rows, which add up over parts of the rows.

    They end with how often the response, and then each of the model's columns, rises and falls.
    """
    products = residuals[1:] * residuals[:-1]
    changes, steps = np.diff(response), np.diff(columns, axis=0)
    sums = products.sum(), products @ products, residuals @ residuals, len(products)
    response_steps = (changes > 0).sum(), (changes < 0).sum()
    return np.concatenate([sums, response_steps, (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)])
