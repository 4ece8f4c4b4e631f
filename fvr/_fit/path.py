"""The forward path on all rows."""

from dataclasses import dataclass

import numpy as np

from .._core.layout import Status
from .._design.design import Design
from .._design.partitions import all_rows
from .._design.reduced import ReducedDesign
from .._design.rows import Splits
from .engine import Job
from .plan import make_plan

_DEFAULT_STEPS = 100
_STOP_REASONS = {
    Status.NO_CANDIDATES: "no candidate is left that adds rank",
    Status.PERFECT_FIT: "the fit is perfect",
    Status.NO_RESIDUAL_DF: "the residual degrees of freedom ran out",
}


@dataclass(frozen=True)
class StepLimit:
    """The most steps to take, and the reason to give if a path gets that far."""

    steps: int
    reason: str

    @classmethod
    def of(cls, design: Design, max_steps: int | None) -> "StepLimit":
        if max_steps is None:
            wanted, reason = _DEFAULT_STEPS, f"the default limit of {_DEFAULT_STEPS} steps"
            reason += " was reached (max_steps raises it)"
        else:
            wanted, reason = max_steps, f"the limit of max_steps={max_steps} was reached"
        return cls(min(wanted, len(design.candidates), design.nobs), reason)

    def stop_reason(self, status: Status) -> str:
        return _STOP_REASONS.get(status, self.reason)


class PathFits:
    """The fit at each size of a path, in the kernels' units."""

    def __init__(self, reduced: ReducedDesign) -> None:
        self.reduced = reduced
        subset = reduced.subset()
        fits = subset.add_each(reduced.n_forced, len(reduced.all_terms))
        self.coefs, self.rank, self.ssr, floor, self.has_constant = fits
        self.perfect = self.ssr <= floor
        self.positions = subset.columns
        self._effects = subset.effects

    @property
    def falls(self) -> np.ndarray:
        """The fall in SSR at each step, free of cancellation."""
        steps = np.repeat(np.arange(len(self.rank)), np.diff(self.rank, prepend=0))
        return np.bincount(steps, self._effects**2, len(self.rank))[1:]


def fit_order(design: Design, order: np.ndarray, n_jobs: int | None = None) -> PathFits:
    """`order` may be padded with -1."""
    return PathFits(ReducedDesign.on_all_rows(design, order[order >= 0].tolist(), n_jobs))


def forward_path(design: Design, limit: StepLimit) -> tuple[PathFits, str]:
    """The fits along the path, and why it ends."""
    plan, splits = make_plan(design, limit.steps, 0), Splits()
    if plan.cross_products:
        batch = all_rows(design, design.layout.n_columns)
    else:
        batch = design.batch(splits, plan.batches[0])
    (orders, statuses), _ = Job(design, splits, plan, limit.steps).order(batch)
    return fit_order(design, orders[0]), limit.stop_reason(statuses[0])


def is_cut_short(stop_reason: str) -> bool:
    """Whether a limit, and not the terms or the fit, ended a path."""
    return stop_reason not in (
        _STOP_REASONS[Status.NO_CANDIDATES],
        _STOP_REASONS[Status.PERFECT_FIT],
    )
