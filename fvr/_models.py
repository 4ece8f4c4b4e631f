"""The two models, and `select`. Their arguments are checked here, once."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ._design.design import Design
from ._design.reading import Imputing, read_design
from ._fit.families import family_of
from ._results.cautions import warn_of_lost_rows
from ._results.path import StepwiseResults, warn_of_trouble
from ._results.search import SearchResults
from ._results.selection import Selection
from ._results.split_summary import untestable_note
from ._results.splits import FVRResults
from ._results.subsets import SubsetResults
from ._select.path import follow_path
from ._select.search.criteria import CRITERIA, SearchSettings
from ._select.search.record import run_search
from ._select.selection import SelectSettings, select_on_design
from ._select.splits.options import SplitOptions, group_codes
from ._select.splits.run import run_splits
from ._select.stopping import StepLimit
from ._select.subsets import find_best_subsets
from ._support.checks import choice, fraction, non_negative, warn, whole_number
from ._support.dialects import setting
from ._support.pickles import Versioned
from ._support.seeds import draw_entropy
from ._support.threads import check_jobs, check_progress

Self = TypeVar("Self", bound="_Model")


_PARAMETERS = """
    Parameters
    ----------
    endog : array_like
        The response. A binomial one is 0/1, Boolean or two labels, of which the later is the
        event; or two columns, successes and failures; or proportions with their trials as
        `weights`. For Cox it is two columns, time and event (0/1, Boolean or 1/2).
    exog : array_like or data frame
        The candidate predictors: a NumPy, masked or sparse array, a pandas, polars or PyArrow
        table, or a Dask array or DataFrame. Unnamed columns are called x1, x2 and so on. A
        categorical or text column is one term. A nonzero constant column is the intercept.
    terms : mapping, optional
        Maps a term's name to the columns that enter together.
    include : str or list of str, optional
        Terms that are in every model. An interaction needs its margins there too.
    weights : array_like or str, optional
        Precision weights, or the name of their column. In a likelihood they multiply each row's
        part. Rows of weight zero count nowhere.
    intercept : bool, default True
        Whether every model has an intercept. It is called ``const``, or ``Intercept`` with a
        formula.
    missing : {"raise", "drop"}, default "raise"
        What to do with incomplete rows. They are dropped once, before any selection.
    tol : float, default 1e-7
        A column adds no rank if its residual norm is under `tol` times its centred norm.
    family : {"gaussian", "binomial", "poisson", "cox"} or statsmodels family, optional
        Least squares by default, unless the formula has ``cbind()`` or ``Surv()``. Only the usual
        links are supported.
    offset : array_like or str, optional
        Added to the linear predictor of every model; or the name of its column.
    strata : array_like, str or list of str, optional
        For Cox: labels, or the names of their columns. Each stratum has its own baseline hazard.
    groups : array_like or str, optional
        A label for each row, or the name of their column, for rows that are related, such as the
        visits of one patient. The direct estimate and the stand-ins allow for the groups, and
        refits have cluster-robust errors. The path and the moves of a search stay as they are.
    freq_weights : array_like or str, optional
        How many times each row counts, or the name of that column. The result is that of
        repeating the rows. The splits refuse it.
    ties : {"efron", "breslow"}, default "efron"
        For Cox: the rule for tied times. R's default is Efron's, and that of SAS, SPSS and Stata
        is Breslow's. Times that differ only by rounding are tied.
    """

_TABLES = """
    Notes
    -----
    Arrays may have any real type and layout, and may be memory maps. The data are copied once, and
    never changed. Computations are in double precision, whatever the type. The columns are read as
    follows.

    - Two columns of one name are an error. The pandas indexes of the response, the predictors and
      the weights must be equal.
    - A categorical or text column has its first level as the baseline, and levels without rows are
      left out. An Arrow dictionary or a polars ``Enum`` keeps its declared order. The levels of
      text and of polars' ``Categorical`` are sorted.
    - A categorical of numbers from Parquet has its levels sorted, since Parquet loses their order.
      Read it with PyArrow or Dask's defaults, because pandas and polars return plain numbers.
    - Text that is nearly all distinct, or mostly numbers, is an error, since it is probably an
      identifier or a spoilt column of numbers. Make it categorical to insist.
    - Booleans are the numbers 0 and 1, also in interactions. ``C()`` makes a factor of them.
    - Dates, periods and durations are days, for dates since 1970. A survival time cannot be a
      date. Lists, structs and times of day are an error, if the model uses the column.
    - NaN, ``None``, ``pd.NA``, nulls and masked values are missing. Infinite values are always an
      error.
    - Constant, duplicate and aliased columns never enter. A constant response is an error.
    - A column that is named as `weights`, `groups` or `freq_weights` is no candidate. Nor is a
      pandas index stored in Arrow or Parquet, though a formula may name it.

    Rows in memory and columns must each number under 2^31. Values must be under 1e300 in size, and
    the range of the response between 1e-140 and 1e140.

    Fits can run from several threads at once. While any runs, BLAS is held to one thread, with most
    libraries in the whole process. Ctrl-C stops a fit.

    **On Dask**, every column that you pass is read, so select those you need. Unknown categories of
    text take the order that ``compute()`` gives them. ``dd.from_pandas`` turns ``object`` columns
    into text, so give dates a ``datetime64`` type first. Columns are shifted to a typical value
    before they are multiplied, so a large mean costs no accuracy. Progress shows on Dask's
    dashboard. These need all rows in memory, and say so: families other than least squares,
    ``splits``, ``groups``, ``freq_weights``, imputations, tests other than "f", other orderings,
    formula terms that look at other rows (``poly``, ``bs``, ``scale``), ``crosscheck``, and the
    residuals and fitted values of a refit.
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
        family: Any = None,
        offset: Any = None,
        strata: Any = None,
        groups: Any = None,
        freq_weights: Any = None,
        ties: str = "efron",
    ) -> None:
        options = {"terms": terms, "include": include, "missing": missing, "tol": tol}
        options |= {"intercept": intercept, "family": family, "offset": offset, "strata": strata}
        options |= {
            "weights": weights,
            "groups": groups,
            "freq_weights": freq_weights,
            "ties": ties,
        }
        self._design = checked_design(endog, exog, False, options)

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
        family: Any = None,
        offset: Any = None,
        strata: Any = None,
        groups: Any = None,
        freq_weights: Any = None,
        ties: str = "efron",
    ) -> Self:
        """Make the model from a formula.

        Parameters
        ----------
        formula : str
            Such as ``"y ~ ."``, ``"log(y) ~ a * C(g) + I(b^2)"``, or
            ``"Surv(time, status) ~ . + strata(site)"``. An interaction waits for its margins, and
            ``cluster(id)`` gives the groups. The formula can call methods, but the names of
            columns are never run.
        data : data frame
            The columns that the formula names.
        terms, include, weights, intercept, missing, tol, family, offset, strata, groups
            As for the constructor.
        freq_weights, ties
            As for the constructor.

        Returns
        -------
        model

        Notes
        -----
        A formula sees only the data. It may expand to a million pairs, or to 150,000 higher
        interactions.

        - Lags, cumulative sums and statistics such as ``np.median(x)`` see all rows, even those
          that are then dropped or have weight zero. A lag's first row is missing. ``predict``
          computes these afresh on the new rows, and warns.
        - ``poly``, the splines, ``center`` and ``scale`` remember the fit. Beyond its range, ``bs``
          warns and extrapolates.
        - ``as.numeric`` gives a factor's codes, and reads text as numbers. Other text becomes
          missing, with a warning.
        - Operators inside calls have R's precedence. ``I(x^2)`` is labelled ``I(x ** 2)``.
        """
        options = {"terms": terms, "include": include, "missing": missing, "tol": tol}
        options |= {"intercept": intercept, "family": family, "offset": offset, "strata": strata}
        options |= {
            "weights": weights,
            "groups": groups,
            "freq_weights": freq_weights,
            "ties": ties,
        }
        return model_on(cls, checked_design(formula, data, True, options))

    def __repr__(self) -> str:
        design = self._design
        return f"<{type(self).__name__}: {len(design.candidates)} candidates, {design.nobs} rows>"


