"""The steps of a least-squares path as they act on single rows."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.jackknife import jackknife_sums
from ..._design.design import Design
from ..._design.partitions import reduce_rows
from ..._design.reduced import ReducedDesign
from ..._design.rows import LocalRows
from ..._support.cached import cached_property
from ..guards import LOOK_SHARE, Effect, Grouping, GroupSums

_TIE = 1e-9  # as in the kernel


@dataclass(frozen=True)
class RowSums:
    """By step or by look: the kernel's three sums, and the row with the most leverage on it."""

    totals: np.ndarray
    top_leverage: np.ndarray
    top_row: np.ndarray
    top_values: np.ndarray  # of one copy of that row; zeros if it is too slight for a look

    @property
    def usual_variance(self) -> np.ndarray:
        """What the jackknife would find in a direction of unit length, were all errors alike."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.totals[:, 1] / self.totals[:, 2]

    def inflation(self, widths: np.ndarray, by_groups: np.ndarray | float = 0) -> np.ndarray:
        """Return the larger of the rows' and the groups' jackknife over the usual variance."""
        jackknife = np.maximum(self.totals[:, 0], by_groups)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(widths > 0, np.fmax(jackknife / widths / self.usual_variance, 1), 1)


def _sums_of_part(
    kernel: Callable[[LocalRows], np.ndarray], columns: np.ndarray, part: LocalRows
) -> RowSums:
    sums = kernel(part)
    leverage, rows = sums[:, 3], sums[:, 4].astype(np.intp)
    values, wanted = np.zeros((len(sums), len(columns))), leverage >= LOOK_SHARE
    values[wanted] = part.single_copies(rows[wanted], columns)
    return RowSums(sums[:, :3], leverage, rows + part.offset, values)


def _join(parts: list[RowSums]) -> RowSums:
    def join_two(one: RowSums, later: RowSums) -> RowSums:
        wins = later.top_leverage > one.top_leverage * (1 + _TIE)
        return RowSums(
            one.totals + later.totals,
            np.where(wins, later.top_leverage, one.top_leverage),
            np.where(wins, later.top_row, one.top_row),
            np.where(wins[:, None], later.top_values, one.top_values),
        )

    return functools.reduce(join_two, parts)


def _path_kernel(arguments: tuple[np.ndarray, ...], part: LocalRows) -> np.ndarray:
    return jackknife_sums(part.kernel(), part.counts, *arguments)


class Entries:
    """The factorisation of `reduced`, whose rows are those of `design`, from its step `first` on.

    A row of `columns`, which end with the response, times `inverse` is its row of Q. Step s takes
    the rank from `ranks[s]` to `ranks[s + 1]`, and the SSR likewise.
    """

    def __init__(self, design: Design, reduced: ReducedDesign, first: int = 0) -> None:
        self.design, self.reduced, self.first = design, reduced, first
        self._subset = subset = reduced.subset()
        _, ranks, ssr, floors, _ = subset.add_each(reduced.n_forced, len(reduced.all_terms))
        self.ranks, self.ssr, self.floors = ranks[first:], ssr[first:], floors[first:]
        self.widths = np.diff(self.ranks)
        self.columns = reduced.columns[[*subset.columns, -1]]
        self.inverse, self.effects = np.ascontiguousarray(subset.inverse), subset.effects

    @property
    def is_perfect(self) -> np.ndarray:
        return (self.ssr <= self.floors)[1:]

    def own(self, step: int) -> slice:
        """Return the place of a step's directions in Q."""
        return slice(self.ranks[step], self.ranks[step + 1])

    def to_directions(self, places: slice) -> np.ndarray:
        """Return the matrix that takes a row to these entries of its row of Q."""
        return np.pad(self.inverse[:, places], ((0, 1), (0, 0)))

    def to_residual(self, rank: int) -> np.ndarray:
        """Return the vector that takes a row to its residual in the model of this rank."""
        return np.append(-self.inverse[:, :rank] @ self.effects[:rank], 1)

    @cached_property
    def _basis(self) -> np.ndarray:
        return self._subset.basis

    def loadings(self, step: int) -> np.ndarray:
        """Return all columns of a step's term, aliased or not, in the step's own directions."""
        starts, number = self.reduced.starts, self.reduced.n_forced + self.first + step
        columns = self.reduced.matrix[:, starts[number] : starts[number + 1]]
        return self._basis[self.own(step)] @ columns

    def statistic(self, step: int) -> float:
        """Return the plain F statistic of a step."""
        effects = self.effects[self.own(step)]
        variance = self.ssr[step + 1] / (self.design.nobs - self.ranks[step + 1])
        return float(effects @ effects / len(effects) / variance)

    def effect(self, step: int) -> Effect:
        loadings, effects = self.loadings(step), self.effects[self.own(step)]
        if loadings.shape == (1, 1):
            coef = effects / loadings[0]
        else:
            coef = np.linalg.pinv(loadings, 1e-9) @ effects
        ssr = max(self.ssr[step + 1], self.floors[step + 1])
        precision = (self.design.nobs - self.ranks[step + 1]) / ssr
        return Effect(coef, precision * loadings.T @ loadings, len(effects))

    @cached_property
    def grouping(self) -> Grouping | None:
        return None if self.design.groups is None else Grouping(self.design.groups)

    def group_sums(self) -> GroupSums | None:
        if self.grouping is None:
            return None
        rank, rows = self.ranks[-1], self.design.local("groups").kernel()
        basis = np.column_stack([self.to_directions(slice(rank)), self.to_residual(rank)])
        basis = np.ascontiguousarray(basis)
        return self.grouping.sums(rows, self.columns, basis, self.effects, self.ranks)

    def sum_over_rows(self, kernel: Callable[[LocalRows], np.ndarray]) -> RowSums:
        """Make one pass over the rows."""
        summarise = functools.partial(_sums_of_part, kernel, self.columns)
        return reduce_rows(self.design, len(self.columns), summarise, _join)

    def row_sums(self) -> RowSums:
        arguments = self.columns, self.inverse, self.effects, self.ranks
        return self.sum_over_rows(functools.partial(_path_kernel, arguments))
