"""The estimated false variable rate at every size of the path."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._select.splits.record import SplitRecord
from .._show.plots import plot_estimates
from .._show.summary import Summary
from .._support.cached import cached_property
from .._support.checks import warn
from . import migrations
from .labelled import Labelled
from .path import StepwiseResults, by_size
from .selection import Selection
from .split_summary import limit_note, split_summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FVRResults(Labelled[SplitRecord]):
    """Estimates of the false variable rate (FVR) for sizes 1 to K.

    Attributes
    ----------
    fvr_projected : pandas.Series
        The projected estimate, which tests each term given all others of that size.
    fvr_incremental : pandas.Series
        The incremental estimate of the paper, which tests each term as it enters.
    fvr : pandas.Series
        Another name for ``fvr_incremental``.
    fvr_direct : pandas.Series
        The direct estimate, from all rows and no splits. It allows for any groups. There is none
        with another ordering.
    fvr_projected_se : pandas.Series
        The Monte Carlo standard error of the projected estimate, over the splits. It gives no
        confidence interval for the true rate.
    fvr_se : pandas.Series
        The same for the incremental estimate.
    lam : float or pandas.Series
        The p-value threshold of the incremental estimate; one for each size if it was tuned.
    path : StepwiseResults
        The path on all rows.
    split_orders : numpy.ndarray
        Splits by sizes: the position of the term that entered, or -1 past the end of a path.
    split_pvalues : numpy.ndarray
        Splits by sizes: its held-out p-value, or NaN if it could not be tested.
    """

    _from_format_2 = staticmethod(migrations.of_splits)

    def __init__(self, record: SplitRecord) -> None:
        self._record = record
        self.path = StepwiseResults(record.path)
        self.split_orders = record.orders.copy()
        self.lam: Any = self._by_size(record.tuned_lam, "lam") if record.tuned else record.lam

    def _by_size(self, values: np.ndarray, name: str) -> pd.Series:
        return by_size(self._record.path, values, name, 1)

    @cached_property
    def fvr(self) -> pd.Series:
        return self._by_size(self._record.incremental.clipped, "fvr")

    @property
    def fvr_incremental(self) -> pd.Series:
        return self.fvr

    @property
    def fvr_direct(self) -> pd.Series:
        return self.path.fvr_direct

    @cached_property
    def fvr_se(self) -> pd.Series:
        return self._by_size(self._record.incremental.se, "fvr_se")

    @cached_property
    def fvr_projected(self) -> pd.Series:
        return self._by_size(self._record.projected.clipped, "fvr_projected")

    @cached_property
    def fvr_projected_se(self) -> pd.Series:
        return self._by_size(self._record.projected.se, "fvr_projected_se")

    @cached_property
    def split_pvalues(self) -> np.ndarray:
        return self._record.pvalues.copy()

    def __repr__(self) -> str:
        splits, sizes = self.split_orders.shape
        return f"<FVRResults: {sizes} sizes from {splits} splits; see summary()>"

    def select(self, q: float = 0.1, estimate: str = "projected") -> Selection:
        """Choose the largest model whose estimated FVR is at most `q`.

        Parameters
        ----------
        q : float, default 0.1
            The share of false terms that is acceptable.
        estimate : {"projected", "incremental", "direct"}, default "projected"
            The estimate to go by. The incremental one runs low just past the true model. The
            direct one chooses as `StepwiseResults.select` does.

        Returns
        -------
        Selection
            That many terms, possibly none, from the path on all rows.

        Warns
        -----
        UserWarning
            If the length of the path, and not `q`, decided the size.
        """
        chosen = self._record.select(q, estimate)
        if estimate != "direct" and self._record.is_limit(len(chosen.terms)):
            warn(limit_note(self._record, q))
        return Selection(chosen)

    def inclusion(self, size: int) -> pd.Series:
        """Tell how often each term is among the first `size` of a split's path.

        Parameters
        ----------
        size : int
            The model size.

        Returns
        -------
        pandas.Series
            The share of splits for each candidate term, largest first.
        """
        design = self._record.path.design
        shares = pd.Series(self._record.inclusion(size), design.terms.names, name="inclusion")
        shares = shares.drop(shares.index[design.problem.include]).rename_axis("term")
        return shares.sort_values(ascending=False, kind="stable")

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates as a table.

        Returns
        -------
        pandas.DataFrame
            For sizes 1 to K: ``term`` and ``rsquared`` on all rows, ``fvr``, ``fvr_se``,
            ``fvr_projected``, ``fvr_projected_se``, and ``untestable``, the mean share of terms
            that could not be tested. A tuned lambda adds ``lam``. Last comes ``fvr_direct``, which
            is NaN where there is none.
        """
        estimates = self.fvr, self.fvr_se, self.fvr_projected, self.fvr_projected_se
        frame = pd.concat(estimates, axis=1)
        frame.insert(0, "term", self.path.order)
        frame.insert(1, "rsquared", self.path.rsquared.to_numpy()[1:])
        frame["untestable"] = self._record.untestable
        if self._record.tuned:
            frame["lam"] = self.lam
        direct = self._record.path.rows.if_possible(lambda: self.fvr_direct)
        frame["fvr_direct"] = np.nan if direct is None else direct
        return frame

    def summary(self, q: float = 0.1, max_rows: int | None = 30) -> Summary:
        """Summarise the estimates.

        Parameters
        ----------
        q : float, default 0.1
            The target, whose model is marked.
        max_rows : int or None, default 30
            The most sizes to list; None lists all.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        return split_summary(self._record, q, "projected", max_rows)

    def plot(self, ax: "Axes | None" = None, *, q: float = 0.1) -> "Axes":
        """Plot the estimates with their errors, the target and the entering terms.

        Bands span two Monte Carlo errors on each side, within 0 and 1. If the names of all terms
        do not fit above the picture, a key beside it lists those chosen.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.
        q : float, default 0.1
            The target.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_estimates(self.to_frame(), q, self._record.size_within(q, "projected"), ax)
