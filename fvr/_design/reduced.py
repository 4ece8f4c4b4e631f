"""Some terms on some rows, reduced to a small matrix on which any sub-model is quick to fit."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._core.layout import Layout
from .._core.rows import Rows
from .._core.subset import Subset
from .._support.cached import cached_property
from .._support.pickles import Stored
from .design import Design
from .partitions import all_rows
from .rows import LocalRows

_TILE_ROWS = 1024
_COSTLY_QR = 1e7  # rows times squared columns
_GREATEST_LOSS = 1e4  # so that twelve digits remain


@dataclass(frozen=True)
class ReducedDesign(Stored):
    """The forced terms, then `terms`. A subset numbers them from 0 in that order.

    `matrix` has the cross-products of the rows: it is those rows, or their triangular factor.
    """

    design: Design
    terms: list[int]
    matrix: np.ndarray
    nobs: int

    @classmethod
    def on_all_rows(
        cls,
        design: Design,
        terms: Sequence[int],
        n_jobs: int | None = None,
        triangle: np.ndarray | None = None,
    ) -> "ReducedDesign":
        """It takes a pass over the rows, unless their `triangle` is known."""
        matrix, columns = triangle, columns_for(design, terms)
        if matrix is None:
            (matrix,) = all_rows(design, len(columns), n_jobs).reduce_by_qr([(0, True, columns)])
        if not isinstance(design.source, LocalRows):
            design = replace(design, source=None)
        return cls(design, list(terms), matrix, design.nobs)

    @classmethod
    def quickly(cls, design: Design, terms: Sequence[int]) -> "ReducedDesign":
        """As `on_all_rows`, but from the cross-products where that pays and loses few digits."""
        columns, triangle = columns_for(design, terms), None
        if design.n_rows * len(columns) ** 2 >= _COSTLY_QR:
            summarise = functools.partial(_cross_products, columns=columns)
            triangle = _accurate_factor(all_rows(design, len(columns)).total(summarise))
        return cls.on_all_rows(design, terms, triangle=triangle)

    @cached_property
    def columns(self) -> np.ndarray:
        """For each column of `matrix`, its position in the design."""
        return columns_for(self.design, self.terms)

    @property
    def n_forced(self) -> int:
        return len(self.design.problem.include)

    @property
    def all_terms(self) -> list[int]:
        return [*self.design.problem.include, *self.terms]

    @cached_property
    def starts(self) -> np.ndarray:
        """Where the columns of each of `all_terms` begin in `matrix`."""
        return np.cumsum([1, *np.diff(self.design.terms.starts)[self.all_terms]])

    def only(self, terms: Sequence[int]) -> "ReducedDesign":
        """The same rows with just these of the terms, in this order."""
        if list(terms) == self.terms:
            return self
        position = np.empty(self.design.layout.n_columns, np.intp)
        position[self.columns] = np.arange(self.matrix.shape[1])
        matrix = self.matrix.take(position[columns_for(self.design, terms)], axis=1)
        return ReducedDesign(self.design, list(terms), matrix, self.nobs)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "layout"}

    @cached_property
    def layout(self) -> Layout:
        design, terms = self.design, np.array(self.all_terms, np.intp)
        return plain_layout(
            design.terms.starts[terms + 1] - design.terms.starts[terms],
            design.units.shift[self.columns],
            intercept=design.layout.intercept,
            centred=True,
            tol=design.layout.tol,
            margins=design.terms.margins_among(terms),
        )

    def subset(self) -> Subset:
        """The model of the forced terms, to which term i of `terms` is added as n_forced + i."""
        subset = Subset(self.layout, Rows(self.matrix), self.nobs)
        for term in range(self.n_forced):
            subset.add(term)
        return subset


def columns_for(design: Design, terms: Sequence[int]) -> np.ndarray:
    """The ones, the forced terms' columns, those of `terms`, and the response."""
    inner = design.terms.columns([*design.problem.include, *terms])
    return np.concatenate([[0], inner, [design.layout.n_columns - 1]]).astype(np.intp)


def accurate_triangle(design: Design, terms: Sequence[int], gram: np.ndarray) -> np.ndarray | None:
    """The factor of these terms from the cross-products' lower triangle, if that loses few digits.

    A squared pivot loses the square of what cancels in it, over itself. That is the square of a
    column of inv(R), when the columns of the data have unit norm.
    """
    columns = columns_for(design, terms)
    if design.n_rows * len(columns) ** 2 < _COSTLY_QR:
        return None
    lower = np.maximum.outer(columns, columns), np.minimum.outer(columns, columns)
    return _accurate_factor(gram[lower])


def _cross_products(rows: Rows, columns: np.ndarray) -> np.ndarray:
    gram = np.zeros((len(columns), len(columns)))
    for top in range(0, rows.n_rows, _TILE_ROWS):
        tile = rows.take(np.arange(top, min(top + _TILE_ROWS, rows.n_rows)), columns)
        gram += tile.T @ tile
    return gram


def _accurate_factor(block: np.ndarray) -> np.ndarray | None:
    triangle, failed = lapack.dpotrf(block)
    if failed:
        return None
    with np.errstate(all="ignore"):
        inverse = lapack.dtrtri(triangle / np.sqrt(block.diagonal()))[0]
        loss = np.einsum("ij,ij->j", inverse, inverse).max()
    return np.ascontiguousarray(triangle) if loss < _GREATEST_LOSS else None


def plain_layout(
    widths: np.ndarray,
    offsets: np.ndarray,
    *,
    intercept: bool,
    centred: bool,
    tol: float,
    margins: np.ndarray | None = None,
) -> Layout:
    """Terms of these widths, none of them forced, as a `Subset` needs them."""
    starts = np.concatenate([[1], 1 + np.cumsum(widths)]).astype(np.intp)
    nothing = np.empty(0, np.intp)
    pairs = nothing.reshape(0, 2) if margins is None else margins
    everything = np.ones(len(widths), bool)
    return Layout(starts, nothing, everything, pairs, offsets, intercept, centred, tol)
