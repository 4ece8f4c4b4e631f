"""The forward path on all rows."""

import numpy as np

from ..._design.design import Design
from ..._design.partitions import all_rows
from ..._design.reduced import ReducedDesign
from ..._design.rows import Splits
from ..limits import StepLimit
from .engine import Job
from .plan import make_plan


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
