"""What an add/drop search found."""

from functools import cached_property

import numpy as np
import pandas as pd

from .._fit.families import Family, family_of
from .._fit.limits import all_entered
from .._fit.searching import Search, SearchSettings, forward_among
from .._show.summary import Summary, abridged, formatted
from .._support.dialects import spelled
from .chosen import ChosenModel
from .refit import refit_of
from .rows import RowsAtHand
from .selection_summary import CHANCE_NOTE, chance_table, junk_sentence
from .tables import left_out

_TITLES = {"aicc": "AICc", "cp": "Cp", "adjr2": "adj. R-sq.", "criterion": "criterion"}
_SURELY_JUNK = 0.5  # the chance from which a summary names a term


class SearchResults(ChosenModel):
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

    _from_rows = *ChosenModel._from_rows, "chance", "excluded"

    def __init__(self, family: Family, settings: SearchSettings, found: Search) -> None:
        design, trace, names = family.design, found.trace, family.design.terms.names
        refit = refit_of(found.fits, found.chosen)
        super().__init__(refit, [names[term] for term in found.chosen], RowsAtHand(design))
        self._settings = settings
        self.stop_reason: str = trace.stop.value
        self.steps = pd.DataFrame(
            {
                "move": ["", *("+" if added else "-" for added in trace.added)],
                "term": ["", *(names[term] for term in trace.terms)],
                "df": np.abs(np.diff(trace.rank, prepend=trace.rank[0])),
                "df_resid": design.nobs - trace.rank,
                family.deviance: found.deviance,
                self._criterion_column: found.criterion,
                "statistic": np.append(np.nan, trace.statistic),
                "pvalue": np.append(np.nan, np.exp(-trace.surprisal)),
                "rsquared": found.explained,
            }
        ).rename_axis("step")

    def __repr__(self) -> str:
        return f"<SearchResults: {self.names} after {len(self.steps) - 1} moves; see summary()>"

    @property
    def _criterion_column(self) -> str:
        return "aic" if self._settings.criterion == "pvalue" else self._settings.criterion

    @cached_property
    def chance(self) -> pd.Series:
        terms, design = self._terms, self._refit.design
        chances = dict.fromkeys(terms, np.nan)
        if terms:
            design = self._rows.need("The direct estimate")
            fits = forward_among(family_of(design), terms)
            if len(chain := fits.chains(design, len(terms), first=len(terms))):
                values = chain.chances(max(len(design.candidates), len(terms)))[0]
                chances.update(zip(np.take(fits.terms, chain.steps[0]), values, strict=True))
        index = pd.Index([design.terms.names[term] for term in terms], name="term")
        return pd.Series(list(chances.values()), index, np.float64, "chance")

    @property
    def fvr(self) -> float:
        return float(self.chance.mean()) if len(self.chance) else 0.0

    @cached_property
    def excluded(self) -> pd.DataFrame:
        return left_out(self._rows.need("The table of excluded terms"), self._terms)

    def _junk_note(self) -> str | None:
        if not self.names or (chance := self._rows.if_possible(lambda: self.chance)) is None:
            return None
        if chance.isna().any():
            return (
                "The model has too many terms for its rows to estimate their false variable rate "
                f"(FVR). Most of them may be junk; {spelled('fvr.select')} keeps that share within "
                "a target."
            )
        doubtful = ", ".join(chance.index[chance >= _SURELY_JUNK])
        return junk_sentence(self.fvr) + (f" The likeliest junk: {doubtful}." if doubtful else "")

    def _end_note(self) -> str:
        design, reason = self._refit.design, self.stop_reason
        has_all = np.isin(design.candidates, self._terms).all()
        if has_all and "+" in set(self.steps["move"]):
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
        settings, steps, family = self._settings, self.steps, family_of(self._refit.design)
        column = self._criterion_column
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
        facts = [*self._fit_facts(), ("Direction", settings.direction)]
        if settings.criterion == "pvalue":
            facts += [("p to enter", f"{settings.enter:g}")] * (settings.direction != "backward")
            facts += [("p to remove", f"{settings.remove:g}")] * (settings.direction != "forward")
        else:
            facts += [
                ("Criterion", f"penalty {settings.penalty:g}" if column == "criterion" else title)
            ]
        notes = [
            f"Chosen: {', '.join(self.names) or 'no term'}.",
            self._junk_note(),
            self._end_note(),
            "The p-values, here and in the fit, ignore the selection.",
            *self._fit_notes(),
        ]
        return Summary(
            "Stepwise Search Results",
            [*facts, ("Terms chosen", len(self.names))],
            abridged(pd.DataFrame(table), max_rows),
            [note for note in notes if note],
        )

    def _model_summary(self) -> Summary:
        chance = self.chance.dropna()
        table, notes = chance_table(self._refit, chance, None), [CHANCE_NOTE] if len(chance) else []
        return Summary("Chosen Model", self._fit_facts()[:2], table, notes, n_left=1)
