"""A fit in an orthonormal basis of its columns.

In the user's units, a column such as a time stamp is nearly a multiple of the ones, and quadratic
forms in the covariance cancel. In this basis they do not.
"""

from dataclasses import dataclass

import numpy as np

from .._support.pickles import Stored

_SMALLEST_PIVOT = 1e-7  # of a centred column's norm


@dataclass(frozen=True, eq=False)
class Basis(Stored):
    """`rotate` of the weighted rows is orthonormal. Shifts are zero without an intercept."""

    scale: np.ndarray
    shift: np.ndarray
    inverse: np.ndarray  # of the triangular factor of the centred columns
    level: float  # what is subtracted from the response
    coef: np.ndarray  # on the centred columns
    effects: np.ndarray  # on the rotated columns
    params: np.ndarray  # on the user's columns

    @classmethod
    def of_rows(
        cls, matrix: np.ndarray, response: np.ndarray, weights: np.ndarray
    ) -> "Basis | None":
        """The fit of any columns, or None if they are not clearly independent."""
        width = matrix.shape[1]
        if len(matrix) <= width:
            return None
        both = np.column_stack([matrix, response])
        shift = both.mean(axis=0) * (matrix[:, 0] == 1).all()
        shift[0] = 0
        factor = np.asarray(np.linalg.qr((both - shift) * np.sqrt(weights)[:, None], mode="r"))
        square, effects = factor[:width, :width], factor[:width, width]
        if not (np.abs(square.diagonal()) > _SMALLEST_PIVOT * np.linalg.norm(square, axis=0)).all():
            return None
        inverse = np.linalg.inv(square)
        coef = inverse @ effects
        params = coef.copy()
        params[0] += shift[-1] - coef @ shift[:-1]
        return cls(np.ones(width), shift[:-1], inverse, shift[-1], coef, effects, params)

    def centre(self, rows: np.ndarray) -> np.ndarray:
        """Rows of the design, or of a hypothesis, whose first entry need not be one."""
        return rows * self.scale - rows[:, :1] * self.shift

    def rotate(self, rows: np.ndarray) -> np.ndarray:
        return self.centre(rows) @ self.inverse

    def levels(self, rows: np.ndarray) -> np.ndarray:
        """The part of each prediction that `coef` and `effects` leave out."""
        return rows[:, 0] * self.level if self.level else np.zeros(len(rows))

    def predict(self, rows: np.ndarray) -> np.ndarray:
        return self.centre(rows) @ self.coef + self.levels(rows)

    def residuals(self, rows: np.ndarray, response: np.ndarray) -> np.ndarray:
        return (response - self.level) - self.centre(rows) @ self.coef

    @property
    def root(self) -> np.ndarray:
        """It takes changes in `effects` to changes in `params`."""
        root = self.inverse * self.scale[:, None]
        root[:1] -= self.shift @ self.inverse
        return root

    def covariance(self, rotated: np.ndarray) -> np.ndarray:
        """The covariance of `params` from that of `effects`."""
        root = self.root
        return root @ rotated @ root.T if root.any() else np.full_like(rotated, np.nan)

    def singular_values(self) -> np.ndarray:
        """Those of the weighted design. The small ones are only accurate from its inverse."""
        root = self.root
        if not root.any():
            return np.zeros(len(root))
        large = np.linalg.svd(np.linalg.inv(root), compute_uv=False)
        reciprocals = np.linalg.svd(root, compute_uv=False)[::-1]
        is_small = reciprocals / reciprocals[-1] > large / large[0]
        return np.divide(1, reciprocals, out=large, where=is_small)

    def hypothesis(self, rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Independent constraints on `params`, as orthonormal constraints on `effects`."""
        from scipy.linalg import qr

        # Pivoted QR keeps each column's relative accuracy, so it parts nearly parallel rows.
        spread = np.linalg.norm(self.inverse, axis=1)
        graded = self.centre(rows) * spread
        norms = np.abs(graded).max(axis=1)
        mixing, triangle, order = qr(graded / norms[:, None], mode="economic", pivoting=True)
        values = mixing.T @ ((values - self.levels(rows)) / norms)
        orthonormal, factor = np.linalg.qr((triangle / spread[order] @ self.inverse[order]).T)
        return orthonormal.T, np.linalg.solve(factor.T, values)