def model_on(kind: type[Self], design: Design) -> Self:
    """Return a model of a design that a front end made."""
    model = kind.__new__(kind)
    model._design = design  # noqa: SLF001
    return model


def design_of(model: _Model) -> Design:
    return model._design  # noqa: SLF001


def checked_design(
    response: Any,
    exog: Any,
    from_formula: bool,
    options: dict[str, Any],
    imputing: Imputing | None = None,
) -> Design:
    """Read the data, and warn if most of their rows are lost."""
    design = read_design(response, exog, from_formula, options, imputing)
    warn_of_lost_rows(design)
    return design


def _check_levels(criterion: str, enter: Any, remove: Any) -> tuple[float, float]:
    enter, remove = fraction(enter, "enter", closed=True), fraction(remove, "remove", closed=True)
    if criterion != "pvalue" and (enter, remove) != (SearchSettings.enter, SearchSettings.remove):
        raise ValueError(f"enter and remove apply to {setting('criterion', 'pvalue')} only.")
    if not (enter and remove):
        raise ValueError("enter and remove must be above 0.")
    return enter, remove


class Stepwise(_Model):
    __doc__ = "Stepwise regression: linear, logistic, Poisson or Cox.\n" + _PARAMETERS + _TABLES

    def fit(self, max_steps: int | None = None) -> StepwiseResults:
        """Follow the forward path: each step adds the term that gives the lowest AIC.

        Parameters
        ----------
        max_steps : int, optional
            The most terms to add. By default, as many as the rows allow, but at most 100.

        Returns
        -------
        StepwiseResults

        Warns
        -----
        UserWarning
            If a term separates the response while the model is still small.

        Notes
        -----
        For least squares these are the moves of R's forward ``step``, continued past the point
        where that stops. A tie, to within rounding, goes to the earlier term, and a term that adds
        no rank never enters. The path ends at `max_steps`, when no candidate is left, at a perfect
        fit, or before the last residual degree of freedom goes. ``stop_reason`` says which.

        For a likelihood, each step fits the best 16 candidates by score statistic, and AIC decides
        among them, whereas `search` fits every candidate. The path goes on through partial
        separation.
        """
        path = follow_path(self._design, max_steps)
        warn_of_trouble(path)
        return StepwiseResults(path)

    def search(
        self,
        direction: str = "both",
        criterion: str | float = "aic",
        start: str | Iterable[str] | None = None,
        max_steps: int | None = None,
        *,
        enter: float = 0.05,
        remove: float = 0.1,
    ) -> SearchResults:
        """Add and drop terms by a criterion, as R's ``step`` does, or by p-value, as SPSS does.

        Parameters
        ----------
        direction : {"both", "forward", "backward"}, default "both"
            The moves allowed. With "both", a criterion takes the best of all adds and drops, and
            p-values make every removal that is due before each entry.
        criterion : str or float, default "aic"
            "aic", "bic", "aicc", "ebic", "pvalue", or a penalty for each degree of freedom. Least
            squares also has "cp" and "adjr2". See the notes.
        start : list of str or "all", optional
            The terms of the first model. By default all for "backward", and otherwise none.
        max_steps : int, optional
            The most moves to make; no limit by default.
        enter, remove : float, default 0.05 and 0.1
            For "pvalue": a term enters below the first, and is removed above the second. The test
            is F for least squares, and otherwise the likelihood ratio.

        Returns
        -------
        SearchResults

        Notes
        -----
        With r coefficients, n rows (for Cox, events), k of m candidates chosen, L the
        log-likelihood, and s2 the residual variance of the model of all candidates:

        - aic = -2 L + 2 r, and bic = -2 L + r log(n)
        - aicc = aic + 2 r (r + 1) / (n - r - 1)
        - ebic = bic + 2 log(m choose k)
        - cp = SSR / s2 - n + 2 r
        - adjr2 = 1 - (1 - R-squared) (n - 1) / (n - r), which is maximised; without an intercept,
          n replaces n - 1

        A factor moves whole. An interaction enters after its margins, and leaves before them.
        Removals by p-value go weakest first. A search that would return to an earlier model ends
        there, and ``stop_reason`` says so. If `enter` exceeds `remove`, it first makes the removals
        that are due, as in SAS, so no term stays with a p-value above `remove`.
        """
        design, terms, family = self._design, self._design.terms, family_of(self._design)
        direction = choice(direction, "direction", ("both", "forward", "backward"))
        if isinstance(criterion, str):
            name = choice(criterion.lower(), "criterion", CRITERIA)
            penalty = math.log(family.sample_size) if name == "bic" else 2.0
        else:
            name, penalty = "criterion", non_negative(criterion, "criterion")
        levels = _check_levels(name, enter, remove)
        limit = math.inf if max_steps is None else whole_number(max_steps, "max_steps", 0)
        says_all = isinstance(start, str) and start == "all" and start not in terms.names
        if says_all or (start is None and direction == "backward"):
            first = np.union1d(design.candidates, terms.margins[:, 0]).tolist()
        else:
            first = terms.find(start, "start")
        first = [term for term in first if term not in design.problem.include]
        terms.require_margins([*design.problem.include, *first], "start")
        settings = SearchSettings(direction, name, penalty, first, limit, *levels)
        return SearchResults(run_search(family, settings))

    def best_subsets(self, max_size: int | None = None) -> SubsetResults:
        """Find the subset of least SSR at each size, exactly. It is for least squares only.

        Size counts terms, without the intercept and the forced-in terms. An interaction needs its
        margins, and ties go to the earlier terms. Runs of over two seconds show a progress bar.

        Parameters
        ----------
        max_size : int, optional
            The most terms in a subset. By default, as many as the candidates and the rows allow.

        Returns
        -------
        SubsetResults

        Raises
        ------
        ValueError
            If there are over a billion subsets up to `max_size`, unless there are at most 60
            candidate terms and more rows than coefficients.
        """
        family_of(self._design).require_least_squares("best_subsets")
        wanted = None if max_size is None else whole_number(max_size, "max_size", 0)
        return SubsetResults(find_best_subsets(self._design, wanted))


