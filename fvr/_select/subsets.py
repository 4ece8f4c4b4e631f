"""The best subset of each size: how large a search may be, and the fits of its winners."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.best_subsets import best_subsets
from .._core.rows import Rows
from .._design.design import Design
from .._design.reduced import ReducedDesign
from .._fit.least_squares.fit import LeastSquaresFit, total_squares
from .._support.memory import require_memory
from .._support.pickles import Stored
from .._support.threads import run_tasks, single_blas_thread
from .stopping import PathEnd

MOST_TERMS = 60  # for a search of all sizes, which relies on its bounds
MOST_SUBSETS = 10**9  # for any other search, which may have to try them all
_SAME_SSR = 1e-9  # relatively


@dataclass(frozen=True)
class SubsetFit(Stored):
    """One subset, in the kernels' units."""

    terms: list[int]
    rank: int
    ssr: float
    perfect: bool
    has_constant: bool

    @classmethod
    def of(cls, reduced: ReducedDesign) -> "SubsetFit":
        subset = reduced.subset()
        for term in range(reduced.n_forced, len(reduced.all_terms)):
            if subset.rank < reduced.nobs:
                subset.add(term)
        perfect = subset.ssr <= subset.ssr_floor
        return cls(reduced.terms, subset.rank, subset.ssr, perfect, subset.spans(0))


@dataclass(frozen=True)
class SubsetRecord(Stored):
    reduced: ReducedDesign  # of the terms that are in any of the subsets
    fits: list[SubsetFit]  # by size, from 0
    variance: float  # of the residuals given all terms; NaN if there are none
    end: PathEnd

    @property
    def design(self) -> Design:
        return self.reduced.design

    def fit(self, size: int) -> LeastSquaresFit:
        return LeastSquaresFit(self.reduced.only(self.fits[size].terms))

    def statistics(self) -> dict[str, np.ndarray]:
        """Return each measure of fit by size, in the user's units."""
        design, nobs = self.design, self.design.nobs
        ssr = np.array([fit.ssr for fit in self.fits])
        rank = np.array([fit.rank for fit in self.fits])
        has_constant = np.array([fit.has_constant for fit in self.fits])
        uncentred, centred = total_squares(self.reduced)
        unexplained = np.minimum(ssr / np.where(has_constant, centred, uncentred), 1)
        df_resid = np.where(rank < nobs, nobs - rank, np.nan)
        deviance = design.deviance(design.unscale_ssr(ssr))
        return {
            "df_resid": nobs - rank,
            "ssr": design.unscale_ssr(ssr),
            "rsquared": 1 - unexplained,
            "rsquared_adj": 1 - unexplained * (nobs - has_constant.astype(int)) / df_resid,
            "cp": ssr / self.variance - nobs + 2 * rank,
            "aic": deviance + 2 * rank,
            "bic": deviance + np.log(nobs) * rank,
        }


def find_best_subsets(design: Design, max_size: int | None) -> SubsetRecord:
    terms = _usable_terms(design)
    largest = min(len(terms), design.nobs - 1 - design.layout.intercept)
    largest = largest if max_size is None else min(largest, max_size)
    _require_feasible(design, terms, largest)
    reduced = ReducedDesign.on_all_rows(design, terms.tolist())

    def search(_: range) -> np.ndarray:
        rows = Rows(reduced.matrix)
        return best_subsets(reduced.layout, rows, reduced.nobs, reduced.n_forced, largest)

    (flags,) = run_tasks(search, [range(100)], n_jobs=1, progress="auto", unit="%")
    with single_blas_thread():
        fits = [SubsetFit.of(reduced.only(terms[chosen].tolist())) for chosen in flags]
        full = SubsetFit.of(reduced)
    useful = _without_redundant_sizes(fits)
    return SubsetRecord(
        reduced.only(terms[flags.any(axis=0)].tolist()),
        useful,
        math.nan if full.perfect else full.ssr / (design.nobs - full.rank),
        _end_of(fits, len(useful) - 1, len(terms), max_size),
    )


def _usable_terms(design: Design) -> np.ndarray:
    """A constant is no candidate, so an interaction that has one as a margin never enters."""
    margins = design.terms.margins
    can_enter = np.isin(margins[:, 0], [*design.candidates, *design.problem.include])
    return np.setdiff1d(design.candidates, margins[~can_enter, 1])


def _require_feasible(design: Design, terms: np.ndarray, largest: int) -> None:
    """Bounds prune nothing while the terms left can fit the rows perfectly."""
    n_columns = len(design.terms.columns([*design.problem.include, *terms]))
    has_bounds = n_columns + design.layout.intercept < design.nobs
    allowed = _largest_countable_size(len(terms))
    if largest > allowed and not (has_bounds and len(terms) <= MOST_TERMS):
        raise ValueError(
            f"Too many subsets: {len(terms):,} candidate terms, up to size {largest:,}, on "
            f"{design.nobs:,} rows. The limit is {MOST_SUBSETS:,} subsets, unless there are at "
            f"most {MOST_TERMS} terms and more rows than coefficients. Pass max_size={allowed} or "
            "less, offer fewer terms, or use fit() or search(), which are not exhaustive."
        )
    require_memory(
        8.0 * (largest + 4) * min(design.nobs, n_columns + 2) * (n_columns + 2),
        f"The best subsets of {n_columns:,} columns, up to size {largest:,},",
        "Lower max_size, or offer fewer terms.",
    )


def _largest_countable_size(n_terms: int) -> int:
    count = 0
    for size in range(1, n_terms + 1):
        count += math.comb(n_terms, size)
        if count > MOST_SUBSETS:
            return size - 1
    return n_terms


def _without_redundant_sizes(fits: list[SubsetFit]) -> list[SubsetFit]:
    """End where the next subset has no more rank, and no later one fits better."""
    for size, fit in enumerate(fits[:-1]):
        least = min(later.ssr for later in fits[size + 1 :])
        if fits[size + 1].rank <= fit.rank and least >= fit.ssr * (1 - _SAME_SSR):
            return fits[: size + 1]
    return fits


def _end_of(fits: list[SubsetFit], size: int, n_terms: int, max_size: int | None) -> PathEnd:
    if fits[size].perfect:
        return PathEnd("the fit is perfect", cut_short=False)
    if size < len(fits) - 1:
        return PathEnd("the larger subsets fit no better", cut_short=False)
    if size == n_terms:
        return PathEnd("every term that can enter is in the largest subset", cut_short=False)
    if size == max_size:
        return PathEnd(f"the limit of max_size={max_size} was reached", cut_short=True)
    return PathEnd("the residual degrees of freedom ran out", cut_short=True)
