"""One run of the split estimates: draw the splits, order and test on each, and fit the path."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._design.design import Design
from .._design.rows import LocalRows, Splits
from .._input.table import require_same_rows, single_column
from .._support.checks import warn
from .._support.threads import run_tasks
from .engine import Job, Outcome
from .orderings import CustomOrdering
from .path import PathFits, StepLimit, fit_order
from .plan import make_plan
from .resampling import ResamplingTest
from .splits import GivenSplits, RandomSplits

_HALVES_TOO_SMALL = "the rows in each half of a split leave no degrees of freedom for more"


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
    ordering: CustomOrdering | None
    n_jobs: int | None
    progress: bool | str
    entropy: list[int]


@dataclass(frozen=True)
class Settings:
    """How the estimates were made."""

    splits: Splits
    lam: float
    tuned: bool  # whether the incremental estimate has its own lambda at each size
    test: str
    cut_short: bool  # whether a limit, and not the terms, ended the path


@dataclass(frozen=True)
class SplitRun:
    """The estimates go up to `size`, which `fits` may pass."""

    fits: PathFits
    size: int
    stop_reason: str
    outcome: Outcome
    settings: Settings


def run_splits(design: Design, limit: StepLimit, options: SplitOptions) -> SplitRun:
    splits, test = _make_splits(design, options), _make_test(design, options)
    half = splits.smallest_half()
    _require_half(half, design.layout.intercept + len(design.problem.include))
    if (room := half - 1 - design.layout.intercept) < limit.steps:
        limit = StepLimit(room, _HALVES_TOO_SMALL)
    one_by_one = bool(options.ordering or test)
    plan = make_plan(
        design, limit.steps, splits.count, n_jobs=options.n_jobs, one_by_one=one_by_one
    )
    parts = run_tasks(
        Job(design, splits, plan, limit.steps, options.lam, options.ordering, test),
        plan.batches,
        n_jobs=options.n_jobs,
        progress=options.progress,
        unit="split",
        nbytes=design.source.matrix.nbytes if isinstance(design.source, LocalRows) else None,
        brief=plan.brief,
    )
    outcome = Outcome.join(parts)

    fits = fit_order(design, outcome.orders[0], options.n_jobs)
    _require_half(half, fits.rank[0])
    size = int(np.count_nonzero(fits.rank < half)) - 1
    reason = limit.stop_reason(outcome.statuses[0])
    if size < len(fits.rank) - 1:
        reason = _HALVES_TOO_SMALL
    cut_short = reason in (limit.reason, _HALVES_TOO_SMALL)
    settings = Settings(splits, options.lam, options.tuned, options.test, cut_short)
    return SplitRun(fits, size, reason, outcome, settings)


def _make_splits(design: Design, options: SplitOptions) -> RandomSplits | GivenSplits:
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


def _make_test(design: Design, options: SplitOptions) -> ResamplingTest | None:
    """None stands for the F test."""
    if options.groups is not None and options.test != "bootstrap":
        warn(
            f"groups keeps each group on one side, but test={options.test!r} assumes independent "
            "rows. Use test='bootstrap', which resamples whole groups."
        )
    if options.test == "f":
        return None
    return ResamplingTest(design, options.test, options.groups, options.entropy)


def group_codes(design: Design, groups: Any) -> np.ndarray:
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


def _require_half(half: int, rank: int) -> None:
    if half < rank + 2:
        raise ValueError(
            f"Too few rows: each side of a split needs at least {rank + 2} to test one step, "
            f"but the smallest has {half}."
        )