class FVR(_Model):
    __doc__ = "Stepwise regression with estimates of its false variable rate.\n" + _PARAMETERS
    __doc__ += (
        "\n    See Also\n    --------\n    Stepwise : Its notes tell how the data are read.\n"
    )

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
            A label for each row. The rows of a group stay on one side of each split, and the
            direct estimate allows for the groups. By default they are the model's, which also give
            every refit cluster-robust errors.
        lam : float or "bootstrap", default 0.5
            P-values above it count towards the false terms. "bootstrap" tunes it at each size
            for the incremental estimate, and leaves the projected one at 0.5.
        test : {"f", "permutation", "bootstrap"}, default "f"
            The held-out test. "permutation" permutes residuals, for errors far from Gaussian.
            "bootstrap" is the wild bootstrap, for unequal variances and for `groups`. Both are for
            least squares: a likelihood has robust Wald tests, which allow for `groups`.
        ordering : {"forward", "lasso"} or callable, default "forward"
            The selector whose FVR is estimated; for least squares only. A callable is given
            ``(endog, exog)``: arrays of the training rows and all terms' columns, weighted, and
            with the intercept and forced terms projected out. It returns column positions or term
            names, best first.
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

        Notes
        -----
        The manual's page on the method has the equations, under "The split estimates".

        A term has no test if it adds no rank on the held-out rows, or if its split's path ended
        early. There is a warning when 5% of the terms at some size have none, and
        ``to_frame()["untestable"]`` has the shares.

        "lasso" orders the terms by their first entry into scikit-learn's lasso path on standardised
        columns. It, a callable and the resampling tests are all far slower than the defaults.

        Examples
        --------
        The FVR of a selector of your own, here one that ranks the columns by their correlation:

        >>> import fvr
        >>> def by_correlation(endog, exog):
        ...     return (-((endog @ exog) ** 2) / (exog**2).sum(axis=0)).argsort()
        >>> model = fvr.FVR.from_formula("y ~ .", fvr.datasets.diabetes())
        >>> model.fit(ordering=by_correlation, rng=0).path.order[:3]
        ['bmi', 's5', 'bp']
        """
        design, limit = self._design, StepLimit.of(self._design, max_steps, least=1)
        tuned = isinstance(lam, str) and bool(choice(lam, "lam", ("bootstrap",)))
        options = SplitOptions(
            n_splits=whole_number(n_splits, "n_splits"),
            train_size=fraction(train_size, "train_size"),
            given=splits,
            groups=group_codes(design, groups),
            lam=0.5 if tuned else fraction(lam, "lam"),
            tuned=tuned,
            test=choice(test, "test", ("f", "permutation", "bootstrap")),
            ordering=ordering,
            n_jobs=check_jobs(n_jobs),
            progress=check_progress(progress),
            entropy=draw_entropy(rng),
        )
        record = run_splits(design, limit, options)
        warn_of_trouble(record.path)
        if record.path.size == 0 < len(record.path.fits.terms):
            first = design.terms.names[record.path.fits.terms[0]]
            warn(
                f"There is no estimate: the first term, {first!r}, has more columns than the "
                "held-out rows can test. Drop it, or join its rare levels."
            )
        note = untestable_note(record)
        if note:
            warn(note)
        return FVRResults(record)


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
    family: Any = None,
    offset: Any = None,
    strata: Any = None,
    groups: Any = None,
    freq_weights: Any = None,
    ties: str = "efron",
    imputation: str | None = None,
    n_imputations: int = 20,
    rng: Any = None,
) -> Selection:
    """Choose predictors by stepwise regression, with at most a share `q` of junk by estimate.

    On one table it is ``Stepwise(...).fit(max_steps).select(q, n_candidates)``. It uses all rows,
    and no random numbers unless it imputes. It assumes that the rows, or the `groups`, are
    independent.

    Parameters
    ----------
    endog_or_formula : str or array_like
        A formula such as ``"y ~ ."``, or the response.
    exog_or_data : data frame, array_like, or a list of them
        The columns that the formula names, or the candidate predictors. A list holds imputations
        of one data set, with the same rows and columns. The response, weights and the like then
        have a value for each row of one table, or are lists too.
    q : float, default 0.1
        The acceptable share of chosen terms that add nothing to the others.
    max_steps : int, optional
        The length of the forward path. By default, as long as the rows allow, but at most 100.
    n_candidates : int, optional
        If the columns were screened against the response, their number before that.
    terms, include, weights, intercept, tol, family, offset, strata, groups, freq_weights, ties
        As for `Stepwise`.
    missing : {"raise", "drop", "impute"}, default "raise"
        What to do with incomplete rows. "impute" fills in the columns that the terms read, several
        times over, and drops only the rows that lack something else, such as the response.
    imputation : str, optional
        The column that numbers the imputations in one long table, as SPSS, Stata and R's mice
        write it. Number 0 is the incomplete original, and is not analysed.
    n_imputations : int, default 20
        How many imputations ``missing="impute"`` makes.
    rng : int or numpy.random.Generator, optional
        Their seed. One seed gives one result, on any number of threads.

    Returns
    -------
    Selection

    Warns
    -----
    UserWarning
        If the length of the path or the number of rows, and not `q`, decided the size; or if over
        half of the rows are dropped.

    Notes
    -----
    Each chosen term gets a *chance*: how many of the candidates would look as good by luck alone.
    The estimate is the mean of the chances. The manual's page on the method has the equations for
    every family.

    Examples
    --------
    >>> import fvr
    >>> fvr.select("y ~ .", fvr.datasets.diabetes()).names
    ['bmi', 's5', 'bp', 's1', 'sex', 's2']
    """
    fraction(q, "q", closed=True)
    options = {"terms": terms, "include": include, "missing": missing, "tol": tol}
    options |= {"intercept": intercept, "family": family, "offset": offset, "strata": strata}
    options |= {"weights": weights, "groups": groups, "freq_weights": freq_weights, "ties": ties}
    is_formula = isinstance(endog_or_formula, str)
    imputing = Imputing(imputation, n_imputations, rng)
    design = checked_design(endog_or_formula, exog_or_data, is_formula, options, imputing)
    return Selection(select_on_design(design, SelectSettings(q, max_steps, n_candidates)))
