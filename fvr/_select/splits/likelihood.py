"""One run of the split estimates for a likelihood."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ..._core.layout import Status
from ..._design.rows import ALL_ROWS, Splits
from ..._fit.likelihood.base import Regression
from ..._fit.likelihood.forward import order_by_fits, order_by_scores
from ..._fit.likelihood.path import LikelihoodPath
from ..._fit.likelihood.wald import wald_tests
from ..._fit.outcome import Outcome
from ..._support.dialects import setting, spelled
from ..._support.memory import require_memory
from ..._support.threads import check_in, one_by_one, run_tasks
from ..path import PathRecord
from ..rows import RowsAtHand
from ..stopping import PathEnd, StepLimit, path_end
from .options import (
    HALVES_TOO_SMALL,
    SplitOptions,
    make_splits,
    require_half,
)
from .record import SplitRecord

_EVENTS_PER_COLUMN = 2
_TESTING_TOLERANCE = 1e-10
_BRIEF_VALUES = 30_000  # on fewer, a fit is mostly Python, and threads would only take turns


@dataclass(frozen=True)
class _Job:
    regression: Regression
    testing: Regression
    splits: Splits
    steps: int
    lam: float
    groups: np.ndarray | None

    def __call__(self, numbers: range) -> Outcome:
        """One split, or the path on all rows."""
        regression = self.regression
        masks = self.splits.masks(numbers, range(regression.design.nobs))
        train, held_out = (regression.arranged(np.flatnonzero(mask)) for mask in masks)
        order, status = list[int](), Status.PERFECT_FIT
        if numbers.start == ALL_ROWS:
            order, status = order_by_fits(regression, self.steps)
        elif regression.count_events(train):
            order, status = order_by_scores(regression, train, self.steps)
        orders = np.array([order + [-1] * (self.steps - len(order))], np.intp)
        pvalues = np.full((1, self.steps, self.steps), np.nan)  # by size, then by step
        if len(held_out):
            self._test(held_out, order, pvalues[0])
        last, n_tested = pvalues.diagonal(axis1=1, axis2=2), (pvalues >= 0).sum(axis=2)
        above, untested = (pvalues > self.lam).sum(axis=2), np.arange(1, self.steps + 1) - n_tested
        statuses = np.array([status], np.intp)
        return Outcome(orders, statuses, last[:, :, None].copy(), last > self.lam, above, untested)

    def _test(self, rows: np.ndarray, order: list[int], pvalues: np.ndarray) -> None:
        regression, terms = self.testing, np.array(order, np.intp)
        model, most = (
            regression.model(len(order), rows),
            regression.count_events(rows) / _EVENTS_PER_COLUMN,
        )
        groups = (
            None if self.groups is None else np.unique(self.groups[rows], return_inverse=True)[1]
        )
        for size, term in enumerate(order, 1):
            check_in()
            model.add(term)
            if regression.n_columns(model.rank) > most or model.rank >= len(rows):
                return
            if model.fit(firth=True, tolerance=_TESTING_TOLERANCE):
                tests = wald_tests(model, terms[:size], regression.sandwich_power, groups)
                chdtrc(*tests, out=pvalues[size - 1, :size])
        pvalues[len(order) :] = pvalues[len(order) - 1] if order else np.nan


def run_splits(regression: Regression, limit: StepLimit, options: SplitOptions) -> SplitRecord:
    design = regression.design
    _refuse_other_options(options, design.problem.family)
    require_memory(
        80.0 * options.n_splits * limit.steps, "So many splits", f"Lower {spelled('n_splits')}."
    )
    splits = make_splits(design, options)
    half, forced = splits.smallest_half(), regression.model(0).rank
    require_half(half, forced)
    held_out = (splits.masks(range(s, s + 1), range(design.nobs))[1] for s in range(splits.count))
    events = min(regression.count_events(np.flatnonzero(mask)) for mask in held_out)
    by_events = int(events / _EVENTS_PER_COLUMN) + design.layout.intercept
    if by_events <= forced:
        raise ValueError(
            f"Too few events: to test one step, the held-out rows of each split need "
            f"{_EVENTS_PER_COLUMN * (regression.n_columns(forced) + 1)} {regression.events}, "
            f"but one has {events:g}. Add rows, or use {spelled('fvr.select')}, which makes no "
            "splits."
        )
    too_few = f"the held-out rows have fewer than two {regression.events} for each further column"
    max_rank, shortage = min((half - 1, HALVES_TOO_SMALL), (by_events, too_few))
    if max_rank - forced < limit.steps:
        limit = replace(limit, steps=max_rank - forced, reason=shortage)
    source = design.local("A likelihood")
    parts = run_tasks(
        _Job(
            regression,
            regression.with_unit_weights(),
            splits,
            limit.steps,
            options.lam,
            options.groups,
        ),
        one_by_one(range(ALL_ROWS, splits.count)),
        n_jobs=options.n_jobs,
        progress=options.progress,
        unit="split",
        nbytes=source.matrix.nbytes,
        brief=source.matrix.size < _BRIEF_VALUES and splits.count <= 200,
    )
    outcome = Outcome.join(parts)

    order = outcome.orders[0]
    fits = LikelihoodPath(regression, order[order >= 0].tolist())
    size = int(np.count_nonzero(fits.rank <= max_rank)) - 1
    if size < len(fits.terms):
        end = PathEnd(shortage, cut_short=True)
    else:
        end = path_end(fits, outcome.statuses[0], limit)
    rows = RowsAtHand(replace(design, groups=options.groups))
    path = PathRecord(rows, fits, size, end, max_steps=limit.given)
    return SplitRecord(path, outcome, splits, options.lam, options.tuned, "wald")


def _refuse_other_options(options: SplitOptions, family: str) -> None:
    if options.test != "f":
        raise ValueError(
            f"{setting('test', options.test)} is for least squares, and not for "
            f"{setting('family', family)}. Leave it out: the held-out Wald tests allow for unequal "
            "variances and for groups."
        )
    if not (isinstance(options.ordering, str) and options.ordering == "forward"):
        raise ValueError(
            f"ordering is for least squares. With family={family!r}, leave it at 'forward'."
        )
