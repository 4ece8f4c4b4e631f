"""The model chosen at a target rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._fit.direct import Choice, DirectEstimate
from .._show.plots import plot_chances
from .._show.summary import Summary
from . import selection_summary as wording
from .chosen import ChosenModel
from .direct import DirectPath
from .refit import AnyRefit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class DirectChoice:
    """How the direct estimate chose, and what to tell beside the choice."""

    choice: Choice
    n_candidates: int
    kept_by: dict[str, int]  # the size at which each criterion would stop
    limit_note: str | None
    cut_short: bool = False  # whether a limit ended the path


class Selection(ChosenModel):
    """The model that `fvr.select`, or the ``select`` of a result, chose.

    Attributes
    ----------
    size : int
        The number of terms chosen, without the intercept and the forced-in terms.
    names : list of str
        Those terms: strongest first for the direct estimate, and otherwise in order of entry.
    fvr : float
        Their estimated false variable rate; 0 for the empty model.
    chance : pandas.Series
        For each name, how many of the candidates would look as good by luck alone, at most 1. Their
        mean is the direct estimate. A chance is an estimate, and no probability.
    stand_ins : dict
        For each name, the unchosen candidates that could take its place, best first. Such a
        candidate has p < 0.05 in the term's place, and the term has p > 0.01 beside it.
    results : statsmodels results
        The refit on all rows. Its p-values ignore the selection.
    """

    _from_rows = *ChosenModel._from_rows, "stand_ins"
    _path: DirectPath | None = None
    _how: DirectChoice | None = None  # None if the splits chose

    def __init__(
        self,
        refit: AnyRefit,
        names: list[str],
        fvr: float,
        q: float,
        estimate: str,
        path: DirectPath,
        how: DirectChoice | None = None,
    ) -> None:
        super().__init__(refit, names, path.rows)
        self.size = len(names)
        self.fvr = fvr
        self._q, self._estimate, self._path, self._how = q, estimate, path, how

    def __repr__(self) -> str:
        return f"<Selection: {self.names}, estimated FVR {self.fvr:.3f}>"

    @property
    def _direct(self) -> DirectPath:
        if self._path is None:
            raise ValueError(
                "This selection was saved before fvr had chances and stand-ins. Select it again."
            )
        return self._path

    @property
    def _steps(self) -> np.ndarray:
        return np.arange(self.size) if self._how is None else self._how.choice.steps

    def _direct_estimate(self) -> DirectEstimate:
        return self._direct.estimate(self._how and self._how.n_candidates)

    def _choice(self) -> Choice:
        return self._how.choice if self._how else self._direct_estimate().whole_chain(self.size)

    @cached_property
    def chance(self) -> pd.Series:
        choice = self._choice()
        index = pd.Index(self._direct.names(choice.steps), name="term")
        chance = pd.Series(choice.chance, index, name="chance", copy=True)
        return chance.loc[self._direct.names(self._steps)]

    @cached_property
    def stand_ins(self) -> dict[str, list[str]]:
        return self._direct.stand_ins(self._steps)

    def _left_out(self, choice: Choice) -> tuple[str, float] | None:
        if choice.next_step is None:
            return None
        return self._direct.names([choice.next_step])[0], choice.next_chance

    def summary(self) -> Summary:
        """Summarise the model: its coefficients, and how far to trust each term.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        facts = [
            *self._fit_facts(),
            ("Terms chosen", self.size),
            ("Target FVR (q)", f"{self._q:g}"),
            (f"Estimated FVR ({self._estimate})", f"{self.fvr:.3f}"),
        ]
        if (how := self._how) is None:
            table, notes = wording.coefficient_table(self._refit), [wording.split_note(self.size)]
            return Summary("Chosen Model", facts, table, notes + self._fit_notes(), n_left=1)
        if how.n_candidates > self._direct.n_candidates():
            facts.append(("Candidates before screening", how.n_candidates))
        estimate, stand_ins = (
            self._direct_estimate(),
            self._rows.if_possible(lambda: self.stand_ins),
        )
        left_out = self._left_out(how.choice)
        if self.size:
            notes = wording.choice_notes(self.chance, stand_ins, left_out)
        else:
            notes = wording.empty_notes(self._q, left_out, estimate.lowest_rates)
        notes.append(
            wording.criteria_note(how.kept_by, estimate.curve, self._direct.size, how.cut_short)
        )
        notes += [*filter(None, [how.limit_note]), *self._fit_notes()]
        table = wording.chance_table(self._refit, self.chance, stand_ins)
        return Summary("Chosen Model", facts, table, notes, n_left=1, last_left=bool(stand_ins))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each term's chance, and the direct estimate along the forward path.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.

        Returns
        -------
        matplotlib.axes.Axes
        """
        choice = self._choice()
        chance = pd.Series(choice.chance, self._direct.names(choice.steps))
        curve = self._direct_estimate().curve
        return plot_chances(chance, self._left_out(choice), curve, self._q, ax)
