"""The forward path on all rows."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._select.path import PathRecord
from .._select.selection import select_on_path
from .._show.criteria import Criteria
from .._show.plots import plot_criteria
from .._show.summary import Summary, abridged, formatted
from .._support.cached import cached_property
from .._support.checks import warn
from . import migrations
from .coefficients import results_of
from .facts import data_facts, path_notes
from .labelled import Labelled, names_of
from .selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def by_size(path: PathRecord, values: np.ndarray, name: str, first: int = 0) -> pd.Series:
    sizes = pd.RangeIndex(first, path.size + 1, name="size")
    return pd.Series(values[: len(sizes)], sizes, name=name, copy=True)


def warn_of_trouble(path: PathRecord) -> None:
    note, is_surprising = path.fits.notes(path.size)
    if note and is_surprising:
        warn(note)


class StepwiseResults(Labelled[PathRecord]):
    """The forward path. Size counts terms, without the intercept and the forced-in terms.

    Attributes
    ----------
    order : list of str
        The terms in order of entry.
    indices : numpy.ndarray
        Their 0-based positions among the terms given.
    deviance : pandas.Series
        For sizes 0 to K. That of least squares is the SSR, and Cox's is -2 log partial likelihood.
    rsquared : pandas.Series
        For sizes 0 to K. For a likelihood, it is the share of the deviance that is explained.
    aic : pandas.Series
        For sizes 0 to K, with statsmodels' conventions.
    bic : pandas.Series
        For sizes 0 to K, with statsmodels' conventions. That of a Cox model counts events.
    ssr : pandas.Series
        For least squares only: the residual sum of squares at sizes 0 to K.
    fvalues : pandas.Series
        For least squares only: the F statistic of each step, at sizes 1 to K.
    fvr_direct : pandas.Series
        For sizes 1 to K, the direct estimate of the false variable rate. It is NaN from where the
        model is too large for its rows.
    coef_path : pandas.DataFrame
        The coefficients at sizes 0 to K of the columns on the path; zero before they enter.
    nobs : int
        The number of rows used.
    n_dropped : int
        The number of rows left out for missing values.
    stop_reason : str
        Why the path ends where it does.
    """

    _from_format_2 = staticmethod(migrations.of_path)

    def __init__(self, record: PathRecord) -> None:
        self._record = record
        self.indices = np.array(record.terms, np.intp)
        self.order = names_of(record.design, record.terms)
        self.nobs = record.design.nobs
        self.n_dropped = record.design.descriptives.n_dropped
        self.stop_reason = record.end.reason

    def __repr__(self) -> str:
        return f"<StepwiseResults: {len(self.order)} steps on {self.nobs} rows; see summary()>"

    def _by_size(self, values: np.ndarray, name: str, first: int = 0) -> pd.Series:
        return by_size(self._record, values, name, first)

    @cached_property
    def deviance(self) -> pd.Series:
        return self._by_size(self._record.fits.deviance, "deviance")

    @cached_property
    def ssr(self) -> pd.Series:
        self._record.family.require_least_squares("ssr, unlike deviance,")
        return self._by_size(self._record.fits.deviance, "ssr")

    @cached_property
    def rsquared(self) -> pd.Series:
        return self._by_size(self._record.fits.explained, "rsquared")

    @cached_property
    def aic(self) -> pd.Series:
        return self._by_size(self._record.criteria()["AIC"], "aic")

    @cached_property
    def bic(self) -> pd.Series:
        return self._by_size(self._record.criteria()["BIC"], "bic")

    @cached_property
    def fvalues(self) -> pd.Series:
        self._record.family.require_least_squares("fvalues, unlike to_frame()['lr'],")
        return self._by_size(self._record.fits.statistics, "fvalue", 1)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        coefficients, names = self._record.coefficients()
        return pd.DataFrame(coefficients, self.deviance.index, names)

    @cached_property
    def fvr_direct(self) -> pd.Series:
        return self._by_size(self._record.direct_curve(), "fvr_direct", 1)

    @property
    def _criteria(self) -> Criteria:
        return Criteria(self.aic, self.bic, self._record.end.cut_short)

    def select(self, q: float = 0.1, n_candidates: int | None = None) -> Selection:
        """Choose the most terms whose direct estimate of the false variable rate is at most `q`.

        Parameters
        ----------
        q : float, default 0.1
            The share of false terms that is acceptable.
        n_candidates : int, optional
            If the columns were screened against the response, their number before that.

        Returns
        -------
        Selection
            Possibly empty. It need not be a model of the path, since a term that later ones made
            redundant is left out.

        Warns
        -----
        UserWarning
            If the length of the path or the number of rows, and not `q`, decided the size.
        """
        return Selection(select_on_path(self._record, q, n_candidates))

    def refit(self, size: int) -> Any:
        """Fit the model of one size on all rows.

        Parameters
        ----------
        size : int
            The number of steps taken, from 0.

        Returns
        -------
        statsmodels results
            Of ``OLS``, ``WLS``, ``GLM`` or ``PHReg``, without aliased columns. Their p-values
            ignore the selection.
        """
        fit = self._record.fit(self._record.check_size(size))
        if fit.note:
            warn(fit.note)
        return results_of(fit)

    def to_frame(self) -> pd.DataFrame:
        """Return the path as a table.

        Returns
        -------
        pandas.DataFrame
            For sizes 0 to K: ``term``, ``df``, ``df_resid``, ``ssr``, ``rsquared``, ``aic``,
            ``bic``, ``fvalue`` and ``pvalue``. A likelihood has ``deviance`` for ``ssr``, and its
            ratio statistic ``lr`` for ``fvalue``. The p-values ignore the selection.
        """
        fits, family = self._record.fits, self._record.family
        columns = [
            self._by_size(np.array(["", *self.order], object), "term"),
            self._by_size(np.diff(fits.rank, prepend=0), "df"),
            self._by_size(self.nobs - fits.rank, "df_resid"),
            self._by_size(fits.deviance, family.deviance),
            *(self.rsquared, self.aic, self.bic),
            self._by_size(fits.statistics, family.statistic, 1),
            self._by_size(fits.pvalues, "pvalue", 1),
        ]
        return pd.DataFrame({column.name: column for column in columns})

    def summary(self, max_rows: int | None = 30) -> Summary:
        """Summarise the path.

        Parameters
        ----------
        max_rows : int or None, default 30
            The most sizes to list; None lists all.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        record, frame, family = self._record, self.to_frame(), self._record.family
        table = pd.DataFrame(
            {
                "size": frame.index.astype(str),
                "term": ["(start)", *self.order],
                "df": frame["df"].astype(str).tolist(),
                family.deviance_title: formatted(self.deviance, ".6g"),
                family.explained_title: formatted(self.rsquared, ".4f"),
                "AIC": formatted(self.aic, ".1f"),
                "BIC": formatted(self.bic, ".1f"),
                family.statistic_title: formatted(frame[family.statistic], ".4g"),
            }
        )
        best = self._criteria.lowest("BIC")
        facts = [*data_facts(record.design), ("Steps", len(self.order)), *self._criteria.facts()]
        notes = [
            f"The path ended: {self.stop_reason}.",
            *self._criteria.notes(),
            f"{family.statistic_title} compares each model with the one before. It ignores that "
            "the term was picked as the best of many; fvr_direct estimates how many picks are "
            "false, and select() chooses a model by that.",
            *path_notes(record),
        ]
        if record.ordering != "forward":
            facts.append(("Ordering", record.ordering))
        return Summary("Forward Stepwise Results", facts, abridged(table, max_rows, best), notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot AIC and BIC along the path.

        If the names of all terms do not fit above the picture, a key beside it lists those up to
        the lowest BIC, or the first ten if that is only the end of the path.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_criteria(self.order, self._criteria, ax)
