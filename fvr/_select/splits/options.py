"""What every family needs for a run of splits: its options, and the splits that they ask for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._design.design import Design
from ..._input.table import require_same_rows, single_column
from .sides import GivenSplits, RandomSplits

HALVES_TOO_SMALL = "the rows in each half of a split leave no degrees of freedom for more"


@dataclass(frozen=True)
class SplitOptions:
    """The checked arguments of `FVR.fit`."""

    n_splits: int
    train_size: float
    given: Any  # the user's own splits, or None
    groups: np.ndarray | None  # each row's group, as a code
    lam: float
    tuned: bool
    test: str
    ordering: Any
    n_jobs: int | None
    progress: bool | str
    entropy: list[int]


def make_splits(design: Design, options: SplitOptions) -> RandomSplits | GivenSplits:
    groups = options.groups
    if options.given is None:
        n_units = design.nobs if groups is None else int(groups.max()) + 1
        return RandomSplits(options.n_splits, n_units, options.train_size, options.entropy, groups)
    rows = design.local("splits")
    if hasattr(options.given, "get_n_splits"):
        keywords = {} if groups is None else {"groups": groups}
        pairs = options.given.split(rows.matrix[:, 1:-1], rows.matrix[:, -1], **keywords)
        given = GivenSplits(pairs, design.nobs, None)
    else:
        given = GivenSplits(options.given, design.descriptives.n_given, design.kept)
    if groups is not None:
        given.require_whole_groups(groups)
    return given


def group_codes(design: Design, groups: Any) -> np.ndarray | None:
    """Return the groups of a run of splits: those given to it, or else the model's."""
    if groups is None:
        return design.groups
    if design.groups is not None:
        raise ValueError("The model has groups already, so leave them out of fit.")
    design.local("groups")
    table = single_column(groups, "groups")
    require_same_rows(table, design.descriptives.n_given, design.index, "the data")
    table = table.restricted(design.kept)
    codes, labels = pd.factorize(table.column(table.names[0]))
    if (codes < 0).any():
        raise ValueError(f"groups has a missing value in {table.describe_row(codes.argmin())}.")
    if len(labels) < 2:
        raise ValueError("groups must hold at least two groups, one for each side of a split.")
    return codes


def require_half(half: int, rank: int) -> None:
    if half < rank + 2:
        raise ValueError(
            f"Too few rows: each side of a split needs at least {rank + 2} to test one step, "
            f"but the smallest has {half}."
        )
