"""One run of the split estimates for least squares."""

from dataclasses import replace

import numpy as np

from ..._design.design import Design
from ..._design.rows import LocalRows
from ..._fit.least_squares.engine import Job
from ..._fit.least_squares.path import fit_order
from ..._fit.least_squares.plan import make_plan
from ..._fit.least_squares.wide import pack
from ..._fit.outcome import Outcome
from ..._support.checks import warn
from ..._support.dialects import setting
from ..._support.threads import run_tasks
from ..path import PathRecord
from ..rows import RowsAtHand
from ..stopping import PathEnd, StepLimit, path_end
from .options import (
    HALVES_TOO_SMALL,
    SplitOptions,
    make_splits,
    require_half,
)
from .orderings import make_ordering
from .record import SplitRecord
from .resampling import ResamplingTest


def run_splits(design: Design, limit: StepLimit, options: SplitOptions) -> SplitRecord:
    ordering_name, ordering = make_ordering(design, options.ordering)
    splits, test = make_splits(design, options), _make_test(design, options)
    half = splits.smallest_half()
    require_half(half, design.layout.intercept + len(design.problem.include))
    most_steps = half - 1 - design.layout.intercept
    if most_steps < limit.steps:
        limit = replace(limit, steps=most_steps, reason=HALVES_TOO_SMALL)
    one_by_one = bool(ordering or test)
    plan = make_plan(
        design, limit.steps, splits.count, half, n_jobs=options.n_jobs, one_by_one=one_by_one
    )
    panels = pack(design, options.n_jobs) if plan.single_precision and not ordering else None
    parts = run_tasks(
        Job(design, splits, plan, limit.steps, options.lam, ordering, test, panels),
        plan.batches,
        n_jobs=options.n_jobs,
        progress=options.progress,
        unit="split",
        nbytes=design.source.matrix.nbytes if isinstance(design.source, LocalRows) else None,
        brief=plan.brief,
    )
    outcome = Outcome.join([outcome for outcome, _ in parts])

    fits = fit_order(design, outcome.orders[0], options.n_jobs, triangle=parts[0][1])
    require_half(half, fits.rank[0])
    size = int(np.count_nonzero(fits.rank < half)) - 1
    if size < len(fits.terms):
        end = PathEnd(HALVES_TOO_SMALL, cut_short=True)
    else:
        end = path_end(fits, outcome.statuses[0], limit, is_forward=ordering is None)
    rows = RowsAtHand(replace(design, groups=options.groups))
    path = PathRecord(rows, fits, size, end, ordering_name, max_steps=limit.given)
    return SplitRecord(path, outcome, splits, options.lam, options.tuned, options.test)


def _make_test(design: Design, options: SplitOptions) -> ResamplingTest | None:
    """None stands for the F test."""
    if options.groups is not None and options.test != "bootstrap":
        warn(
            f"groups keeps each group on one side, but {setting('test', options.test)} assumes "
            f"independent rows. Use {setting('test', 'bootstrap')}, which resamples whole groups."
        )
    if options.test == "f":
        return None
    return ResamplingTest(design, options.test, options.groups, options.entropy)
