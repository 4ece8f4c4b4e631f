"""What groups mean for an imputation.

A column that is constant within groups has one value for each group, and is imputed on a table of
the groups. Taking its rows as independent would copy its chance correlation with the response into
the gaps, as if that were well known. Any other column is also predicted from its own group's rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from .equations import RawColumn, chained_donors, require_enough, values_needed


def _sums_and_counts(column: RawColumn, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each group's sums of the observed, standardised values, and how many those are."""
    block, is_seen = column.standardised(), ~column.lacks
    sums = np.zeros((groups.max() + 1, block.shape[1]))
    np.add.at(sums, groups[is_seen], block[is_seen])
    return sums, np.bincount(groups, is_seen)[:, None]


def group_means(column: RawColumn, groups: np.ndarray) -> list[RawColumn]:
    """Return columns with a value for each group. One without any gets the mean of all."""
    sums, counts = _sums_and_counts(column, groups)
    return [RawColumn(column.name, means, False) for means in (sums / np.maximum(counts, 1)).T]


def with_hints(column: RawColumn, groups: np.ndarray) -> RawColumn:
    """Add the mean of the other observed rows of each row's group, as a predictor."""
    sums, counts = _sums_and_counts(column, groups)
    is_seen = ~column.lacks[:, None]
    others = sums[groups] - np.where(is_seen, column.standardised(), 0)
    return replace(column, hints=others / np.maximum(counts[groups] - is_seen, 1))


def _witnesses(column: RawColumn, groups: np.ndarray) -> np.ndarray | None:
    """Return a row that has each group's one value, or -1. None means that it has several."""
    seen, rows = np.flatnonzero(~column.lacks), np.full(groups.max() + 1, -1)
    rows[groups[seen]] = seen
    has_repeats = len(seen) > np.count_nonzero(rows >= 0)
    is_constant = (column.values[seen] == column.values[rows[groups[seen]]]).all()
    return rows if has_repeats and is_constant else None


@dataclass(frozen=True)
class GroupTable:
    """The columns that are constant within groups, and the means of the outcome.

    The means of the other columns follow, if the groups suffice for so many.
    """

    groups: np.ndarray
    witnesses: dict[int, np.ndarray]  # by the column's position among those of the rows
    columns: list[RawColumn]

    @classmethod
    def of(
        cls, columns: list[RawColumn], outcome: list[RawColumn], groups: np.ndarray
    ) -> "GroupTable":
        witnesses, own, varying = {}, [], []
        for number, column in enumerate(columns):
            rows = _witnesses(column, groups)
            if rows is None:
                varying += group_means(column, groups)
            else:
                witnesses[number] = rows
                own.append(replace(column, values=np.where(rows < 0, np.nan, column.values[rows])))
        own += [means for column in outcome for means in group_means(column, groups)]
        require_enough(own, values_needed(own), "groups")
        needs = values_needed([*own, *varying])
        has_room = all(own[number].n_seen >= needed for number, needed in needs.items())
        return cls(groups, witnesses, [*own, *varying] if has_room else own)

    def sources(self, rng: np.random.Generator) -> dict[int, np.ndarray]:
        """Make one imputation of the constant columns. Return the row that gives each its value."""
        donors, sources = chained_donors(self.columns, rng), {}
        for place, (number, witnesses) in enumerate(self.witnesses.items()):
            rows = witnesses.copy()
            if place in donors:
                rows[witnesses < 0] = witnesses[donors[place]]
            sources[number] = rows[self.groups]
        return sources
