"""A factor with far more levels than there are other columns, handled through its level means.

The other columns and the response have projections on the factor's span. An orthonormal basis of
those projections can stand for the factor in every fit. What it leaves out of the span is
orthogonal to everything, and counts only in the degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np

from .._core.indicators import level_codes, sweep_levels
from .._core.layout import Layout
from .._core.rows import Rows
from .design import Design
from .rows import LocalRows

_LEAST_WIDTH = 32


@dataclass(frozen=True)
class LargeFactor:
    design: Design
    term: int
    codes: np.ndarray

    @classmethod
    def find(cls, design: Design, least_rows: int) -> "LargeFactor | None":
        """The design's large factor, if it has one and every fit will have so many rows."""
        layout, starts = design.layout, design.terms.starts
        is_large = layout.widest >= max(_LEAST_WIDTH, 2 * (layout.n_columns - layout.widest))
        if not (
            is_large and least_rows > layout.n_columns and isinstance(design.source, LocalRows)
        ):
            return None
        if not isinstance(design.source.matrix, np.ndarray):
            return None
        term = int(np.diff(starts).argmax())
        codes = level_codes(design.source.matrix, starts[term], starts[term + 1])
        return None if codes is None else cls(design, term, codes)

    @property
    def _own(self) -> slice:
        return slice(*self.design.terms.starts[self.term : self.term + 2])

    @property
    def _others(self) -> np.ndarray:
        return np.delete(np.arange(self.design.layout.n_columns), self._own)

    def condense(self, rows: Rows, members: np.ndarray) -> tuple[Layout, np.ndarray]:
        """A small matrix, and its layout, on which every model fits as it does on these rows."""
        design, own, within = self.design, self._own, rows.take(members, self._others)
        weights, means = sweep_levels(within, self.codes[members], own.stop - own.start)
        between = (np.sqrt(weights)[:, None] * means)[weights > 0]
        parts = [Rows(part).reduce_by_qr(*map(np.arange, part.shape)) for part in (between, within)]
        others, width = np.vstack(parts), within.shape[1]
        basis = np.eye(len(others), width) * (np.arange(width) < len(between))
        starts = design.terms.starts.copy()
        starts[self.term + 1 :] += width - (own.stop - own.start)
        candidates = np.zeros(design.layout.n_terms, bool)
        candidates[design.candidates] = True
        layout = Layout(
            starts,
            np.array(design.problem.include, np.intp),
            candidates,
            design.terms.margins,
            np.insert(design.units.shift[self._others], own.start, np.zeros(width)),
            design.layout.intercept,
            True,
            design.layout.tol,
            condensed_term=self.term,
            hidden_df=len(between) - len(parts[0]),
        )
        return layout, np.hstack([others[:, : own.start], basis, others[:, own.start :]])

    def cross_products(self) -> np.ndarray:
        """Of all columns on all rows. Those of the indicators are counts and sums by level."""
        own, units = self._own, self.design.units
        # A level that holds most rows has a shifted column, which is no indicator any more.
        dense = np.union1d(self._others, own.start + np.flatnonzero(units.shift[own]))
        block = self.design.local("A factor").kernel().take(np.arange(len(self.codes)), dense)
        among_dense = block.T @ block
        weights, means = sweep_levels(block, self.codes, own.stop - own.start)
        gram = np.zeros((self.design.layout.n_columns,) * 2)
        np.fill_diagonal(gram[own, own], units.scale[own] ** 2 * weights)
        sums = (units.scale[own] * weights)[:, None] * means
        is_indicator = units.shift[own] == 0
        indicators = own.start + np.flatnonzero(is_indicator)
        gram[np.ix_(indicators, dense)] = sums[is_indicator]
        gram[np.ix_(dense, indicators)] = sums[is_indicator].T
        gram[np.ix_(dense, dense)] = among_dense
        return gram
