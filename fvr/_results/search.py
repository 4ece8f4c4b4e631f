"""What an add/drop search found."""

import numpy as np
import pandas as pd

from .._fit.families import family_of
from .._select.search.record import SearchRecord
from .._select.stopping import all_entered
from .._show.summary import Summary, abridged, formatted
from .._support.cached import cached_property
from .._support.dialects import spelled
from . import migrations
from .chosen import ChosenModel, by_term
from .facts import fit_facts, fit_notes
from .labelled import names_of
from .model_table import chance_table, interval_notes, interval_texts
from .selection_summary import CHANCE_NOTE, junk_sentence

_TITLES = {"aicc": "AICc", "cp": "Cp", "adjr2": "adj. R-sq.", "criterion": "criterion"}
_SURELY_JUNK = 0.5  # the chance from which a summary names a term


class SearchResults(ChosenModel[SearchRecord]):
    """The model at which `Stepwise.search` ended.

    Attributes
    ----------
    steps : pandas.DataFrame
        The start model and each move: ``move`` ("+" or "-"), ``term``, the ``df`` that it moved,
        ``df_resid``, ``ssr`` or ``deviance``, the criterion under its name, the move's F or
        likelihood-ratio ``statistic`` and ``pvalue``, and ``rsquared``. A numeric penalty's
        column is ``criterion``, and a search by p-value shows ``aic``.
    names : list of str
        The terms of the last model in order of entry, without the forced-in terms.
    fvr : float
        The direct estimate of the share of those terms that add nothing to the others. It is NaN
        if the model is too large for its rows.
    chance : pandas.Series
        For each name, how many of the candidates would look as good by luck alone, at most 1.
    excluded : pandas.DataFrame
        For each candidate left out, the test of adding it, with the columns of `anova`. An
        interaction that lacks a margin has none.
    results : statsmodels results
        The last model's fit. Its p-values, like all of these, ignore the selection.
    stop_reason : str
        Why the search ended.
    """

    _from_format_2 = staticmethod(migrations.of_search)

    def __init__(self, record: SearchRecord) -> None:
        super().__init__(record)
        self.stop_reason: str = record.stop.value
        labels = {
            "move": ["", *("+" if move > 0 else "-" for move in record.steps["move"][1:])],
            "term": ["", *names_of(record.design, record.steps["term"][1:])],
        }
        self.steps = pd.DataFrame({**record.steps, **labels}).rename_axis("step")

    def __repr__(self) -> str:
        return f"<SearchResults: {self.names} after {len(self.steps) - 1} moves; see summary()>"

    @property
    def fvr(self) -> float:
        return float(self.chance.mean()) if len(self.chance) else 0.0

    @cached_property
    def excluded(self) -> pd.DataFrame:
        design = self._record.design
        others = names_of(design, np.setdiff1d(design.candidates, self._record.terms))
        return by_term(design, self._record.excluded).reindex(pd.Index(others, name="term"))

    def _junk_note(self) -> str | None:
        chance = self._record.rows.if_possible(lambda: self.chance)
        if not self.names or chance is None:
            return None
        if chance.isna().any() and family_of(self._record.design).few_rows_advice():
            return "The rows are too few to estimate the false variable rate (FVR) of this model."
        if chance.isna().any():
            return (
                "The model has too many terms for its rows to estimate their false variable rate "
                f"(FVR). Most of them may be junk; {spelled('fvr.select')} keeps that share within "
                "a target."
            )
        doubtful = ", ".join(chance.index[chance >= _SURELY_JUNK])
        return junk_sentence(self.fvr) + (f" The likeliest junk: {doubtful}." if doubtful else "")

    def _groups_note(self) -> str | None:
        if self._record.design.groups is None:
            return None
        return (
            "The moves and their p-values take the rows as independent. The chances and the fit's "
            "standard errors allow for the groups."
        )

    def _end_note(self) -> str:
        design, reason = self._record.design, self.stop_reason
        has_all = np.isin(design.candidates, self._record.terms).all()
        if has_all and (self._record.steps["move"] > 0).any():
            reason = f"{all_entered(design, len(self.names))}, and {reason}"
        return f"The search ended: {reason}."

    def summary(self, max_rows: int | None = 30) -> Summary:
        """Summarise the moves, the last model, and how much of it is junk.

        Parameters
        ----------
        max_rows : int or None, default 30
            The most moves to list; None lists all.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        settings, steps, family = self._record.settings, self.steps, family_of(self._record.design)
        column = settings.column
        title = _TITLES.get(column, column.upper())
        table = {
            "step": steps.index.astype(str),
            "move": ["(start)", *(steps["move"] + " " + steps["term"]).iloc[1:]],
            "df": steps["df"].astype(str).tolist(),
            "residual df": steps["df_resid"].astype(str).tolist(),
            family.deviance_title: formatted(steps[family.deviance], ".6g"),
            title: formatted(steps[column], ".4f" if column == "adjr2" else ".2f"),
        }
        if "pvalue" in steps:  # the first release had no tests
            table[family.statistic_title] = formatted(steps["statistic"], ".4g")
            table["p"] = formatted(steps["pvalue"], ".2g")
        facts = [*fit_facts(self._record.fit), ("Direction", settings.direction)]
        if settings.criterion == "pvalue":
            if settings.direction != "backward":
                facts.append(("p to enter", f"{settings.enter:g}"))
            if settings.direction != "forward":
                facts.append(("p to remove", f"{settings.remove:g}"))
        else:
            facts += [
                ("Criterion", f"penalty {settings.penalty:g}" if column == "criterion" else title)
            ]
        known = self._record.rows.if_possible(lambda: self.chance.dropna())
        chance = pd.Series() if known is None else known
        intervals = interval_texts(self._record)
        model = chance_table(self._record.fit, chance, intervals, None)
        notes = [
            f"Chosen: {', '.join(self.names) or 'no term'}.",
            self._junk_note(),
            CHANCE_NOTE if len(chance) else None,
            *interval_notes(self._record, intervals),
            self._end_note(),
            "The p-values, here and in the fit, ignore the selection.",
            self._groups_note(),
            *fit_notes(self._record),
        ]
        return Summary(
            "Stepwise Search Results",
            [*facts, ("Terms chosen", len(self.names))],
            abridged(pd.DataFrame(table), max_rows),
            [note for note in notes if note],
            appendix=Summary("Chosen Model", [], model, [], n_left=1),
        )
