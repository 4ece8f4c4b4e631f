"""Deal the observations into parts at random, with whole groups and evenly spread events."""

from dataclasses import dataclass

import numpy as np

from ..._design.design import Design

_MOST_LISTED = 200_000  # copies of counted rows; among more, chance spreads the events well enough
_ROWS_IN_A_FOLD = 2  # that a stratum needs for a comparison


@dataclass(frozen=True)
class Dealer:
    """It deals units: groups, small strata, or else single observations."""

    counts: np.ndarray  # the copies of each row
    units: np.ndarray | None  # each row's, unless they are single observations
    kinds: np.ndarray  # by unit or by row; each part gets its share of each kind, highest first
    unit_name: str

    @classmethod
    def of(cls, design: Design, n_folds: int) -> "Dealer":
        """Return the dealer of one data set."""
        counts, observed = design.frequencies.astype(np.int64), design.observed
        events, strata = np.zeros(len(counts)), None
        if observed is not None:
            trials, strata = observed.response.trials, observed.strata
            events = observed.response.y * (1 if trials is None else trials)
        units, name = design.groups, "groups"
        if units is None and strata is not None and _are_small(strata, counts, n_folds):
            units, name = np.unique(strata, return_inverse=True)[1], "strata"
        if units is not None:
            kinds = np.bincount(units, counts if observed is None else counts * events)
            return cls(counts, units, kinds, name)
        if strata is not None:
            events = events * (strata.max() + 1) + strata
        return cls(counts, None, events, "rows")

    @property
    def n_units(self) -> int:
        return int(self.counts.sum()) if self.units is None else len(self.kinds)

    def held_out(self, n_parts: int, part: int, rng: np.random.Generator) -> np.ndarray:
        """Return how many copies of each row fall into one part. One seed makes one deal."""
        if self.units is not None:
            return self.counts * (_parts(self.kinds, n_parts, rng) == part)[self.units]
        if self.n_units > max(_MOST_LISTED, len(self.counts)):
            left = self.counts
            for earlier in range(part):
                left = left - rng.binomial(left, 1 / (n_parts - earlier))
            return rng.binomial(left, 1 / (n_parts - part))
        rows = np.arange(len(self.counts)).repeat(self.counts)
        is_held = _parts(self.kinds[rows], n_parts, rng) == part
        return np.bincount(rows[is_held], minlength=len(self.counts))


def _are_small(strata: np.ndarray, counts: np.ndarray, n_folds: int) -> bool:
    """Matched sets must stay whole, or their held-out rows would have none to be compared with."""
    n_strata = len(np.unique(strata))
    return n_strata >= n_folds and counts.sum() < _ROWS_IN_A_FOLD * n_folds * n_strata


def _parts(kinds: np.ndarray, n_parts: int, rng: np.random.Generator) -> np.ndarray:
    """Line the units up by kind, and give one of each run of `n_parts` to each part."""
    shuffled = rng.permutation(len(kinds))
    order = shuffled[np.argsort(-kinds[shuffled], kind="stable")]
    runs = np.tile(np.arange(n_parts), (-(-len(kinds) // n_parts), 1))
    parts = np.empty(len(kinds), np.intp)
    parts[order] = rng.permuted(runs, axis=1).ravel()[: len(kinds)]
    return parts
