"""The least-squares fit of one chosen model, in the user's units."""

import numpy as np

from ..._core.subset import Subset
from ..._design.reduced import ReducedDesign
from ..._support.pickles import Stored
from ..basis import Basis
from ..coefficients import column_names, unscale_coef
from ..sandwich import clustered

_NEGLIGIBLE_SHARE = 1e-6  # of an aliased column's norm


class LeastSquaresFit(Stored):
    """The forced terms and the terms of `reduced`, without aliased columns."""

    # Pickles of the first release lack these.
    coef: np.ndarray | None = None
    effects: np.ndarray | None = None
    aliases: dict[int, np.ndarray] | None = None
    note = None  # of trouble with the fit

    def __init__(self, reduced: ReducedDesign) -> None:
        self.design = design = reduced.design
        subset = reduced.subset()
        for term in range(len(reduced.terms)):
            subset.add(reduced.n_forced + term)
        self.terms = reduced.all_terms
        self.positions = subset.columns  # among the ones and the columns of `terms`
        self.columns = reduced.columns[self.positions]
        names = column_names(design, self.terms)
        self.names = [names[position] for position in self.positions]
        self.params = unscale_coef(design, self.columns, subset.coef)
        self.coef, self.effects, self.inverse = subset.coef, subset.effects, subset.inverse
        self.aliases = _aliases(reduced.matrix[:, : len(names)], subset, design.layout.intercept)
        self.ssr = design.unscale_ssr(subset.ssr)
        self.has_constant = subset.spans(0)
        self.total_squares = design.unscale_ssr(total_squares(reduced))

    @property
    def explained(self) -> float:
        return max(0, 1 - self.ssr / self.total_squares[int(self.has_constant)])

    def basis(self) -> Basis:
        units = self.design.units
        scale, shift = units.scale[self.columns], units.shift[self.columns]
        coef, effects = self.coef, self.effects
        if coef is None or effects is None:
            coef = self.params * units.scale[-1] / scale
            coef[:1] += coef @ shift - units.shift[-1]
            effects = np.linalg.solve(self.inverse, coef)
        coef, effects, level = (v / units.scale[-1] for v in (coef, effects, units.shift[-1]))
        return Basis(scale, shift, self.inverse, float(level), coef, effects, self.params)

    @property
    def usual_variance(self) -> float:
        """That of each of the basis's effects, if the model is true."""
        df_resid = self.design.nobs - len(self.columns)
        return self.ssr / df_resid if df_resid else np.nan

    def rotated_covariance(self) -> np.ndarray:
        """Return the covariance of the basis's effects, which allows for any groups."""
        design, rank = self.design, len(self.columns)
        df_resid = design.nobs - rank
        if design.groups is None:
            return np.eye(rank) * self.usual_variance
        columns = np.append(self.columns, design.layout.n_columns - 1)
        rows = design.local("groups").kernel().take(np.arange(design.n_rows), columns)
        residuals = (rows[:, -1] - rows[:, :-1] @ self.coef) / design.units.scale[-1]
        scores = rows[:, :-1] @ self.inverse * residuals[:, None]
        return clustered(scores, design.groups) * (design.nobs - 1) / max(df_resid, 1)

    def covariance_root(self) -> np.ndarray:
        return self.basis().root


def _aliases(matrix: np.ndarray, subset: Subset, intercept: bool) -> dict[int, np.ndarray]:
    """For each column that was left out, which of the kept ones it is a combination of."""
    kept = subset.columns
    if len(kept) == matrix.shape[1] - (not intercept):
        return {}
    aliased = np.setdiff1d(np.arange(not intercept, matrix.shape[1]), kept)
    norms = np.linalg.norm(matrix, axis=0)
    parts = np.abs(subset.inverse @ (subset.basis @ matrix[:, aliased])) * norms[kept, None]
    return dict(zip(aliased.tolist(), (parts > _NEGLIGIBLE_SHARE * norms[aliased]).T, strict=True))


def total_squares(reduced: ReducedDesign) -> np.ndarray:
    """The uncentred and the centred sum of squares of the response."""
    ones, shifted = reduced.matrix[:, 0], reduced.matrix[:, -1]
    uncentred = shifted + ones * reduced.design.units.shift[-1]
    centred = shifted - ones * (ones @ shifted / (ones @ ones))
    return np.array([uncentred @ uncentred, centred @ centred])
