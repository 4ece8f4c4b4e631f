"""The fits of one model to several imputations, joined by Rubin's rules."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._support.checks import listing
from .._support.pickles import Stored
from .basis import Basis
from .least_squares.fit import LeastSquaresFit
from .likelihood.fit import LikelihoodFit

Part = LeastSquaresFit | LikelihoodFit


class PooledFit(Stored):
    """Its coefficients are the means of those of `parts`. `stacked` is the fit to all rows."""

    def __init__(self, stacked: Part, parts: Sequence[Part]) -> None:
        for number, part in enumerate(parts, 1):
            if part.names != stacked.names:
                odd = sorted(set(part.names) ^ set(stacked.names))
                raise ValueError(
                    f"The fits cannot be pooled, since imputation {number} differs from the others "
                    f"in whether it can estimate {listing(odd, 3)}. Join rare levels."
                )
        self.stacked, self.parts = stacked, list(parts)
        self.design, self.terms, self.aliases = stacked.design, stacked.terms, stacked.aliases
        self.columns, self.positions, self.names = stacked.columns, stacked.positions, stacked.names
        self.params = np.mean([part.params for part in parts], axis=0)
        self.note = next((part.note for part in parts if part.note), None)

    @property
    def explained(self) -> float:
        return float(np.mean([part.explained for part in self.parts]))

    def basis(self) -> Basis:
        basis = self.stacked.basis()
        coef = np.mean([part.basis().coef for part in self.parts], axis=0)
        effects = np.linalg.solve(basis.inverse, coef)
        return replace(basis, coef=coef, effects=effects, params=self.params)
