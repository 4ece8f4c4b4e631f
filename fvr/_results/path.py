"""The forward path on all rows."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._design.design import Design
from .._fit.coefficients import column_names, unscale_coef
from .._fit.families import Family, Fits, family_of
from .._fit.limits import explained_end, is_cut_short
from .._show.criteria import Criteria
from .._show.plots import plot_criteria
from .._show.summary import Summary, abridged, formatted
from .._support.checks import fraction, warn, whole_number
from .._support.pickles import Versioned
from .direct import DirectPath
from .facts import data_facts
from .refit import AnyRefit, refit_of
from .selection import DirectChoice, Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StepwiseResults(Versioned):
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

    def __init__(
        self,
        design: Design,
        fits: Fits,
        size: int,
        stop_reason: str,
        ordering: str = "forward",
        grouped: bool = False,
    ) -> None:
        self._ordering = ordering
        self._fits, self._design = fits, fits.design
        self._direct = DirectPath(design, fits, size, ordering, grouped)
        self.indices = np.array(fits.terms[:size], np.intp)
        names = self._design.terms.names
        self.order = [names[term] for term in self.indices.tolist()]
        self.nobs = self._design.nobs
        self.n_dropped = self._design.descriptives.n_dropped
        self.stop_reason = explained_end(stop_reason, design, size, ordering)

    def __repr__(self) -> str:
        return f"<StepwiseResults: {len(self.order)} steps on {self.nobs} rows; see summary()>"

    def _by_size(self, values: np.ndarray, name: str, first: int = 0) -> pd.Series:
        sizes = pd.RangeIndex(first, len(self.order) + 1, name="size")
        return pd.Series(values[: len(sizes)], sizes, name=name, copy=True)

    @property
    def _family(self) -> Family:
        return family_of(self._design)

    def _criterion(self, penalty: float, name: str) -> pd.Series:
        fit = self._family.minus_two_loglik(self._fits.deviance)
        return self._by_size(fit + penalty * self._fits.rank, name)

    @cached_property
    def deviance(self) -> pd.Series:
        return self._by_size(self._fits.deviance, "deviance")

    @cached_property
    def ssr(self) -> pd.Series:
        self._family.require_least_squares("ssr, unlike deviance,")
        return self._by_size(self._fits.deviance, "ssr")

    @cached_property
    def rsquared(self) -> pd.Series:
        return self._by_size(self._fits.explained, "rsquared")

    @cached_property
    def aic(self) -> pd.Series:
        return self._criterion(2, "aic")

    @cached_property
    def bic(self) -> pd.Series:
        return self._criterion(np.log(self._family.sample_size), "bic")

    @cached_property
    def fvalues(self) -> pd.Series:
        self._family.require_least_squares("fvalues, unlike to_frame()['lr'],")
        return self._by_size(self._fits.statistics, "fvalue", 1)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        design, fits = self._design, self._fits
        columns = fits.columns[: fits.rank[len(self.order)]]
        coef = fits.coefs[: len(self.order) + 1, : len(columns)]
        terms = [*design.problem.include, *fits.terms]
        names = dict(
            zip([0, *design.terms.columns(terms)], column_names(design, terms), strict=True)
        )
        labels = [names[column] for column in columns]
        return pd.DataFrame(unscale_coef(design, columns, coef), self.deviance.index, labels)

    @cached_property
    def fvr_direct(self) -> pd.Series:
        return self._padded(self._direct.estimate().curve)

    def _padded(self, curve: np.ndarray) -> pd.Series:
        padding = np.full(len(self.order) - len(curve), np.nan)
        return self._by_size(np.append(curve, padding), "fvr_direct", 1)

    @property
    def _criteria(self) -> Criteria:
        return Criteria(self.aic, self.bic, is_cut_short(self.stop_reason))

    def _kept_by(self) -> dict[str, int]:
        return {"AIC": _first_minimum(self.aic), "BIC": _first_minimum(self.bic)}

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
        q, direct = fraction(q, "q", closed=True), self._direct
        n_candidates = direct.n_candidates(n_candidates)
        estimate = direct.estimate(n_candidates)
        choice = estimate.choice(estimate.size_within(q))
        size, note = len(choice.steps), None
        if size == len(estimate.curve) and (end := self._end_of_curve(size)):
            note = f"The limit of the path, and not q = {q:g}, decided the size: {end}."
            warn(note)
        return Selection(
            refit_of(self._fits, direct.terms(choice.steps)),
            direct.names(choice.steps),
            float(choice.chance.mean()) if size else 0.0,
            q,
            "direct",
            direct,
            DirectChoice(
                choice, n_candidates, self._kept_by(), note, is_cut_short(self.stop_reason)
            ),
        )

    def _end_of_curve(self, size: int) -> str | None:
        """Why the direct estimate stops at `size`, unless no further term could help."""
        if size == len(self.order):
            return self.stop_reason if is_cut_short(self.stop_reason) else None
        cause = (
            f"with {self.order[size]!r} the model has {self._fits.rank[size + 1]} coefficients, "
            f"for which the direct estimate needs {self._fits.rows_needed(size + 1)}"
        )
        if size:
            return cause
        raise ValueError(
            f"Too few rows for the first step: {cause}. Force fewer terms in, or merge the "
            "levels of large factors or leave them out."
        )

    def _check_size(self, size: Any) -> int:
        if (size := whole_number(size, "size", 0)) > len(self.order):
            raise ValueError(f"size must be at most {len(self.order)}, the length of the path.")
        return size

    def _refit(self, size: int) -> AnyRefit:
        return refit_of(self._fits, self._fits.terms[: self._check_size(size)])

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
        return self._refit(size).results

    def to_frame(self) -> pd.DataFrame:
        """Return the path as a table.

        Returns
        -------
        pandas.DataFrame
            For sizes 0 to K: ``term``, ``df``, ``df_resid``, ``ssr``, ``rsquared``, ``aic``,
            ``bic``, ``fvalue`` and ``pvalue``. A likelihood has ``deviance`` for ``ssr``, and its
            ratio statistic ``lr`` for ``fvalue``. The p-values ignore the selection.
        """
        rank, family = self._fits.rank, self._family
        columns = [
            self._by_size(np.array(["", *self.order], object), "term"),
            self._by_size(np.diff(rank, prepend=0), "df"),
            self._by_size(self.nobs - rank, "df_resid"),
            self._by_size(self._fits.deviance, family.deviance),
            *(self.rsquared, self.aic, self.bic),
            self._by_size(self._fits.statistics, family.statistic, 1),
            self._by_size(self._fits.pvalues, "pvalue", 1),
        ]
        return pd.DataFrame({column.name: column for column in columns})

    def _fit_notes(self) -> list[str]:
        return [*filter(None, self._fits.notes(len(self.order))[:1]), *self._family.advice()]

    def _warn_of_trouble(self) -> None:
        note, is_surprising = self._fits.notes(len(self.order))
        if note and is_surprising:
            warn(note)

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
        frame, family = self.to_frame(), self._family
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
        facts = [*data_facts(self._design), ("Steps", len(self.order)), *self._criteria.facts()]
        notes = [
            f"The path ended: {self.stop_reason}.",
            *self._criteria.notes(),
            f"{family.statistic_title} compares each model with the one before. It ignores that "
            "the term was picked as the best of many; fvr_direct estimates how many picks are "
            "false, and select() chooses a model by that.",
            *self._fit_notes(),
        ]
        if self._ordering != "forward":
            facts.append(("Ordering", self._ordering))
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


def _first_minimum(criterion: pd.Series) -> int:
    """A forward search stops at the first step that does not lower its criterion."""
    values = criterion.to_numpy()
    return int(np.argmax(np.append(values[1:] >= values[:-1], True)))
