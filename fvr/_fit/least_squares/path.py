"""The forward path on all rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.layout import Status
from ..._design.design import Design
from ..._design.partitions import all_rows
from ..._design.reduced import ReducedDesign
from ..._design.rows import Splits
from ..._support.pickles import Stored
from ..._support.threads import single_blas_thread
from ..chains import Chains
from ..neighbours import Neighbours
from ..outcome import f_pvalues
from ..swaps import Surroundings
from .by_row import neighbour_summary
from .chains import path_chains
from .engine import Job
from .fit import LeastSquaresFit, total_squares
from .plan import make_plan
from .stand_ins import least_squares_stand_ins


class LeastSquaresPath(Stored):
    """The fit at each size of a path, in the kernels' units but for the properties."""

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

    @property
    def design(self) -> Design:
        return self.reduced.design

    @property
    def terms(self) -> list[int]:
        return self.reduced.terms

    @property
    def columns(self) -> np.ndarray:
        return self.reduced.columns[self.positions]

    @property
    def deviance(self) -> np.ndarray:
        return self.design.unscale_ssr(self.ssr)

    @property
    def explained(self) -> np.ndarray:
        uncentred, centred = total_squares(self.reduced)
        return np.maximum(1 - self.ssr / np.where(self.has_constant, centred, uncentred), 0)

    @property
    def statistics(self) -> np.ndarray:
        variance = np.where(self.perfect, 0, self.ssr)[1:] / (self.design.nobs - self.rank[1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.falls / np.diff(self.rank) / variance

    @property
    def pvalues(self) -> np.ndarray:
        return f_pvalues(self.statistics, np.diff(self.rank), self.design.nobs - self.rank[1:])

    @property
    def separating_terms(self) -> list[int]:
        return []

    def fit(self, terms: Sequence[int], design: Design | None = None) -> LeastSquaresFit:
        return LeastSquaresFit(replace(self.reduced.only(terms), design=design or self.design))

    def chains(self, design: Design, size: int, first: int = 1) -> Chains:
        """The rank must stay under half of the rows."""
        size = int(np.count_nonzero(self.rank[1 : size + 1] < design.nobs // 2))
        return path_chains(design, self.reduced.only(self.terms[:size]), first)

    def surroundings(self, design: Design, terms: Sequence[int]) -> Surroundings:
        summary = neighbour_summary(self.fit(terms))
        found, places, sums = least_squares_stand_ins(design, self.reduced.only(terms), summary)
        return Surroundings(found, places, Neighbours.of(sums, design.nobs))

    def rows_needed(self, size: int) -> str:
        return f"{2 * self.rank[size] + 2} rows, and there are {self.design.nobs}"

    def notes(self, size: int) -> tuple[str | None, bool]:
        return None, False


def fit_order(
    design: Design, order: np.ndarray, n_jobs: int | None = None, triangle: np.ndarray | None = None
) -> LeastSquaresPath:
    """`order` may be padded with -1."""
    terms = order[order >= 0].tolist()
    return LeastSquaresPath(ReducedDesign.on_all_rows(design, terms, n_jobs, triangle))


def forward_path(design: Design, steps: int) -> tuple[LeastSquaresPath, Status]:
    """The fits along the path, and why it ends."""
    plan, splits = make_plan(design, steps, 0, min(design.nobs, design.n_rows)), Splits()
    if plan.cross_products:
        batch = all_rows(design, design.layout.n_columns)
    else:
        batch = design.batch(splits, plan.batches[0])
    job = Job(design, splits, plan, steps)
    with single_blas_thread():
        (orders, statuses), grams = job.order(batch)
        fits = fit_order(design, orders[0], triangle=job.triangle(orders[0], grams))
    return fits, Status(statuses[0])
