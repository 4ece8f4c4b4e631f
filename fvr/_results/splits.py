"""The estimated false variable rate at every size of the path."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._fit.estimates import ESTIMATES, Estimate, largest_size, rates, tune_lambda, tuned_rates
from .._fit.outcome import Outcome
from .._fit.splitting import Settings
from .._show.plots import plot_estimates
from .._show.summary import Summary, abridged, formatted
from .._support.checks import choice, fraction, warn
from .._support.dialects import setting, spelled
from .._support.pickles import Versioned
from .facts import data_facts
from .path import StepwiseResults
from .selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TESTS = {"f": "F", "wald": "robust Wald"}
_UNTESTABLE_SHARE = 0.05  # of the terms of one size; enough to sway a choice at q = 0.1


class FVRResults(Versioned):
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
        The direct estimate, from all rows and no splits. There is none with ``groups`` or with
        another ordering.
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

    def __init__(self, path: StepwiseResults, outcome: Outcome, settings: Settings) -> None:
        self.path, self._outcome, self._settings = path, outcome, settings
        self._part = part = np.s_[1:, : len(path.order)]  # the first row is the path on all rows
        self.split_orders = outcome.orders[part].copy()
        self.lam: Any = settings.lam
        if settings.tuned:
            self.lam = self._by_size(tune_lambda(self.split_pvalues), "lam")
            incremental = tuned_rates(self.split_pvalues, self.lam.to_numpy())
        else:
            untested = np.isnan(outcome.last_test[part][:, :, 0]).cumsum(axis=1)
            incremental = rates(outcome.last_above[part].cumsum(axis=1), untested, settings.lam)
        self._incremental = Estimate.over(incremental)
        self._projected = Estimate.over(
            rates(outcome.above[part], outcome.untested[part], settings.lam)
        )
        terms = len(self.split_orders) * np.arange(1, len(path.order) + 1)
        self._untestable = outcome.untested[part].sum(axis=0) / terms

    def _by_size(self, values: np.ndarray, name: str) -> pd.Series:
        return self.path._by_size(values, name, 1)

    @cached_property
    def fvr(self) -> pd.Series:
        return self._by_size(np.minimum(self._incremental.mean, 1), "fvr")

    @property
    def fvr_incremental(self) -> pd.Series:
        return self.fvr

    @property
    def fvr_direct(self) -> pd.Series:
        return self.path.fvr_direct

    def _direct_if_possible(self) -> pd.Series | None:
        return self.path._direct.rows.if_possible(lambda: self.fvr_direct)

    @cached_property
    def fvr_se(self) -> pd.Series:
        return self._by_size(self._incremental.se, "fvr_se")

    @cached_property
    def fvr_projected(self) -> pd.Series:
        return self._by_size(np.minimum(self._projected.mean, 1), "fvr_projected")

    @cached_property
    def fvr_projected_se(self) -> pd.Series:
        return self._by_size(self._projected.se, "fvr_projected_se")

    @cached_property
    def split_pvalues(self) -> np.ndarray:
        return self._outcome.pvalues()[self._part].copy()

    def __repr__(self) -> str:
        splits, sizes = self.split_orders.shape
        return f"<FVRResults: {sizes} sizes from {splits} splits; see summary()>"

    def _untestable_note(self) -> str | None:
        common = np.flatnonzero(self._untestable >= _UNTESTABLE_SHARE)
        if not len(common):
            return None
        return (
            f"Some terms cannot be tested on the held-out rows: {_UNTESTABLE_SHARE:.0%} or more "
            f"first at size {common[0] + 1}, and up to {self._untestable.max():.0%}. Each "
            "counts as false, so the estimates run high there. The usual causes are rare 0/1 "
            "columns or factor levels, which can be merged or left out, and too few rows for so "
            "many steps."
        )

    def _curve(self, estimate: str) -> pd.Series:
        return getattr(self, ESTIMATES[choice(estimate, "estimate", list(ESTIMATES))])

    def _size(self, q: float, estimate: str = "projected") -> int:
        curve = self._curve(estimate)
        if estimate == "direct":
            return self.path._direct.estimate().size_within(fraction(q, "q", closed=True))
        return largest_size(curve.to_numpy(), q)

    def _doubt_note(self, q: float, estimate: str) -> str | None:
        if estimate == "direct":
            return None
        curve = self._projected if estimate == "projected" else self._incremental
        least, most = (largest_size(curve.mean + side * curve.se, q) for side in (2, -2))
        if least == most or q == 1:
            return None
        return (
            f"The choice lies within Monte Carlo error of q: other splits may keep {least} to "
            f"{most} terms. Raise {spelled('n_splits')}."
        )

    def _direct_note(self, q: float, size: int) -> str | None:
        if (larger := self._size(q, "direct")) <= size:
            return None
        return (
            f"The direct estimate keeps more terms at this q: {larger}. If the rows are "
            f"independent, choose by it with {setting('estimate', 'direct')}."
        )

    def _limit_note(self, size: int, q: float) -> str | None:
        if not (self._settings.cut_short and size == len(self.fvr)):
            return None
        return (
            f"The limit of the path, and not q = {q:g}, decided the size: the estimate is still "
            f"within q at the last size, {size}. The path ended: {self.path.stop_reason}."
        )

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
        if choice(estimate, "estimate", list(ESTIMATES)) == "direct":
            return self.path.select(q)
        size = self._size(q, estimate)
        if note := self._limit_note(size, q):
            warn(note)
        value = float(self._curve(estimate)[size]) if size else 0.0
        path = self.path
        return Selection(path._refit(size), path.order[:size], value, q, estimate, path._direct)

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
        design = self.path._design
        entered = self.split_orders[:, : self.path._check_size(size)]
        counts = np.bincount(entered[entered >= 0], minlength=len(design.terms.names))
        shares = pd.Series(counts / len(entered), design.terms.names, name="inclusion")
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
        direct = self._direct_if_possible()
        return self._split_frame().assign(fvr_direct=np.nan if direct is None else direct)

    def _split_frame(self) -> pd.DataFrame:
        estimates = self.fvr, self.fvr_se, self.fvr_projected, self.fvr_projected_se
        frame = pd.concat(estimates, axis=1)
        frame.insert(0, "term", self.path.order)
        frame.insert(1, "rsquared", self.path.rsquared.to_numpy()[1:])
        frame["untestable"] = self._untestable
        if self._settings.tuned:
            frame["lam"] = self.lam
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
        return self._summary(q, "projected", max_rows)

    def _summary(self, q: float, estimate: str, max_rows: int | None) -> Summary:
        size, settings, direct = self._size(q, estimate), self._settings, self._direct_if_possible()
        marked = 0 if estimate == "direct" else size  # its choice need not be a model of the path
        columns = [
            ("size", [f"{k} *" if k == marked else str(k) for k in self.fvr.index]),
            ("term", self.path.order),
            (self.path._family.explained_title, formatted(self.path.rsquared.iloc[1:], ".3f")),
            ("FVR projected", formatted(self.fvr_projected, ".3f")),
            ("s.e.", formatted(self.fvr_projected_se, ".3f")),
            ("FVR incremental", formatted(self.fvr, ".3f")),
            ("s.e.", formatted(self.fvr_se, ".3f")),
            *([] if direct is None else [("direct", formatted(direct, ".3f"))]),
        ]
        header, cells = zip(*columns, strict=True)
        table = pd.DataFrame(zip(*cells, strict=True), columns=header, dtype=object)
        table = abridged(table, max_rows, size - 1)
        facts = [
            *data_facts(self.path._design),
            ("Splits", settings.splits.count),
            ("Ordering", self.path._ordering),
            ("Held-out test", _TESTS.get(settings.test, settings.test)),
            ("Lambda", "tuned" if settings.tuned else f"{settings.lam:g}"),
            (f"Size chosen at q = {q:g}", size),
        ]
        notes = [
            "FVR: the estimated share of a model's terms that add nothing to its other terms. It "
            "describes the whole model of that size, not the term on that row.",
            "Projected tests each term given all the others. Incremental tests it as it enters, "
            "and runs low just past the true model."
            + (" Direct uses all rows, and no splits." if direct is not None else ""),
            "s.e.: the Monte Carlo error over splits. It is no confidence interval.",
            f"* The largest model whose {estimate} FVR is at most {q:g}." if marked else None,
            None if size else f"No model has a {estimate} FVR of at most {q:g}.",
            self._doubt_note(q, estimate),
            None if direct is None else self._direct_note(q, size),
            self._limit_note(size, q) or f"The path ended: {self.path.stop_reason}.",
            self._untestable_note(),
            *self.path._fit_notes(),
        ]
        if "..." in table["size"].tolist():
            notes.append(
                f"Some sizes are not listed here; {spelled('to_frame()')} has all of them."
            )
        return Summary("False Variable Rate Results", facts, table, [n for n in notes if n])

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
        return self._plot(ax, q, "projected")

    def _plot(self, ax: "Axes | None", q: float, estimate: str) -> "Axes":
        return plot_estimates(self.to_frame(), q, self._size(q, estimate), ax)
