"""Each least-squares step's inflation and cap on the df."""

import numpy as np

from ..._design.design import Design
from ..._design.reduced import ReducedDesign
from ..guards import Guards
from .entries import Entries
from .second_look import after_second_looks


def path_guards(design: Design, reduced: ReducedDesign, first: int = 0) -> Guards:
    """Return those of the steps from `first` on. It takes a pass over the rows."""
    entries = Entries(design, reduced, first)
    sums = entries.row_sums()
    inflation = sums.inflation(entries.widths)
    inflation[entries.is_perfect] = 1  # a perfect fit has no variance
    return Guards(after_second_looks(entries, sums, inflation), np.full(len(inflation), np.inf))
