"""The two models, and `select`. Their arguments are checked here, once."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ._design.design import Design, design_in_memory, is_dask
from ._fit.least_squares.path import forward_path
from ._fit.least_squares.splits import run_splits
from ._fit.limits import StepLimit
from ._fit.splitting import SplitOptions, group_codes
from ._input.problem import Inputs, Problem
from ._results.path import StepwiseResults
from ._results.search import SearchResults, SearchSettings
from ._results.selection import Selection
from ._results.splits import FVRResults
from ._support.checks import choice, fraction, non_negative, warn, whole_number
from ._support.pickles import Versioned
from ._support.seeds import draw_entropy
from ._support.threads import check_jobs, check_progress, single_blas_thread

Self = TypeVar("Self", bound="_Model")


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


class _Model(Versioned):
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

    def _limit(self, max_steps: Any, least: int) -> StepLimit:
        wanted = None if max_steps is None else whole_number(max_steps, "max_steps", least)
        return StepLimit.of(self._design, wanted)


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
        fits, stop_reason = forward_path(self._design, self._limit(max_steps, 0))
        return StepwiseResults(self._design, fits, len(fits.rank) - 1, stop_reason)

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
        design, limit = self._design, self._limit(max_steps, 1)
        tuned = isinstance(lam, str) and bool(choice(lam, "lam", ("bootstrap",)))
        options = SplitOptions(
            n_splits=whole_number(n_splits, "n_splits"),
            train_size=fraction(train_size, "train_size"),
            given=splits,
            groups=None if groups is None else group_codes(design, groups),
            lam=0.5 if tuned else fraction(lam, "lam"),
            tuned=tuned,
            test=choice(test, "test", ("f", "permutation", "bootstrap")),
            ordering=ordering,
            n_jobs=check_jobs(n_jobs),
            progress=check_progress(progress),
            entropy=draw_entropy(rng),
        )
        run = run_splits(design, limit, options)
        grouped = groups is not None
        path = StepwiseResults(design, run.fits, run.size, run.stop_reason, run.ordering, grouped)
        results = FVRResults(path, run.outcome, run.settings)
        if note := results._untestable_note():
            warn(note)
        return results


def select(
    endog_or_formula: Any,
    exog_or_data: Any,
    q: float = 0.1,
    *,
    max_steps: int | None = None,
    n_candidates: int | None = None,
    terms: Mapping[str, Any] | None = None,
    include: str | Iterable[str] | None = None,
    weights: Any = None,
    intercept: bool = True,
    missing: str = "raise",
    tol: float = 1e-7,
) -> Selection:
    """Choose predictors by stepwise regression, with at most a share `q` of junk by estimate.

    It is ``Stepwise(...).fit(max_steps).select(q, n_candidates)``. It uses all rows and no random
    numbers, and assumes that the rows are independent.

    Parameters
    ----------
    endog_or_formula : str or array_like
        A formula such as ``"y ~ ."``, or the response.
    exog_or_data : data frame or array_like
        The columns that the formula names, or the candidate predictors.
    q : float, default 0.1
        The acceptable share of chosen terms that add nothing to the others.
    max_steps : int, optional
        The length of the forward path. By default, as long as the rows allow, but at most 100.
    n_candidates : int, optional
        If the columns were screened against the response, their number before that.
    terms, include, weights, intercept, missing, tol
        As for `Stepwise`.

    Returns
    -------
    Selection

    Warns
    -----
    UserWarning
        If the length of the path or the number of rows, and not `q`, decided the size.

    Examples
    --------
    >>> import fvr
    >>> fvr.select("y ~ .", fvr.datasets.diabetes()).names
    ['bmi', 's5', 'bp', 's1', 'sex', 's2']
    """
    fraction(q, "q", closed=True)
    is_formula = isinstance(endog_or_formula, str)
    model = (Stepwise.from_formula if is_formula else Stepwise)(
        endog_or_formula,
        exog_or_data,
        terms=terms,
        include=include,
        weights=weights,
        intercept=intercept,
        missing=missing,
        tol=tol,
    )
    return model.fit(max_steps).select(q, n_candidates)
