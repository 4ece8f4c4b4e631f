"""The imputations of a table, as the rows that each value comes from."""

from dataclasses import dataclass

import numpy as np

from .._support.threads import one_by_one, run_tasks
from .equations import RawColumn, chained_donors, require_enough, values_needed
from .groups import GroupTable, group_means, with_hints
from .outcome import Outcome

MOST_BANDS = 5
BAND_MARGIN = 4  # each band has so many times the values that its regressions need
_THREADED_VALUES = 50_000  # on fewer the work is mostly Python, and threads would only take turns


def _bands(columns: list[RawColumn], needs: dict[int, int], key: np.ndarray) -> list[np.ndarray]:
    """Cut the rows by `key` into as many bands as have enough values. Equal keys stay together.

    A precise response says more of a missing value than a vague one does. One regression for both
    would blur the rows that count the most, and so weaken the term.
    """
    for count in range(MOST_BANDS, 1, -1):
        cuts = np.quantile(key, np.arange(1, count) / count, method="lower")
        codes = np.searchsorted(np.minimum(cuts, np.nextafter(key.max(), 0)), key)
        bands = [np.flatnonzero(codes == code) for code in np.unique(codes)]
        if all(
            columns[number].take(rows).n_seen >= BAND_MARGIN * needed
            for rows in bands
            for number, needed in needs.items()
        ):
            return bands
    return [np.arange(len(key))]


@dataclass(frozen=True)
class _Imputer:
    columns: list[RawColumn]
    by_group: GroupTable | None
    bands: list[np.ndarray]
    entropy: list[int]

    def __call__(self, numbers: range) -> dict[int, np.ndarray]:
        """Make one imputation, from a stream of its own. Return the sources of its values."""
        seed = np.random.SeedSequence(self.entropy, spawn_key=(numbers.start,))
        rng, columns = np.random.default_rng(seed), list(self.columns)
        own_rows = np.arange(len(columns[0].values))
        sources = {number: own_rows.copy() for number, own in enumerate(columns) if own.lacks.any()}
        if self.by_group is not None:
            for number, rows in self.by_group.sources(rng).items():
                if number in sources:
                    sources[number] = np.where(columns[number].lacks, rows, own_rows)
                    columns[number] = columns[number].take(rows)
        for rows in self.bands:
            band = [column.take(rows) for column in columns]
            for number, donors in chained_donors(band, rng).items():
                sources[number][rows[band[number].lacks]] = rows[donors]
        return sources


def choose_donors(
    columns: list[RawColumn],
    outcome: Outcome,
    groups: np.ndarray | None,
    count: int,
    entropy: list[int],
) -> dict[int, np.ndarray]:
    """Impute so many times.

    For each incomplete column, by its position, return a row for each imputation that tells where
    each value comes from: its own row, or its donor.
    """
    everything, by_group = [*columns, *outcome.columns], None
    by_row = [number for number, column in enumerate(columns) if column.lacks.any()]
    if groups is not None:
        by_group = GroupTable.of(columns, outcome.columns, groups)
        by_row = [number for number in by_row if number not in by_group.witnesses]
        for number in by_row:
            everything[number] = with_hints(columns[number], groups)
        for column in outcome.columns:
            everything += [means.take(groups) for means in group_means(column, groups)]
    needs = {number: need for number, need in values_needed(everything).items() if number in by_row}
    require_enough(everything, needs, "rows")
    size = len(columns[0].values) * sum(column.width for column in everything)
    found = run_tasks(
        _Imputer(everything, by_group, _bands(everything, needs, outcome.band_key), entropy),
        one_by_one(range(count)),
        n_jobs=None if size > _THREADED_VALUES else 1,
        progress="auto",
        unit="imputation",
        nbytes=8 * size,
    )
    return {number: np.array([sources[number] for sources in found]) for number in found[0]}
