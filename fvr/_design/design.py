"""The one validated numeric form of a model, from which everything is computed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._core.layout import Layout
from .._input.narrow import Matrix, ranges_of
from .._input.problem import Encoded, Observed, Problem
from .._input.responses import rows_of
from .._input.terms import Terms
from .._input.variables import require_no_label
from .._support.checks import listing, warn
from .._support.pickles import Stored
from .rows import Batch, LocalRows, Source, Splits, Units

_SHIFT_SAMPLE = 15
_WIDE_TERM = 4  # columns; an ordinary factor in a toy table deserves no warning
_CONSTANT_RANGE = 32 * np.finfo(float).eps  # what rounding leaves in a computed constant
_LEAST_WEIGHT = 1e-250  # of their geometric mean; residuals' squares must not underflow
_RESPONSE_RANGE = 1e-140, 1e140  # its squares are reported unscaled


@dataclass(frozen=True)
class Descriptives(Stored):
    """Counts of the rows of one data set, and the range and a typical value of each column."""

    nobs: int  # a row counts as often as its frequency weight says
    n_given: int
    n_dropped: int  # for missing values
    log_weights: float | None  # their sum, or None without weights
    low: np.ndarray
    high: np.ndarray
    typical: np.ndarray
    gaps: dict[str, int] | None = None  # by column, if rows were dropped


@dataclass(frozen=True)
class Design(Stored):
    problem: Problem
    descriptives: Descriptives
    units: Units
    layout: Layout
    source: Source | None  # results do not hold on to Dask data
    index: pd.Index | None = None  # labels of the rows given
    kept: np.ndarray | None = None  # positions of the rows in use, unless all are
    observed: Observed | None = None  # for every family but the Gaussian
    groups: np.ndarray | None = None  # each row's, numbered from 0
    n_sets: int = 1  # of imputations. Their rows follow each other, with 1 / n_sets of their weight
    imputed: dict[str, int] | None = None  # the values filled in, by column, where that is known
    made_imputations: bool = False  # as against those that the user brought
    # Where known, the rows of one data set that were filled in: by term, and -1 for the response.
    imputed_rows: dict[int, np.ndarray] | None = None
    n_copied: int | None = None  # the counted rows, if each was repeated so as to be imputed

    @property
    def terms(self) -> Terms:
        return self.problem.terms

    @property
    def response_name(self) -> str:
        return self.problem.response_name

    @property
    def nobs(self) -> int:
        return self.descriptives.nobs

    @property
    def n_rows(self) -> int:
        """The rows that are stored, of all imputations. One may stand for several observations."""
        return len(self.source.matrix) if isinstance(self.source, LocalRows) else self.nobs

    @property
    def counts(self) -> np.ndarray | None:
        return self.source.counts if isinstance(self.source, LocalRows) else None

    @property
    def n_counted(self) -> int | None:
        """The user's rows in use, if they have frequency weights."""
        return self.n_copied if self.counts is None else self.n_rows // self.n_sets

    @property
    def row_labels(self) -> pd.Index | None:
        """Of the rows in use."""
        if self.kept is None:
            return self.index
        return pd.Index(self.kept) if self.index is None else self.index[self.kept]

    @property
    def candidates(self) -> np.ndarray:
        return self.layout.candidate_terms

    def batch(self, splits: Splits, numbers: range) -> Batch:
        return (self.source or self.local("Fitting again")).batch(splits, numbers)

    def local(self, purpose: str) -> LocalRows:
        if not isinstance(self.source, LocalRows):
            refuse_on_dask(purpose)
        return self.source

    @property
    def frequencies(self) -> np.ndarray:
        """How many observations each stored row stands for."""
        return (np.ones(self.n_rows) if self.counts is None else self.counts) / self.n_sets

    @property
    def n_groups(self) -> int | None:
        return None if self.groups is None else int(self.groups.max()) + 1

    @property
    def has_plain_rows(self) -> bool:
        """Whether the rows are independent, and there is one version of them."""
        return self.groups is None and self.n_sets == 1

    def take(self, rows: np.ndarray, copies: np.ndarray | None = None) -> "Design":
        """Return the design of some of the rows in use, by their positions in one data set.

        Levels, knots and centres stay as they were learnt on all rows. A term that is constant on
        these rows is no candidate. Of counted rows, only so many `copies` may be taken.
        """
        source = self.local("A subset of the rows")
        starts = np.arange(self.n_sets) * (self.n_rows // self.n_sets)
        stored = (starts[:, None] + rows).ravel()
        counts = rows_of(self.counts, stored)
        if counts is not None and copies is not None:
            counts = np.tile(copies, self.n_sets).astype(np.float64)
        nobs = len(rows) if counts is None else int(counts[: len(rows)].sum())
        require_rows(nobs, 0, self.problem.intercept)
        matrix, observed = source.matrix[stored], self.observed and self.observed.take(stored)
        data = Encoded(matrix, rows_of(self.row_weights, stored), *ranges_of(matrix), observed)
        if observed is not None:
            _require_events(self.problem, data)
        groups = rows_of(self.groups, stored)
        return replace(
            assemble(self.problem, data, counts, self.n_sets, len(rows)),
            index=pd.Index(stored) if self.row_labels is None else self.row_labels[stored],
            groups=None if groups is None else pd.factorize(groups)[0],
        )

    @property
    def row_weights(self) -> np.ndarray | None:
        """The user's weights, each for one copy of its row."""
        weights = self.local("Reading the weights").weights
        if weights is None or self.descriptives.log_weights is None:
            return None
        return weights / self.frequencies

    def data_set(self, number: int) -> "Design":
        """Return one imputation, in the units of all. The matrix is shared."""
        if self.n_sets == 1:
            return self
        size = self.n_rows // self.n_sets
        rows = range(number * size, (number + 1) * size)
        own, source = slice(rows.start, rows.stop), self.local("An imputation").part(rows)
        is_weighted = self.counts is not None or self.descriptives.log_weights is not None
        weights = (
            source.weights * self.n_sets if source.weights is not None and is_weighted else None
        )
        return replace(
            self,
            source=replace(source, weights=weights, offset=0),
            index=None if self.row_labels is None else self.row_labels[own],
            kept=None,
            observed=self.observed and self.observed.take(own),
            groups=rows_of(self.groups, own),
            n_sets=1,
        )

    def leaving_out(self, rows: Sequence[int]) -> "Design":
        """Return the design with one copy fewer of each of these rows. The matrix is shared."""
        source = self.local("Leaving rows out")
        before = np.ones(self.n_rows) if source.counts is None else source.counts
        counts = before - np.bincount(rows, minlength=self.n_rows)
        weights = counts / before * (1 if source.weights is None else source.weights)
        return replace(
            self,
            source=replace(source, weights=weights, counts=counts),
            descriptives=replace(self.descriptives, nobs=self.nobs - len(rows)),
        )

    def unscale_ssr(self, ssr: Any) -> Any:
        return ssr / self.units.scale[-1] ** 2

    def deviance(self, ssr: Any) -> Any:
        """Minus twice the Gaussian log-likelihood of a fit, given its unscaled SSR."""
        with np.errstate(divide="ignore"):
            fit = self.nobs * (np.log(2 * np.pi * ssr / self.nobs) + 1)
        return fit - (self.descriptives.log_weights or 0)


def refuse_on_dask(purpose: str) -> NoReturn:
    raise ValueError(
        f"{purpose} needs all rows in memory, so it does not work on Dask data. "
        "Leave it out, or call .compute() on the data first."
    )


def is_dask(value: Any) -> bool:
    return hasattr(type(value), "__dask_graph__")


def sample_rows(n_rows: int) -> np.ndarray:
    """Return a few evenly spaced rows, which tell what is typical of each column."""
    return np.arange(_SHIFT_SAMPLE) * (n_rows - 1) // (_SHIFT_SAMPLE - 1)


def typical_values(matrix: Matrix) -> np.ndarray:
    """A value from each column near its centre. Subtracting it keeps rare dummies sparse."""
    sample = matrix[sample_rows(len(matrix))]
    if isinstance(sample, np.ndarray):
        return np.sort(sample, axis=0)[_SHIFT_SAMPLE // 2].copy()
    typical = np.sort(sample.narrow.astype(np.float32), axis=0)[_SHIFT_SAMPLE // 2].astype(float)
    typical[sample.double_columns] = np.sort(sample.doubles, axis=0)[_SHIFT_SAMPLE // 2]
    return typical


def describe(
    data: Encoded,
    n_given: int,
    n_dropped: int = 0,
    gaps: dict[str, int] | None = None,
    frequencies: np.ndarray | None = None,
) -> Descriptives:
    nobs = len(data.matrix) if frequencies is None else round(math.fsum(frequencies))
    log_weights = None
    if data.weights is not None:
        logs = np.log(data.weights)
        log_weights = float(logs.sum() if frequencies is None else logs @ frequencies)
    typical = typical_values(data.matrix)
    return Descriptives(nobs, n_given, n_dropped, log_weights, data.low, data.high, typical, gaps)


def frequencies_of(counts: np.ndarray | None, n_sets: int, n_rows: int) -> np.ndarray | None:
    """Return how many observations each row stands for, unless that is one."""
    if n_sets == 1:
        return counts
    return (np.ones(n_rows) if counts is None else counts) / n_sets


def assemble(
    problem: Problem,
    data: Encoded,
    counts: np.ndarray | None,
    n_sets: int,
    n_given: int,
    n_dropped: int = 0,
    gaps: dict[str, int] | None = None,
) -> Design:
    """Return the design of some encoded rows, as yet without their labels and groups."""
    frequencies, weights = frequencies_of(counts, n_sets, len(data.matrix)), data.weights
    if frequencies is not None:
        weights = frequencies if weights is None else frequencies * weights
    descriptives = describe(data, n_given, n_dropped, gaps, frequencies)
    units, layout = lay_out(problem, descriptives)
    source = LocalRows(data.matrix, weights, units, counts=counts)
    return Design(
        problem, descriptives, units, layout, source, observed=data.observed, n_sets=n_sets
    )


def require_rows(
    nobs: int, n_dropped: int, intercept: bool, gaps: dict[str, int] | None = None
) -> None:
    if nobs >= 2 + intercept:
        return
    message = f"Too few rows: one step needs {2 + intercept}, and there are {nobs}"
    message += f" after dropping {n_dropped} with missing values." if n_dropped else "."
    if gaps:
        name = max(gaps, key=gaps.__getitem__)
        message += f" Column {name!r} has the most gaps: {gaps[name]}."
    raise ValueError(message)


def lay_out(problem: Problem, descriptives: Descriptives) -> tuple[Units, Layout]:
    starts = problem.terms.starts
    constant = descriptives.high - descriptives.low <= _CONSTANT_RANGE * np.abs(descriptives.high)
    single = starts[:-1][np.diff(starts) == 1]
    intercept = problem.intercept or bool((constant & (descriptives.low != 0))[single].any())

    exponents = np.frexp(np.maximum(-descriptives.low, descriptives.high))[1]
    scale = np.ldexp(1.0, -np.maximum(exponents, -1000))
    shift = descriptives.typical * scale if intercept else np.zeros_like(scale)
    scale[0], shift[0] = 1, 0
    if problem.traits.is_least_squares:
        _require_varying_response(
            problem.response_name, descriptives.low[-1], descriptives.high[-1]
        )
        if (descriptives.log_weights or 0) < descriptives.nobs * np.log(_LEAST_WEIGHT):
            raise ValueError("The weights are too small to compute with. Rescale them.")
    else:
        scale[-1], shift[-1] = 1, 0  # a likelihood takes its response as it is
    intercept &= not problem.traits.is_survival

    varying_before = np.concatenate([[0], np.cumsum(~constant)])
    candidates = np.diff(varying_before[starts]) > 0
    candidates[problem.include] = False
    forced = np.array(problem.include, np.intp)
    layout = Layout(
        starts, forced, candidates, problem.terms.margins, shift, intercept, True, problem.tol
    )
    return Units(scale, shift), layout


def check_wide_factors(terms: Terms, layout: Layout, nobs: int) -> None:
    """Name the factors that half of the rows cannot fit, since a split's path ends at them."""
    widths, candidates = np.diff(terms.starts), layout.candidate_terms
    wide = []
    for term in candidates[widths[candidates] + layout.intercept >= nobs // 2].tolist():
        factors = [variable for variable in terms.variables_of([term]) if variable.levels]
        for factor in factors:
            require_no_label(factor, nobs)
        if factors and widths[term] >= _WIDE_TERM:
            wide.append(terms.names[term])
    if wide:
        warn(
            f"Too many levels for {nobs} rows in {listing(wide, 3)}. Such a term can crowd out the "
            "others, and half of the rows cannot test it, so FVR estimates end where it enters. "
            "Drop it, or join its rare levels."
        )


def _require_varying_response(name: str, low: float, high: float) -> None:
    if high - low <= np.spacing(abs(high)):
        raise ValueError(f"The response {name!r} is constant, so there is no variance to explain.")
    if not _RESPONSE_RANGE[0] < high - low < _RESPONSE_RANGE[1]:
        raise ValueError(f"The response {name!r} is too extreme in scale to square. Rescale it.")


def _require_events(problem: Problem, data: Encoded) -> None:
    only_events = problem.traits.is_binomial and data.low[-1] == 1
    if data.high[-1] == 0 or only_events:
        raise ValueError(
            f"In these rows the response {problem.response_name!r} has no events, or nothing else."
        )
