"""A second look at a term whose jackknife variance is large, without its rows of most leverage.

One far-out row can make that variance huge, though the term is beyond doubt without the row. The
rows are picked by the columns alone, and stay in every fit.

All looks share one pass over the rows for each row left out. If such a row holds nearly all of the
term or of the residual, too few digits are left to update the fit, and that takes one pass more.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._core.jackknife import look_sums
from ..._design.partitions import reduce_rows
from ..._design.rows import LocalRows
from ..guards import LOOK_DISCOUNT, LOOK_INFLATION, LOOK_ROWS, LOOK_SHARE, has_rows_to_spare
from .entries import Entries, RowSums

_LEAST_KEPT = 1e-4  # of a direction's square, for an update to keep twelve digits
_LEAST_NORM = 1e-10  # of a direction that the other rows still span
_TILE_ROWS = 8192


@dataclass
class Look:
    """One step on all rows but `rows`. The matrices take a row of the data to some numbers."""

    entries: Entries
    step: int
    best: float  # the largest statistic over its inflation so far
    rows: list[int] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)

    @property
    def rank_before(self) -> int:
        return int(self.entries.ranks[self.step])

    def may_leave_out(self, leverage: float, width: int) -> bool:
        n_rows = self.entries.design.nobs - len(self.rows)
        rank = self.entries.ranks[self.step + 1]
        return leverage >= LOOK_SHARE * width and has_rows_to_spare(n_rows, rank)

    def leave_out(self, row: int, values: np.ndarray) -> None:
        """Update the model before the step. That is safe, since the row has leverage to spare."""
        self.rows.append(row)
        self.values.append(values)
        entries, rank = self.entries, self.entries.ranks[self.step + 1]
        to_before = entries.to_directions(slice(self.rank_before))
        to_unit_residual = entries.to_residual(rank) / np.sqrt(entries.ssr[self.step + 1])
        to_own = np.column_stack([entries.to_directions(entries.own(self.step)), to_unit_residual])
        left_out = np.array(self.values)
        before = left_out @ to_before
        whiten = np.linalg.inv(np.linalg.cholesky(np.eye(len(before)) - before @ before.T))
        lost = whiten @ left_out @ to_own
        self.to_leverage = to_before @ before.T @ whiten.T  # whose squares add to the leverage
        # The step's directions and the residual, made orthogonal to that model on the other rows.
        self.to_own = to_own + self.to_leverage @ lost
        self.gram = np.eye(to_own.shape[1]) - lost.T @ lost

    def updated_factor(self) -> np.ndarray | None:
        """Return a root of `gram`, unless it has lost too many digits."""
        if np.linalg.eigvalsh(self.gram)[0] < _LEAST_KEPT:
            return None
        return np.linalg.cholesky(self.gram).T

    def refit(self, factor: np.ndarray) -> None:
        """Take the step on the other rows, given the triangular factor of `to_own` on them."""
        entries, step = self.entries, self.step
        old_effects = entries.effects[entries.own(step)]
        mixture = np.append(old_effects, np.sqrt(entries.ssr[step + 1]))
        response = factor @ mixture  # the residual before the step
        left, norms, right = np.linalg.svd(factor[:, :-1], full_matrices=False)
        kept = norms > _LEAST_NORM
        left, norms, right = left[:, kept], norms[kept], right[kept]
        effects = left.T @ response
        self.width = len(effects)
        self.to_term = self.to_own[:, :-1] @ right.T / norms
        self.to_residual_before = self.to_own @ mixture
        self.to_residual = self.to_residual_before - self.to_term @ effects
        if not self.width:
            return
        ssr = max(((response - left @ effects) ** 2).sum(), entries.floors[step + 1])
        df_resid = entries.design.nobs - len(self.rows) - self.rank_before - self.width
        self.statistic = effects @ effects / self.width / (ssr / df_resid)
        loadings = entries.loadings(step)
        coef = np.linalg.pinv(right @ loadings) @ (effects / norms)
        self.keeps_direction = bool(old_effects @ loadings @ coef > 0)

    @property
    def may_win(self) -> bool:
        return self.keeps_direction and LOOK_DISCOUNT * self.statistic > self.best

    def group_moves(self) -> float:
        """Return the groups' jackknife on the other rows, or 0 if there are no groups."""
        entries = self.entries
        if entries.grouping is None:
            return 0
        to_before = entries.to_directions(slice(self.rank_before))
        lost = np.array(self.values) @ to_before
        root = np.linalg.cholesky(np.eye(self.rank_before) - lost.T @ lost)
        parts = to_before @ np.linalg.inv(root).T, self.to_term, self.to_residual
        basis = np.ascontiguousarray(np.column_stack(parts))
        ranks = np.array([self.rank_before, self.rank_before + self.width], np.intp)
        rows = entries.design.leaving_out(self.rows).local("groups").kernel()
        sums = entries.grouping.sums(rows, entries.columns, basis, np.zeros(ranks[1]), ranks)
        return float(sums.moves[0])


