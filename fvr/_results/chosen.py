"""What the results of `select` and `search` share."""

from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from .._design.design import Design
from .._select.chosen import ChosenRecord
from .._select.single_terms import Columns
from .._select.validation.record import ValidationSettings, run_validation
from .._support.cached import cached_property
from .._support.checks import choice, warn, whole_number
from .._support.seeds import draw_entropy
from .._support.threads import check_jobs, check_progress
from .coefficients import results_of
from .description import describe
from .labelled import Labelled, names_of
from .refits.of_fit import predictor
from .survival import predict_survival
from .table import coefficient_frame, forest_plot, interval_frame, set_frame
from .validation import Validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = TypeVar("Record", bound=ChosenRecord)


def by_term(design: Design, columns: Columns) -> pd.DataFrame:
    index = pd.Index(names_of(design, columns["term"]), name="term")
    return pd.DataFrame({name: values for name, values in columns.items() if name != "term"}, index)


class ChosenModel(Labelled[Record]):
    """One model, and the names of the terms that were chosen for it."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.names = names_of(record.design, record.terms)
        if record.fit.note:
            warn(record.fit.note)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("results", None)
        return state

    @cached_property
    def results(self) -> Any:
        return results_of(self._record.fit)

    @cached_property
    def chance(self) -> pd.Series:
        return pd.Series(self._record.chance, pd.Index(self.names, name="term"), name="chance")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals that allow for the selection. They are approximate.

        The target is the coefficient in the best fit of the chosen terms to the population. The
        end nearest zero allows for the threshold that the term had to clear, and the far end is
        the plain one. ``results.conf_int()`` has the intervals that ignore the selection.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the level.

        Returns
        -------
        pandas.DataFrame
            By coefficient: ``lower`` and ``upper``.
        """
        return interval_frame(self._record, alpha)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the table of coefficients that a paper prints.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the level of the intervals.

        Returns
        -------
        pandas.DataFrame
            By coefficient:

            - ``term`` and ``coef``;
            - ``std_err``, the larger of the usual and the jackknife standard error;
            - ``lower`` and ``upper``, as in `conf_int`;
            - ``std_coef``, the coefficient per standard deviation of its column, and for least
              squares in standard deviations of the response;
            - ``vif``, the term's variance inflation factor, which for a term of several columns is
              Fox and Monette's generalised one;
            - ``chance``, the term's, or NaN if it was forced in;
            - for a likelihood, ``ratio``, ``ratio_lower`` and ``ratio_upper``: the odds, rate or
              hazard ratio and its interval. The intercept's is the baseline odds or rate.
        """
        chance = self._record.rows.if_possible(lambda: self.chance)
        return coefficient_frame(self._record, alpha, chance)

    def credible_sets(self, level: float = 0.95) -> pd.DataFrame:
        """Tell, for each chosen term, which candidates may be the real one, and how probably.

        The other terms are held fixed, and each candidate is put in the term's place. Its
        probability is in proportion to the likelihood of that model. This takes it that exactly
        one candidate belongs there; `chance` says whether any does.

        Parameters
        ----------
        level : float, default 0.95
            A set is the most probable candidates that reach it, with ties and the term itself.

        Returns
        -------
        pandas.DataFrame
            A row for each member: the chosen ``term``, the ``candidate``, its ``probability``, and
            the set's ``purity``. That is the least absolute correlation among its 100 most
            probable members. Under 0.5, the signal is not located. A margin that an interaction
            holds in the model has no rival.
        """
        return set_frame(self._record, level)

    def validate(
        self,
        n_folds: int = 10,
        n_repeats: int = 5,
        n_subsamples: int = 100,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> Validation:
        """Repeat the whole selection on parts of the rows, to score it and to see how stable it is.

        The scores come from cross-validation, and the stability from subsamples of 80% of the rows.
        Groups stay whole, and so do Cox strata that are too small to part. Events are spread
        evenly. The rows must be in memory, but `joblib.parallel_config` can send the work to a
        Dask cluster.

        Parameters
        ----------
        n_folds : int, default 10
            The number of parts, each of which is held out in turn.
        n_repeats : int, default 5
            How many times the rows are dealt into folds.
        n_subsamples : int, default 100
            The number of subsamples. It may be 0.
        rng : int or numpy.random.Generator, optional
            The seed. One seed gives one result, whatever `n_jobs` is.
        n_jobs : int, optional
            The number of threads. By default all cores, or what `joblib.parallel_config` says.
        progress : "auto" or bool, default "auto"
            Whether to show a progress bar; "auto" shows it on runs of over two seconds.

        Returns
        -------
        Validation

        Warns
        -----
        UserWarning
            If the selection fails in some folds or subsamples.
        """
        settings = ValidationSettings(
            n_folds=whole_number(n_folds, "n_folds", 2),
            n_repeats=whole_number(n_repeats, "n_repeats"),
            n_subsamples=whole_number(n_subsamples, "n_subsamples", 0),
            n_jobs=check_jobs(n_jobs),
            progress=check_progress(progress),
            entropy=draw_entropy(rng),
        )
        return Validation(run_validation(self._record, settings))

    def plot_coefficients(self, ax: "Axes | None" = None, alpha: float = 0.05) -> "Axes":
        """Plot the coefficients or ratios with the intervals of `conf_int`, and print them beside.

        Ratios are drawn on a log scale. Least-squares coefficients are drawn in standard
        deviations, as ``std_coef`` has them, and printed in their own units.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The names and numbers take their room from
            these axes.
        alpha : float, default 0.05
            One less the level of the intervals.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return forest_plot(self._record, alpha, ax)

    def describe(self) -> str:
        """Write a paragraph for a methods section: the settings, the estimate and its limits.

        Returns
        -------
        str
            One paragraph, which ends with the citation.
        """
        return describe(self._record, self._record.rows.if_possible(self._record.rate))

    def predict(
        self,
        new_data: Any,
        offset: Any = None,
        *,
        times: Any = None,
        unseen: str = "raise",
        strata: Any = None,
    ) -> Any:
        """Predict the mean response, the event's probability, the relative hazard or the survival.

        Parameters
        ----------
        new_data : data frame or array
            Columns are matched by name, and only those of the model are needed. An array must
            have all the columns of the fit, in their order.
        offset : array_like, optional
            That of the new rows, if the fit's was given as values. An offset that the formula
            holds, or that was named, is taken from `new_data`.
        times : float or array_like, optional
            For Cox: give the probability of surviving beyond each of these times, as R's
            ``survfit`` does. With imputations, the log cumulative hazards are averaged.
        unseen : {"raise", "average", "nan"}, default "raise"
            What to do with a level that the fit never saw. "average" gives it the mean effect of
            its factor over the rows of the fit. A new stratum has no average.
        strata : array_like, optional
            With `times`: the strata of the new rows, if the fit's were given as values.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A Series for pandas input, and a lazy result for Dask input. A row with a missing
            value gives NaN. A hazard is relative to a row whose columns are all zero. With
            `times`, it is a DataFrame or an array with a column for each time, and is not lazy.

        Warns
        -----
        UserWarning
            If a time lies beyond the follow-up of a row's stratum, or if relative hazards overflow.
        """
        fit, unseen = self._record.fit, choice(unseen, "unseen", ("raise", "average", "nan"))
        if times is not None:
            return predict_survival(fit, new_data, times, offset, strata, unseen)
        if strata is not None:
            raise ValueError("strata applies only with times, since it picks the baseline hazard.")
        return predictor(fit, unseen)(new_data, offset)

    @cached_property
    def _anova(self) -> pd.DataFrame:
        return by_term(self._record.design, self._record.anova)

    def anova(self) -> pd.DataFrame:
        """Test each term of the model given all the others, the forced ones included.

        Returns
        -------
        pandas.DataFrame
            By term: ``df``, ``df_resid``, the ``sum_sq`` or ``deviance`` that it explains, the F
            or likelihood-ratio ``statistic``, and its ``pvalue``, which ignores the selection. A
            margin is tested by deleting its columns, so its test depends on their coding.
            With groups or imputations, the tests are Wald's, by the covariance of `results`.
        """
        return self._anova.copy()
