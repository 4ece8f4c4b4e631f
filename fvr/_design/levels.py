"""Add up the surveys of partitions, whose categoricals may each list other levels."""

import functools
import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._input.table import Table
from .._input.variables import Survey, Variable


@dataclass(frozen=True)
class PartitionSurvey:
    surveys: Sequence[Survey] | None  # of each variable; None if no row is in use
    categories: dict[str, list[Any]]  # of each categorical column that a variable reads
    n_dropped: int


def categories_read(variables: Sequence[Variable], table: Table) -> dict[str, list[Any]]:
    if not len(table):
        return {}
    names = {name for variable in variables for name in variable.evaluate.sources}
    dtypes = {n: table.column(n).dtype for n in names if not table.numeric[table.position(n)]}
    return {
        n: t.categories.tolist() for n, t in dtypes.items() if isinstance(t, pd.CategoricalDtype)
    }


def total_surveys(variables: Sequence[Variable], parts: Sequence[PartitionSurvey]) -> list[Survey]:
    """Levels of text come in the order of the joined partitions, which `compute` gives.

    Others stay sorted where partitions disagree: Parquet drops their order, and Dask then lists
    what each file happens to hold.
    """
    totals = []
    for i, variable in enumerate(variables):
        found = [(part.surveys[i], part) for part in parts if part.surveys is not None]
        total = functools.reduce(operator.add, (survey for survey, _ in found))
        for name in variable.evaluate.sources:
            if all(list(s.counts or ()) == part.categories.get(name) for s, part in found):
                listed = (part.categories.get(name, ()) for part in parts)
                levels = dict.fromkeys(itertools.chain.from_iterable(listed))
                if total.counts and all(isinstance(level, str) for level in levels):
                    total = replace(total, counts={k: total.counts.get(k, 0) for k in levels})
        totals.append(total)
    return totals
