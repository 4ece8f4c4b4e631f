"""Each least-squares step's inflation and cap on the df."""

import numpy as np

from ..._design.design import Design
from ..._design.reduced import ReducedDesign
from ..guards import Guards, pooled
from .entries import Entries
from .second_look import after_second_looks


def _of_one_set(entries: Entries) -> Guards:
    sums, by_groups = entries.row_sums(), entries.group_sums()
    inflation = sums.inflation(entries.widths, 0 if by_groups is None else by_groups.moves)
    inflation[entries.is_perfect] = 1  # a perfect fit has no variance
    df_cap = np.full(len(inflation), np.inf) if by_groups is None else by_groups.df_cap
    return Guards(after_second_looks(entries, sums, inflation), df_cap)


def path_guards(design: Design, reduced: ReducedDesign, first: int = 0) -> Guards:
    """Return those of the steps from `first` on. It takes a pass over the rows."""
    stacked = Entries(design, reduced, first)
    if design.n_sets == 1:
        return _of_one_set(stacked)
    guards, effects = [], []
    for number in range(design.n_sets):
        data_set = design.data_set(number)
        entries = Entries(data_set, ReducedDesign.quickly(data_set, reduced.terms), first)
        guards.append(_of_one_set(entries))
        effects.append([entries.effect(step) for step in range(len(entries.widths))])
    return pooled(guards, effects, design.nobs - stacked.ranks[1:])
