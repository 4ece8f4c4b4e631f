"""Held-out tests by residual permutation and by the wild bootstrap.

Both recompute the F statistic after shuffling, or flipping the signs of, the residuals of the
model without the tested term. All such residuals lie in the span of the path's columns and its
last residual, so each resample is applied to a basis of that span once and serves every test.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.subset import Subset
from ..._design.design import Design
from ..._design.reduced import ReducedDesign, columns_for
from ..._design.rows import LocalBatch
from ..._support.threads import check_in
from ..splits import resampling_stream

# With the observed statistic, 200 values: any lambda on a grid of 0.005 is met exactly.
N_RESAMPLES = 199
_CHUNK_VALUES = 2**20


@dataclass(frozen=True)
class ResamplingTest:
    design: Design
    kind: str
    groups: np.ndarray | None
    entropy: list[int]

    def __post_init__(self) -> None:
        self.design.local(f"test={self.kind!r}")

    def __call__(
        self, batch: LocalBatch, numbers: range, orders: np.ndarray, lam: float
    ) -> tuple[np.ndarray, ...]:
        """The p-value of each step, and the projected counts at each size."""
        pvalues = np.full(orders.shape, np.nan)
        above = np.zeros(orders.shape, np.intp)
        untested = above + np.arange(1, orders.shape[1] + 1)
        for split, number in enumerate(numbers):
            if not batch.n_held_out[split]:
                continue
            order = orders[split][orders[split] >= 0].tolist()
            by_size = self.path_pvalues(batch, split, number, order)
            for step, values in enumerate(by_size):
                pvalues[split, step] = values[-1]
                above[split, step:] = np.count_nonzero(values > lam)
                untested[split, step:] = np.arange(step + 1, orders.shape[1] + 1)
                untested[split, step:] -= np.count_nonzero(~np.isnan(values))
        return pvalues, above, untested

    def path_pvalues(
        self, batch: LocalBatch, split: int, number: int, order: list[int]
    ) -> list[np.ndarray]:
        """At each size, the p-value of each term given the others."""
        members = batch.members(split, False)
        matrix = batch.rows.take(members, columns_for(self.design, order))
        reduced = ReducedDesign(self.design, order, matrix, len(members))
        terms = range(reduced.n_forced, reduced.n_forced + len(order))

        whole = reduced.subset()
        for term in terms:
            whole.add(term)
        # Coordinates: the basis of the whole path, then its residual as one more vector.
        span = np.vstack([whole.basis, whole.residual])
        response = np.append(whole.effects, 1)
        resampled = self._resample(span, members, resampling_stream(self.entropy, number))

        subset, by_size = reduced.subset(), []
        for size, term in enumerate(terms, 1):
            check_in()
            subset.add(term)
            by_size.append(_test_each(subset, terms[:size], response, resampled, len(members)))
        return by_size

    def draw(self, members: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One resample: a permutation of the rows, or a sign for each."""
        if self.kind == "permutation":
            return rng.permutation(len(members))
        if self.groups is None:
            return rng.integers(2, size=len(members)) * 2.0 - 1
        return (rng.integers(2, size=self.groups.max() + 1) * 2.0 - 1)[self.groups[members]]

    def _resample(
        self, span: np.ndarray, members: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Entry (b, i, j) is basis vector i times vector j of the span after resample b."""
        vectors = np.ascontiguousarray(span.T)
        resampled = np.empty((N_RESAMPLES, len(span) - 1, len(span)))
        for products in resampled:
            check_in()
            draw = self.draw(members, rng)
            moved = vectors[draw] if self.kind == "permutation" else vectors * draw[:, None]
            np.matmul(span[:-1], moved, out=products)
        return resampled


def _test_each(
    subset: Subset, terms: range, response: np.ndarray, resampled: np.ndarray, nobs: int
) -> np.ndarray:
    rank = subset.rank
    pvalues = np.full(len(terms), np.nan)
    lost = [subset.lost_directions(term) for term in terms]
    testable = np.flatnonzero([len(directions) for directions in lost])
    if rank == nobs or not len(testable):
        return pvalues
    directions = np.vstack(lost)
    df = np.array([len(lost[term]) for term in testable])
    firsts, owners = np.cumsum(df) - df, np.repeat(np.arange(len(df)), df)
    effects = directions @ response[:rank]
    squares = np.add.reduceat(effects**2, firsts)
    if subset.ssr <= subset.ssr_floor:
        pvalues[testable[squares / df > subset.ssr_floor]] = 0
        return pvalues

    # The residual without a term is the model's residual plus what only that term explains.
    own_parts = np.add.reduceat(directions * effects[:, None], firsts)
    as_extreme = np.zeros(len(df))
    stride = max(1, _CHUNK_VALUES // (rank * len(effects)))
    for first in range(0, N_RESAMPLES, stride):
        chunk = resampled[first : first + stride, :rank]
        fitted = chunk[:, :, :rank] @ own_parts.T
        fitted += (chunk[:, :, rank:] @ response[rank:])[:, :, None]
        by_direction = fitted if len(df) == len(effects) else fitted[:, :, owners]
        new_effects = np.einsum("bid,di->bd", by_direction, directions)
        new_squares = np.add.reduceat(new_effects**2, firsts, axis=1)
        new_ssr = subset.ssr + squares - np.einsum("bit,bit->bt", fitted, fitted)
        # F* >= F, where a resample that changes nothing must count despite rounding.
        as_extreme += (new_squares * subset.ssr >= squares * new_ssr * (1 - 1e-9)).sum(axis=0)
    pvalues[testable] = (1 + as_extreme) / (1 + N_RESAMPLES)
    return pvalues
