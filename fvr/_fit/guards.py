"""The two numbers that a term gets as it enters, through which its tests allow for real rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.groups import group_sums
from .._core.rows import Rows
from .._support.pickles import Stored
from .._support.threads import map_parts, row_parts

# A term has a second look if its inflation is above the first, for as long as one row holds the
# second as its share of the term's leverage. So many rows are left out at most.
LOOK_INFLATION, LOOK_SHARE, LOOK_ROWS = 2, 0.1, 3
LOOK_DISCOUNT = 0.5  # of a look's statistic; all of it let too many false terms through


@dataclass(frozen=True)
class Guards(Stored):
    """By step: what divides the term's statistics, and the most residual df of its tests."""

    inflation: np.ndarray
    df_cap: np.ndarray

    @classmethod
    def none(cls, n_steps: int) -> "Guards":
        return cls(np.ones(n_steps), np.full(n_steps, np.inf))


def has_rows_to_spare(n_rows: int, rank: int) -> bool:
    """Tell whether a look may leave out one more row."""
    return n_rows > 2 * rank + 2


class Grouping:
    """The rows of each group, for the jackknife that leaves out one group at a time."""

    def __init__(self, codes: np.ndarray) -> None:
        self._members = np.argsort(codes, kind="stable")
        self._bounds = np.flatnonzero(np.diff(codes[self._members], prepend=-1, append=-1))

    def sums(
        self,
        rows: Rows,
        columns: np.ndarray,
        basis: np.ndarray | None,
        effects: np.ndarray,
        ranks: np.ndarray,
    ) -> "GroupSums":
        n_groups, width = len(self._bounds) - 1, len(columns)

        def of_groups(part: range) -> np.ndarray:
            bounds = self._bounds[part.start : part.stop + 1]
            return group_sums(rows, self._members, bounds, columns, basis, effects, ranks)

        parts = row_parts(n_groups, width * len(self._members) // n_groups)
        return GroupSums(*np.sum(map_parts(of_groups, parts), axis=0).T)


@dataclass(frozen=True)
class GroupSums:
    """By step, summed over the groups. The term's directions have unit length."""

    moves: np.ndarray  # squared, of the term's effects when a group is left out
    scores: np.ndarray  # squared
    leverage: np.ndarray
    leverage_squares: np.ndarray

    @property
    def df_cap(self) -> np.ndarray:
        """One less than the number of groups that share the term's leverage, in effect."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(self.leverage**2 / self.leverage_squares - 1, 1)


@dataclass(frozen=True)
class Effect:
    """A term's coefficients as it enters in one imputation, and their information."""

    coef: np.ndarray
    information: np.ndarray
    width: int


def pooled(
    guards: Sequence[Guards], effects: Sequence[Sequence[Effect]], df_resid: np.ndarray | float
) -> Guards:
    """Join the guards of the imputations by Rubin's rules, with the df of Barnard and Rubin."""
    n_sets, within = len(guards), np.mean([own.inflation for own in guards], axis=0)
    between, widths = np.zeros(len(within)), np.ones(len(within))
    for step, by_set in enumerate(zip(*effects, strict=True)):
        coefs = np.array([effect.coef for effect in by_set])
        apart = coefs - coefs.mean(axis=0)
        information = np.mean([effect.information for effect in by_set], axis=0)
        widths[step] = max(1, *(effect.width for effect in by_set))
        between[step] = (apart @ information * apart).sum() / (n_sets - 1) / widths[step]
    between *= 1 + 1 / n_sets
    lost = between / (within + between)
    complete = np.minimum(np.mean([own.df_cap for own in guards], axis=0), df_resid)
    with np.errstate(divide="ignore"):
        df_cap = 1 / (lost**2 / (n_sets - 1) / widths + 1 / ((1 - lost) * complete))
    return Guards(within + between, df_cap)
