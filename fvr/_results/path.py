"""The forward path on all rows."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._design.design import Design
from .._fit.least_squares.fit import column_names, total_squares, unscale_coef
from .._fit.least_squares.path import PathFits
from .._fit.limits import is_cut_short
from .._fit.outcome import f_pvalues
from .._show.plots import plot_criteria
from .._show.summary import Summary, abridged, formatted
from .._support.checks import fraction, warn, whole_number
from .._support.pickles import Versioned
from .direct import DirectPath
from .facts import data_facts
from .refits.least_squares import Refit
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
    ssr, rsquared, aic, bic : pandas.Series
        For sizes 0 to K, with statsmodels' conventions.
    fvalues : pandas.Series
        For sizes 1 to K, the F statistic of each model against the one before.
    fvr_direct : pandas.Series
        For sizes 1 to K, the direct estimate of the false variable rate. It is NaN from where the
        model's rank reaches half of the rows.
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
        fits: PathFits,
        size: int,
        stop_reason: str,
        ordering: str = "forward",
        grouped: bool = False,
    ) -> None:
        self._ordering = ordering
        self._fits, self._design = fits, fits.reduced.design
        self._direct = DirectPath(design, fits, size, ordering, grouped)
        self.indices = np.array(fits.reduced.terms[:size], np.intp)
        names = self._design.terms.names
        self.order = [names[term] for term in self.indices.tolist()]
        self.nobs = self._design.nobs
        self.n_dropped = self._design.descriptives.n_dropped
        self.stop_reason = stop_reason

    def __repr__(self) -> str:
        return f"<StepwiseResults: {len(self.order)} steps on {self.nobs} rows; see summary()>"

    def _by_size(self, values: np.ndarray, name: str, first: int = 0) -> pd.Series:
        sizes = pd.RangeIndex(first, len(self.order) + 1, name="size")
        return pd.Series(values[: len(sizes)], sizes, name=name, copy=True)

    def _criterion(self, penalty: float, name: str) -> pd.Series:
        ssr = self._design.unscale_ssr(self._fits.ssr)
        return self._by_size(self._design.deviance(ssr) + penalty * self._fits.rank, name)

    @cached_property
    def ssr(self) -> pd.Series:
        return self._by_size(self._design.unscale_ssr(self._fits.ssr), "ssr")

    @cached_property
    def rsquared(self) -> pd.Series:
        uncentred, centred = total_squares(self._fits.reduced)
        total = np.where(self._fits.has_constant, centred, uncentred)
        return self._by_size(np.maximum(1 - self._fits.ssr / total, 0), "rsquared")

    @cached_property
    def aic(self) -> pd.Series:
        return self._criterion(2, "aic")

    @cached_property
    def bic(self) -> pd.Series:
        return self._criterion(np.log(self.nobs), "bic")

    @cached_property
    def fvalues(self) -> pd.Series:
        fits = self._fits
        variance = np.where(fits.perfect, 0, fits.ssr)[1:] / (self.nobs - fits.rank[1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._by_size(fits.falls / np.diff(fits.rank) / variance, "fvalue", 1)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        fits, reduced = self._fits, self._fits.reduced
        positions = fits.positions[: fits.rank[len(self.order)]]
        coef = fits.coefs[: len(self.order) + 1, : len(positions)]
        names = column_names(self._design, reduced.all_terms)
        return pd.DataFrame(
            unscale_coef(self._design, reduced.columns[positions], coef),
            self.ssr.index,
            [names[position] for position in positions],
        )

    @cached_property
    def fvr_direct(self) -> pd.Series:
        return self._padded(self._direct.estimate().curve)

    def _padded(self, curve: np.ndarray) -> pd.Series:
        padding = np.full(len(self.order) - len(curve), np.nan)
        return self._by_size(np.append(curve, padding), "fvr_direct", 1)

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
            Refit(self._fits.reduced.only(direct.terms(choice.steps)), size),
            direct.names(choice.steps),
            float(choice.chance.mean()) if size else 0.0,
            q,
            "direct",
            direct,
            DirectChoice(choice, n_candidates, self._kept_by(), note),
        )

    def _end_of_curve(self, size: int) -> str | None:
        """Why the direct estimate stops at `size`, unless no further term could help."""
        if size == len(self.order):
            return self.stop_reason if is_cut_short(self.stop_reason) else None
        rank = self._fits.rank[size + 1]
        cause = (
            f"with {self.order[size]!r} the model has {rank} coefficients, for which the direct "
            f"estimate needs {2 * rank + 2} rows, and there are {self.nobs}"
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

    def _refit(self, size: int) -> Refit:
        return Refit(self._fits.reduced, self._check_size(size))

    def refit(self, size: int) -> Any:
        """Fit the model of one size on all rows.

        Parameters
        ----------
        size : int
            The number of steps taken, from 0.

        Returns
        -------
        statsmodels.regression.linear_model.RegressionResultsWrapper
            The fit, without aliased columns. Its p-values ignore the selection.
        """
        return self._refit(size).results

    def to_frame(self) -> pd.DataFrame:
        """Return the path as a table.

        Returns
        -------
        pandas.DataFrame
            For sizes 0 to K: ``term``, ``df``, ``df_resid``, ``ssr``, ``rsquared``, ``aic``,
            ``bic``, ``fvalue`` and ``pvalue``. The p-values ignore the selection.
        """
        rank = self._fits.rank
        frame = pd.DataFrame(
            {
                "term": self._by_size(np.array(["", *self.order], object), "term"),
                "df": self._by_size(np.diff(rank, prepend=0), "df"),
                "df_resid": self._by_size(self.nobs - rank, "df_resid"),
                **{s.name: s for s in (self.ssr, self.rsquared, self.aic, self.bic, self.fvalues)},
            }
        )
        frame["pvalue"] = f_pvalues(*(frame[c].to_numpy() for c in ("fvalue", "df", "df_resid")))
        return frame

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
        frame = self.to_frame()
        table = pd.DataFrame(
            {
                "size": frame.index.astype(str),
                "term": ["(start)", *self.order],
                "df": frame["df"].astype(str).tolist(),
                "SSR": formatted(self.ssr, ".6g"),
                "R-squared": formatted(self.rsquared, ".4f"),
                "AIC": formatted(self.aic, ".1f"),
                "BIC": formatted(self.bic, ".1f"),
                "F": formatted(frame["fvalue"], ".4g"),
            }
        )
        best = int(self.bic.idxmin())
        facts = [
            *data_facts(self._design),
            ("Steps", len(self.order)),
            ("Lowest AIC at size", self.aic.idxmin()),
            ("Lowest BIC at size", best),
        ]
        notes = [
            f"The path ended: {self.stop_reason}.",
            "F compares each model with the one before. It ignores that the term was picked as "
            "the best of many; fvr_direct estimates how many picks are false, and select() "
            "chooses a model by that.",
        ]
        if self._ordering != "forward":
            facts.append(("Ordering", self._ordering))
        return Summary("Forward Stepwise Results", facts, abridged(table, max_rows, best), notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot AIC and BIC along the path.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_criteria(self.order, self.aic, self.bic, ax)


def _first_minimum(criterion: pd.Series) -> int:
    """A forward search stops at the first step that does not lower its criterion."""
    values = criterion.to_numpy()
    return int(np.argmax(np.append(values[1:] >= values[:-1], True)))