def _triangle(blocks: Sequence[np.ndarray]) -> np.ndarray:
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))


def _factors_of_part(
    columns: np.ndarray, looks: list[tuple[np.ndarray, list[int]]], part: LocalRows
) -> list[np.ndarray]:
    kernel = part.kernel()
    factors: list[np.ndarray] = [np.zeros((to_own.shape[1],) * 2) for to_own, _ in looks]
    for top in range(0, kernel.n_rows, _TILE_ROWS):
        members = np.arange(top, min(top + _TILE_ROWS, kernel.n_rows))
        tile = kernel.take(members, columns)
        counts = 1 if part.counts is None else part.counts[members]
        for number, (to_own, rows) in enumerate(looks):
            times_left_out = (members[:, None] + part.offset == rows).sum(axis=1)
            own = tile @ to_own * np.sqrt(1 - times_left_out / counts)[:, None]
            factors[number] = _triangle([factors[number], own])
    return factors


def _join_factors(parts: list[list[np.ndarray]]) -> list[np.ndarray]:
    return [_triangle(factors) for factors in zip(*parts, strict=True)]


def _refit(entries: Entries, looks: list[Look]) -> None:
    unsafe = []
    for look in looks:
        factor = look.updated_factor()
        if factor is None:
            unsafe.append(look)
        else:
            look.refit(factor)
    if unsafe:
        requests = [(look.to_own, look.rows) for look in unsafe]
        summarise = functools.partial(_factors_of_part, entries.columns, requests)
        factors = reduce_rows(entries.design, len(entries.columns), summarise, _join_factors)
        for look, factor in zip(unsafe, factors, strict=True):
            look.refit(factor)


def _look_kernel(arguments: tuple[np.ndarray, ...], part: LocalRows) -> np.ndarray:
    columns, basis, ranks, widths, rows = arguments
    return look_sums(part.kernel(), part.counts, columns, basis, ranks, widths, rows - part.offset)


def _row_sums(entries: Entries, looks: list[Look]) -> RowSums:
    parts = [entries.to_directions(slice(looks[-1].rank_before))]
    for look in looks:
        parts += [look.to_leverage, look.to_term, look.to_residual_before, look.to_residual]
    basis = np.ascontiguousarray(np.column_stack(parts))
    ranks = np.array([look.rank_before for look in looks], np.intp)
    widths = np.array([look.width for look in looks], np.intp)
    rows = np.array([look.rows for look in looks], np.intp)
    arguments = entries.columns, basis, ranks, widths, rows
    return entries.sum_over_rows(functools.partial(_look_kernel, arguments))


def after_second_looks(entries: Entries, sums: RowSums, inflation: np.ndarray) -> np.ndarray:
    """Return the inflations, lowered where a look finds the term clearly stronger."""
    steps = np.flatnonzero(inflation > LOOK_INFLATION).tolist()
    all_looks = [Look(entries, step, entries.statistic(step) / inflation[step]) for step in steps]
    looks, places, widths = all_looks, steps, entries.widths
    for _ in range(LOOK_ROWS):
        due = []
        for look, place in zip(looks, places, strict=True):
            if look.may_leave_out(sums.top_leverage[place], widths[place]):
                look.leave_out(int(sums.top_row[place]), sums.top_values[place])
                due.append(look)
        _refit(entries, due)
        looks = [look for look in due if look.width]
        if not looks:
            break
        sums, places = _row_sums(entries, looks), list(range(len(looks)))
        widths = np.array([look.width for look in looks])
        by_groups = np.array([look.group_moves() if look.may_win else 0 for look in looks])
        for look, own_inflation in zip(looks, sums.inflation(widths, by_groups), strict=True):
            if look.may_win:
                look.best = max(look.best, LOOK_DISCOUNT * look.statistic / own_inflation)
    lowered = inflation.copy()
    for look in all_looks:
        if look.rows and look.best > 0:
            lowered[look.step] = max(1, entries.statistic(look.step) / look.best)
    return lowered
