"""Stand-ins by F tests, from one pass over the rows."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ..._core.rows import Rows
from ..._design.design import Design
from ..._design.partitions import all_rows
from ..._design.reduced import ReducedDesign
from ..._support.threads import check_in, single_blas_thread
from ..guards import Guards
from ..swaps import (
    LEAST_SIGNIFICANT,
    Place,
    StandIns,
    Swaps,
    Tests,
    best_first,
    may_replace,
    term_guards,
)
from .guards import path_guards

_RESOLUTION = 1e-11  # of a residual's square from cross-products, relative to the column's
_TILE_ROWS, _TILE_VALUES = 2048, 2**17


def least_squares_stand_ins(
    design: Design, reduced: ReducedDesign, also: Callable[[Rows], np.ndarray]
) -> tuple[list[StandIns], list[Place], np.ndarray]:
    """Return those of each of the terms of `reduced`, and the total of another summary of the rows.

    Both take one pass together.
    """

    def last_guards(terms: list[int]) -> Guards:
        return path_guards(design, ReducedDesign.quickly(design, terms), len(terms) - 1)

    guard = None if design.has_plain_rows else last_guards
    found, places = [], []
    with single_blas_thread():
        tests = _SwapTests(design, reduced, also)
        for number, term in enumerate(reduced.terms):
            of_term = term_guards(reduced.terms, term, guard)
            swaps, place = tests.for_term(number, of_term.inflation[0])
            found.append(best_first(swaps, reduced.terms, term, of_term, guard))
            places.append(place)
    return found, places, tests.other_total


class _SwapTests:
    """Both F tests follow from each candidate's products with the chosen model's Q and residual."""

    def __init__(
        self, design: Design, reduced: ReducedDesign, also: Callable[[Rows], np.ndarray]
    ) -> None:
        self.design, self.reduced = design, reduced
        self.subset = subset = reduced.subset()
        subset.add_each(reduced.n_forced, len(reduced.all_terms))
        # From the model's columns and the response to Q and the residual.
        basis = np.block([[subset.inverse, -subset.coef[:, None]], [0 * subset.coef, 1]])
        columns = reduced.columns[[*subset.columns, -1]]
        starts, others = design.terms.starts, np.setdiff1d(design.candidates, reduced.terms)
        others = others if reduced.terms else others[:0]
        widths = np.diff(starts)[others]
        self.groups = [others[widths == width] for width in np.unique(widths)]
        blocks = [starts[g, None] + np.arange(starts[g[0] + 1] - starts[g[0]]) for g in self.groups]
        self.sums: list[tuple[np.ndarray, ...]] = []
        products_of = functools.partial(_products, columns=columns, basis=basis, blocks=blocks)
        summarise = functools.partial(_one_after_other, products_of, also)
        flat = all_rows(design, design.layout.n_columns).total(summarise)
        self.other_total = flat[_n_products(blocks, len(columns)) :]
        for products in _by_group(flat, blocks, len(columns)):
            along, cross = products[:, :, : subset.rank], products[:, :, subset.rank]
            gram = products[:, :, len(columns) :]
            norms = np.sqrt(np.maximum(gram.diagonal(axis1=1, axis2=2), np.finfo(float).tiny))
            along, cross = along / norms[:, :, None], cross / norms
            residual = gram / norms[:, :, None] / norms[:, None] - _outer(along)
            self.sums.append((along, cross, residual, *self._explained(residual, cross)))

    def _explained(self, gram: np.ndarray, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fall in SSR and the rank of each block, from its residuals' products."""
        if gram.shape[1] == 1:
            values = gram[:, 0]
        else:
            values, vectors = np.linalg.eigh(gram)
            cross = np.einsum("tij,ti->tj", vectors, cross)
        kept = values > max(_RESOLUTION, self.design.layout.tol**2)
        return (cross**2 / np.where(kept, values, np.inf)).sum(axis=1), kept.sum(axis=1)

    def for_term(self, number: int, inflation: float) -> tuple[Swaps, Place]:
        subset, reduced = self.subset, self.reduced
        eligible = may_replace(self.design, reduced.terms, reduced.terms[number])
        lost = subset.lost_directions(reduced.n_forced + number)
        effects = lost @ subset.effects
        ssr, df_resid = subset.ssr + effects @ effects, reduced.nobs - subset.rank + len(lost)
        floor = max(subset.ssr_floor, _RESOLUTION * ssr)
        candidates, found = [np.empty(0, np.intp)], [np.empty((3, 3, 0))]
        rivals = []
        for terms, sums in zip(self.groups, self.sums, strict=True):
            along, cross, residual, fall_beside, df_beside = sums
            regained = np.tensordot(along, lost, (2, 1))
            fall, df = self._explained(residual + _outer(regained), cross + regained @ effects)
            fits = eligible[terms] & (df < df_resid)
            rivals.append((terms[fits], ssr - fall[fits], df[fits]))
            keep = eligible[terms] & (fall * df_resid > LEAST_SIGNIFICANT * (ssr - fall))
            keep &= df_beside + subset.rank < reduced.nobs
            fall, df, ssr_both = fall[keep], df[keep], subset.ssr - fall_beside[keep]
            df_own = len(lost) + df_beside[keep] - df
            in_place = _test(fall, df, ssr - fall, df_resid - df, floor)
            beside = _test(ssr - fall - ssr_both, df_own, ssr_both, df_resid - df - df_own, floor)
            df_both = df_resid - df - df_own
            adds = _test(fall_beside[keep], df_beside[keep], ssr_both, df_both, floor)
            candidates.append(terms[keep])
            found.append(np.array([in_place, beside, adds]))
        tests = [Tests(*values) for values in np.concatenate(found, axis=2)]
        own = [reduced.terms[number]], [subset.ssr], [len(lost)]
        terms, left, df = map(np.concatenate, zip(*rivals, own, strict=True))
        gains = -(reduced.nobs - subset.rank) / 2 * np.log(np.maximum(left, floor)) / inflation
        return Swaps(np.concatenate(candidates), *tests), Place.of(terms, gains, df, reduced.nobs)


