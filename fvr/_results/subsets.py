"""The best subset of each size."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._fit.families import family_of
from .._select.subsets import SubsetRecord
from .._show.criteria import Criteria
from .._show.subsets import plot_subsets, subset_changes
from .._show.summary import Summary, abridged, formatted
from .._support.checks import whole_number
from . import migrations
from .coefficients import results_of
from .facts import data_facts
from .labelled import Labelled, names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SubsetResults(Labelled[SubsetRecord]):
    """The subset of least SSR at each size, without the intercept and the forced-in terms.

    Attributes
    ----------
    subsets : dict of int to list of str
        For sizes 0 to K, the names of the terms, in the order in which they were given.
    ssr : pandas.Series
        Their residual sums of squares.
    nobs : int
        The number of rows used.
    n_dropped : int
        The number of rows left out for missing values.
    stop_reason : str
        Why the sizes end where they do.
    """

    _from_format_2 = staticmethod(migrations.of_subsets)

    def __init__(self, record: SubsetRecord) -> None:
        self._record, design = record, record.design
        self.subsets = {size: names_of(design, fit.terms) for size, fit in enumerate(record.fits)}
        sizes = pd.RangeIndex(len(record.fits), name="size")
        self.ssr = pd.Series(record.statistics()["ssr"], sizes, name="ssr")
        self.nobs = design.nobs
        self.n_dropped = design.descriptives.n_dropped
        self.stop_reason = record.end.reason

    def __repr__(self) -> str:
        largest = len(self._record.fits) - 1
        return f"<SubsetResults: sizes 0 to {largest} on {self.nobs} rows; see summary()>"

    def refit(self, size: int) -> Any:
        """Fit the best subset of one size on all rows.

        Parameters
        ----------
        size : int
            The number of terms, from 0.

        Returns
        -------
        statsmodels.regression.linear_model.RegressionResultsWrapper
            The fit, without aliased columns. Its p-values ignore the selection.
        """
        fits = self._record.fits
        size = whole_number(size, "size", 0)
        if size >= len(fits):
            raise ValueError(
                f"size must be at most {len(fits) - 1}, where the sizes end: {self.stop_reason}."
            )
        return results_of(self._record.fit(size))

    def to_frame(self) -> pd.DataFrame:
        """Return the subsets as a table.

        Returns
        -------
        pandas.DataFrame
            For sizes 0 to K: ``terms`` (a tuple of names), ``df_resid``, ``ssr``, ``rsquared``,
            ``rsquared_adj``, ``cp``, ``aic`` and ``bic``, with statsmodels' conventions. Mallows'
            Cp is ``ssr / s2 - nobs + 2 * rank``, where ``s2`` is the residual variance given all
            candidates. It is NaN if they fit perfectly, as with more columns than rows.
        """
        record = self._record
        terms = [tuple(names_of(record.design, fit.terms)) for fit in record.fits]
        sizes = pd.RangeIndex(len(terms), name="size")
        return pd.DataFrame({"terms": terms, **record.statistics()}, sizes)

    def _criteria(self, frame: pd.DataFrame) -> Criteria:
        return Criteria(frame["aic"], frame["bic"], self._record.end.cut_short, "search")

    def summary(self, max_rows: int | None = 30) -> Summary:
        """Summarise the subsets.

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
                "change": subset_changes(frame["terms"].tolist()),
                "SSR": formatted(frame["ssr"], ".6g"),
                "R-squared": formatted(frame["rsquared"], ".4f"),
                "adjusted": formatted(frame["rsquared_adj"], ".4f"),
                "Cp": formatted(frame["cp"], ".1f"),
                "AIC": formatted(frame["aic"], ".1f"),
                "BIC": formatted(frame["bic"], ".1f"),
            }
        )
        criteria = self._criteria(frame)
        lowest = criteria.lowest("BIC")
        facts = [
            *data_facts(self._record.design),
            ("Largest size", len(frame) - 1),
            *criteria.facts(),
        ]
        notes = [
            f"The subset of lowest BIC: {', '.join(frame['terms'][lowest]) or 'no terms'}.",
            f"The sizes ended: {self.stop_reason}.",
            *criteria.notes(),
            "Each change is from the size before; subsets has all the names. The statistics "
            "ignore that each subset was picked as the best of many.",
            *family_of(self._record.design).advice(),
        ]
        if frame["cp"].isna().all():
            table = table.drop(columns="Cp")
            notes.append("There is no Cp, since all candidates together fit perfectly.")
        return Summary("Best Subsets Results", facts, abridged(table, max_rows, lowest), notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mark the terms of each size's subset, and the sizes of lowest AIC and BIC.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.

        Returns
        -------
        matplotlib.axes.Axes
        """
        frame = self.to_frame()
        return plot_subsets(frame["terms"].tolist(), self._criteria(frame), ax)
