"""The two models. Their arguments are checked here, once."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ._core.layout import Status
from ._design.design import Design, LocalRows, design_in_memory, is_dask
from ._design.partitions import all_rows
from ._design.reduced import ReducedDesign
from ._design.rows import Splits
from ._fit.engine import Job, Outcome
from ._fit.orderings import make_ordering
from ._fit.plan import make_plan
from ._fit.resampling import ResamplingTest
from ._fit.splits import GivenSplits, RandomSplits
from ._input.problem import Inputs, Problem
from ._input.table import require_same_rows, single_column
from ._results.path import PathFits, StepwiseResults
from ._results.search import SearchResults, SearchSettings
from ._results.splits import FVRResults, Settings
from ._support.checks import choice, fraction, non_negative, warn, whole_number
from ._support.seeds import draw_entropy
from ._support.threads import check_jobs, check_progress, run_tasks, single_blas_thread

Self = TypeVar("Self", bound="_Model")

_DEFAULT_STEPS = 100
_STOP_REASONS = {
    Status.NO_CANDIDATES: "no candidate is left that adds rank",
    Status.PERFECT_FIT: "the fit is perfect",
    Status.NO_RESIDUAL_DF: "the residual degrees of freedom ran out",
}
_HALVES_TOO_SMALL = "the rows in each half of a split leave no degrees of freedom for more"

_PARAMETERS = """
    Parameters
    ----------
    endog : array_like
        The response.
    exog : array_like or data frame
        The candidate predictors: a NumPy, masked or sparse array, a pandas, polars or PyArrow
        table, or a Dask array or DataFrame. Unnamed columns are called x1, x2 and so on. A
        categorical or text column is one term. A nonzero constant column is the intercept.
    terms : mapping, optional
        Maps a term's name to the columns that enter together.
    include : str or list of str, optional
        Terms that are in every model.
    weights : array_like or str, optional
        Precision weights, or the name of their column. Rows of weight zero count nowhere.
    intercept : bool, default True
        Whether every model has an intercept.
    missing : {"raise", "drop"}, default "raise"
        What to do with incomplete rows. They are dropped once, before any selection.
    tol : float, default 1e-7
        A column adds no rank if its residual norm is under `tol` times its centred norm.
    """


class _Model:
    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        terms: Mapping[str, Any] | None = None,
        include: str | Iterable[str] | None = None,
        weights: Any = None,
        intercept: bool = True,
        missing: str = "raise",
        tol: float = 1e-7,
    ) -> None:
        options = {"terms": terms, "include": include, "missing": missing, "tol": tol}
        self._design = _build(endog, exog, weights, False, intercept=intercept, **options)

    @classmethod
    def from_formula(
        cls: type[Self],
        formula: str,
        data: Any,
        *,
        terms: Mapping[str, Any] | None = None,
        include: str | Iterable[str] | None = None,
        weights: Any = None,
        intercept: bool = True,
        missing: str = "raise",
        tol: float = 1e-7,
    ) -> Self:
        """Make the model from a formula.

        Parameters
        ----------
        formula : str
            Such as ``"y ~ ."`` or ``"log(y) ~ a * C(g) + I(b^2)"``. An interaction waits for its
            margins. The formula is run as code, but the names of columns never are.
        data : data frame
            The columns that the formula names.
        terms, include, weights, intercept, missing, tol
            As for the constructor.

        Returns
        -------
        model
        """
        options = {"terms": terms, "include": include, "missing": missing, "tol": tol}
        return cls._from_design(
            _build(formula, data, weights, True, intercept=intercept, **options)
        )

    @classmethod
    def _from_design(cls: type[Self], design: Design) -> Self:
        model = cls.__new__(cls)
        model._design = design
        return model

    def __repr__(self) -> str:
        design = self._design
        return f"<{type(self).__name__}: {len(design.candidates)} candidates, {design.nobs} rows>"

    def _steps(self, max_steps: Any, least: int) -> tuple[int, str]:
        """The most steps to take, and the reason to give if the path gets that far."""
        if max_steps is None:
            wanted, reason = _DEFAULT_STEPS, f"the default limit of {_DEFAULT_STEPS} steps"
            reason += " was reached (max_steps raises it)"
        else:
            wanted = whole_number(max_steps, "max_steps", least)
            reason = f"the limit of max_steps={wanted} was reached"
        return min(wanted, len(self._design.candidates), self._design.nobs), reason

    def _fit_path(self, order: np.ndarray, n_jobs: int | None) -> PathFits:
        return PathFits(ReducedDesign.on_all_rows(self._design, order[order >= 0].tolist(), n_jobs))


def _build(response: Any, exog: Any, weights: Any, from_formula: bool, **options: Any) -> Design:
    """`response` is the formula or `endog`."""
    if is_dask(exog):
        from ._design.dask import design_on_dask

        return design_on_dask(response, exog, weights, from_formula, options)
    response, weights = (v.compute() if is_dask(v) else v for v in (response, weights))
    inputs = Inputs.wrap(response, exog, weights, from_formula)
    return design_in_memory(Problem.specify(inputs, response, **options), inputs)


class Stepwise(_Model):
    __doc__ = "Stepwise least-squares regression.\n" + _PARAMETERS

    def fit(self, max_steps: int | None = None) -> StepwiseResults:
        """Follow the forward path: each step adds the term that gives the lowest AIC.

        Parameters
        ----------
        max_steps : int, optional
            The most terms to add. By default, as many as the rows allow, but at most 100.

        Returns
        -------
        StepwiseResults
        """
        design = self._design
        steps, at_limit = self._steps(max_steps, 0)
        plan, splits = make_plan(design, steps, 0), Splits()
        if plan.cross_products:
            batch = all_rows(design, design.layout.n_columns)
        else:
            batch = design.batch(splits, plan.batches[0])
        (orders, statuses), _ = Job(design, splits, plan, steps).order(batch)
        fits = self._fit_path(orders[0], None)
        return StepwiseResults(fits, len(fits.rank) - 1, _STOP_REASONS.get(statuses[0], at_limit))

    def search(
        self,
        direction: str = "both",
        criterion: str | float = "aic",
        start: str | Iterable[str] | None = None,
        max_steps: int | None = None,
    ) -> SearchResults:
        """Add and drop terms for as long as a move lowers a criterion, as R's ``step`` does.

        Parameters
        ----------
        direction : {"both", "forward", "backward"}, default "both"
            The moves allowed. "both" takes the best of all adds and drops at each step.
        criterion : "aic", "bic" or float, default "aic"
            The penalty for each degree of freedom: 2, log(n), or the number given.
        start : list of str or "all", optional
            The terms of the first model. By default all for "backward", and otherwise none.
        max_steps : int, optional
            The most moves to make; no limit by default.

        Returns
        -------
        SearchResults
        """
        design, terms = self._design, self._design.terms
        direction = choice(direction, "direction", ("both", "forward", "backward"))
        if isinstance(criterion, str):
            name = choice(criterion.lower(), "criterion", ("aic", "bic"))
            penalty = 2.0 if name == "aic" else math.log(design.nobs)
        else:
            name, penalty = "criterion", non_negative(criterion, "criterion")
        limit = math.inf if max_steps is None else whole_number(max_steps, "max_steps", 0)
        says_all = isinstance(start, str) and start == "all" and start not in terms.names
        if says_all or (start is None and direction == "backward"):
            first = np.union1d(design.candidates, terms.margins[:, 0]).tolist()
        else:
            first = terms.find(start, "start")
        first = [term for term in first if term not in design.problem.include]
        terms.require_margins([*design.problem.include, *first], "start")
        with single_blas_thread():
            return SearchResults(design, SearchSettings(direction, name, penalty, first, limit))


class FVR(_Model):
    __doc__ = "Stepwise regression with estimates of its false variable rate.\n" + _PARAMETERS

    def fit(
        self,
        max_steps: int | None = None,
        *,
        n_splits: int = 50,
        train_size: float = 0.5,
        splits: Any = None,
        groups: Any = None,
        lam: float | str = 0.5,
        test: str = "f",
        ordering: str | Callable[[np.ndarray, np.ndarray], Any] = "forward",
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> FVRResults:
        """Order the terms on some rows and test them on the others, many times over.

        Parameters
        ----------
        max_steps : int, optional
            The largest model size. By default, as large as the rows allow, but at most 100.
        n_splits : int, default 50
            The number of random splits.
        train_size : float, default 0.5
            The share of the rows, or of the groups, on which the terms are ordered.
        splits : iterable or scikit-learn splitter, optional
            Pairs of (training rows, held-out rows) to use instead of random splits. Rows are
            0-based positions in the data as given, or Boolean masks.
        groups : array_like, optional
            A label for each row. The rows of a group stay on one side of each split.
        lam : float or "bootstrap", default 0.5
            P-values above it count towards the false terms. "bootstrap" tunes it at each size
            for the incremental estimate, and leaves the projected one at 0.5.
        test : {"f", "permutation", "bootstrap"}, default "f"
            The held-out test. "permutation" permutes residuals, for errors far from Gaussian.
            "bootstrap" is the wild bootstrap, for unequal variances and for `groups`.
        ordering : {"forward", "lasso"} or callable, default "forward"
            The selector whose FVR is estimated. A callable is given ``(endog, exog)``: arrays of
            the training rows and all terms' columns, weighted, and with the intercept and forced
            terms projected out. It returns column positions or term names, best first.
        rng : int or numpy.random.Generator, optional
            The seed. One seed gives one result, whatever `n_jobs` is.
        n_jobs : int, optional
            The number of threads. By default all cores, or what `joblib.parallel_config` says.
        progress : "auto" or bool, default "auto"
            Whether to show a progress bar; "auto" shows it on runs of over two seconds.

        Returns
        -------
        FVRResults

        Warns
        -----
        UserWarning
            If many terms cannot be tested, or `groups` meets a test of independent rows.
        """
        design = self._design
        steps, at_limit = self._steps(max_steps, 1)
        tuned = isinstance(lam, str) and bool(choice(lam, "lam", ("bootstrap",)))
        threshold = 0.5 if tuned else fraction(lam, "lam")
        test = choice(test, "test", ("f", "permutation", "bootstrap"))
        n_jobs, progress = check_jobs(n_jobs), check_progress(progress)
        ordering_name, custom_ordering = make_ordering(design, ordering)
        entropy = draw_entropy(rng)
        halves, codes = self._splits(splits, n_splits, train_size, groups, entropy)
        resampling = None if test == "f" else ResamplingTest(design, test, codes, entropy)
        if codes is not None and test != "bootstrap":
            warn(
                f"groups keeps each group on one side, but test={test!r} assumes independent "
                "rows. Use test='bootstrap', which resamples whole groups."
            )

        half = halves.smallest_half()
        _require_half(half, design.layout.intercept + len(design.problem.include))
        room = half - 1 - design.layout.intercept
        if room < steps:
            steps, at_limit = room, _HALVES_TOO_SMALL
        plan = make_plan(
            design,
            steps,
            halves.count,
            n_jobs=n_jobs,
            one_by_one=bool(custom_ordering or resampling),
        )
        parts = run_tasks(
            Job(design, halves, plan, steps, threshold, custom_ordering, resampling),
            plan.batches,
            n_jobs=n_jobs,
            progress=progress,
            unit="split",
            nbytes=design.source.matrix.nbytes if isinstance(design.source, LocalRows) else None,
            brief=plan.brief,
        )
        outcome = Outcome.join(parts)

        fits = self._fit_path(outcome.orders[0], n_jobs)
        _require_half(half, fits.rank[0])
        size = int(np.count_nonzero(fits.rank < half)) - 1
        reason = _STOP_REASONS.get(outcome.statuses[0], at_limit)
        if size < len(fits.rank) - 1:
            reason = at_limit = _HALVES_TOO_SMALL
        settings = Settings(halves, threshold, tuned, test, reason == at_limit)
        results = FVRResults(StepwiseResults(fits, size, reason, ordering_name), outcome, settings)
        if note := results._untestable_note():
            warn(note)
        return results

    def _splits(
        self, splits: Any, n_splits: Any, train_size: Any, groups: Any, entropy: list[int]
    ) -> tuple[RandomSplits | GivenSplits, np.ndarray | None]:
        """The splits, and each row's group as a code."""
        design = self._design
        n_splits = whole_number(n_splits, "n_splits")
        train_size = fraction(train_size, "train_size")
        codes = None if groups is None else _group_codes(design, groups)
        if splits is None:
            n_units = design.nobs if codes is None else int(codes.max()) + 1
            return RandomSplits(n_splits, n_units, train_size, entropy, codes), codes
        rows = design.local("splits")
        if hasattr(splits, "get_n_splits"):
            keywords = {} if codes is None else {"groups": codes}
            pairs = splits.split(rows.matrix[:, 1:-1], rows.matrix[:, -1], **keywords)
            given = GivenSplits(pairs, design.nobs, None)
        else:
            given = GivenSplits(splits, design.descriptives.n_given, design.kept)
        if codes is not None:
            given.require_whole_groups(codes)
        return given, codes


def _group_codes(design: Design, groups: Any) -> np.ndarray:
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