def _test(
    fall: np.ndarray, df: np.ndarray, ssr: np.ndarray, df_resid: np.ndarray, floor: float
) -> Tests:
    """F is zero where the fall is rounding error."""
    means = np.where((df > 0) & (fall > floor), fall, 0) / np.maximum(df, 1)
    return Tests(means * df_resid / np.maximum(ssr, floor), df, df_resid)


def _outer(vectors: np.ndarray) -> np.ndarray:
    if vectors.shape[1] == 1:  # matmul is slow on many tiny matrices
        return np.einsum("tik,tjk->tij", vectors, vectors)
    return vectors @ vectors.transpose(0, 2, 1)


def _by_group(flat: np.ndarray, blocks: list[np.ndarray], n_vectors: int) -> Iterator[np.ndarray]:
    """Views by term and column: the products with the vectors, then with the term's columns."""
    for block in blocks:
        length = block.size * (n_vectors + block.shape[1])
        yield flat[:length].reshape(*block.shape, -1)
        flat = flat[length:]


def _n_products(blocks: list[np.ndarray], n_vectors: int) -> int:
    return sum(block.size * (n_vectors + block.shape[1]) for block in blocks)


def _one_after_other(
    first: Callable[[Rows], np.ndarray], second: Callable[[Rows], np.ndarray], rows: Rows
) -> np.ndarray:
    return np.concatenate([first(rows), second(rows)])


def _products(
    rows: Rows, columns: np.ndarray, basis: np.ndarray, blocks: list[np.ndarray]
) -> np.ndarray:
    """The sums of `_by_group` over these rows."""
    k = len(columns)
    flat = np.zeros(_n_products(blocks, k))
    for top in range(0, rows.n_rows if blocks else 0, _TILE_ROWS):
        members = np.arange(top, min(top + _TILE_ROWS, rows.n_rows))
        vectors = rows.take(members, columns) @ basis
        for block, sums in zip(blocks, _by_group(flat, blocks, k), strict=True):
            count = max(1, _TILE_VALUES // (len(members) * block.shape[1]))
            for first in range(0, len(block), count):
                check_in()
                part = block[first : first + count]
                tile = rows.take(members, part.ravel()).T
                sums[first : first + count, :, :k] += (tile @ vectors).reshape(*part.shape, k)
                sums[first : first + count, :, k:] += _outer(tile.reshape(*part.shape, -1))
    return flat
