"""The model chosen at a target rate."""

from typing import TYPE_CHECKING

import pandas as pd

from .._select.selection import SelectionRecord
from .._show.plots import plot_chances
from .._show.summary import Summary
from .._support.cached import cached_property
from .._support.checks import warn
from . import migrations
from . import selection_summary as wording
from .chosen import ChosenModel
from .facts import fit_facts, fit_notes
from .labelled import names_of
from .model_table import chance_table, interval_notes, interval_texts, tests_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Selection(ChosenModel[SelectionRecord]):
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
        candidate has p < 0.05 in the term's place, and the term has p > 0.01 beside it. The summary
        marks one that fits clearly better than its term.
    results : statsmodels results or CoefficientResults
        The refit on all rows, with cluster-robust errors if there are groups, and pooled if there
        are imputations. Its p-values ignore the selection.
    """

    _from_format_2 = staticmethod(migrations.of_selection)

    def __init__(self, record: SelectionRecord) -> None:
        if record.limit:
            warn(wording.limit_note(record))
        super().__init__(record)
        self.size = len(self.names)
        self.fvr = record.fvr

    def __repr__(self) -> str:
        return f"<Selection: {self.names}, estimated FVR {self.fvr:.3f}>"

    @cached_property
    def stand_ins(self) -> dict[str, list[str]]:
        design = self._record.design
        pairs = zip(self.names, self._record.stand_ins, strict=True)
        return {name: names_of(design, found.terms) for name, found in pairs}

    def _better_stand_ins(self) -> dict[str, list[str]]:
        pairs = zip(self.names, self._record.stand_ins, strict=True)
        design = self._record.design
        return {name: names_of(design, found.better) for name, found in pairs if found.better}

    def _left_out(self) -> tuple[str, float] | None:
        if self._record.left_out is None:
            return None
        term, chance = self._record.left_out
        return self._record.design.terms.names[term], chance

    def summary(self) -> Summary:
        """Summarise the model: its coefficients, and how far to trust each term.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        record, fit = self._record, self._record.fit
        facts = [
            *fit_facts(fit),
            ("Terms chosen", self.size),
            ("Target FVR (q)", f"{record.q:g}"),
            (f"Estimated FVR ({record.estimate})", f"{self.fvr:.3f}"),
        ]
        intervals = interval_texts(record)
        if record.direct_part is None:
            table = tests_table(fit, lambda: self.results, intervals)
            notes = [wording.split_note(self.size), *interval_notes(record, intervals)]
            return Summary("Chosen Model", facts, table, [*notes, *fit_notes(record)], n_left=1)
        if record.is_screened:
            facts.append(("Candidates before screening", record.n_candidates))
        stand_ins = record.rows.if_possible(lambda: self.stand_ins)
        better = record.rows.if_possible(self._better_stand_ins) or {}
        stand_ins = wording.starred(stand_ins, better)
        table = chance_table(fit, self.chance, intervals, stand_ins)
        has_stand_ins = "stand-ins" in table
        if self.size:
            notes = [wording.junk_sentence(self.chance.mean()), wording.CHANCE_NOTE]
            notes += wording.stand_in_notes(stand_ins, better, has_stand_ins)
            notes += wording.location_notes(record) + interval_notes(record, intervals)
            notes += wording.left_out_notes(self.chance, record.q, self._left_out())
        else:
            notes = wording.empty_notes(record.q, self._left_out(), record.lowest_rate)
        notes.append(wording.criteria_note(record.path, record.curve_at_criteria))
        if record.limit:
            notes.append(wording.limit_note(record))
        notes += fit_notes(record)
        return Summary("Chosen Model", facts, table, notes, n_left=1, last_left=has_stand_ins)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each term's chance, and their running mean, which ends at the direct estimate.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.

        Returns
        -------
        matplotlib.axes.Axes
        """
        record, part = self._record, self._record.part
        chance = pd.Series(part.chance, names_of(record.design, record.path.terms_at(part.steps)))
        return plot_chances(chance, self._left_out(), record.q, ax)
