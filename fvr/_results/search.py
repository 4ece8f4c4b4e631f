"""The add/drop search on a design, and what it found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._design.design import Design
from .._design.reduced import ReducedDesign
from .._fit.search import ByCriterion, Scope, search
from .._fit.steppers import LeastSquaresStepper
from .._show.summary import Summary, abridged, formatted
from .._support.memory import require_memory
from .chosen import ChosenModel
from .refits.least_squares import Refit


@dataclass(frozen=True)
class SearchSettings:
    direction: str
    criterion: str  # "aic", "bic" or "criterion"
    penalty: float
    start: list[int]
    max_steps: float


class SearchResults(ChosenModel):
    """The model at which `Stepwise.search` ended.

    Attributes
    ----------
    steps : pandas.DataFrame
        The start model and each move: ``move`` ("+" or "-"), ``term``, the ``df`` that it moved,
        ``df_resid``, ``ssr``, and the criterion in statsmodels' convention, under ``aic``,
        ``bic`` or, for a numeric penalty, ``criterion``.
    names : list of str
        The terms of the last model in order of entry, without the forced-in terms.
    results : statsmodels.regression.linear_model.RegressionResultsWrapper
        Its fit. The p-values ignore the selection.
    stop_reason : str
        Why the search ended.
    """

    def __init__(self, design: Design, settings: SearchSettings) -> None:
        self._settings = settings
        width = design.layout.n_columns
        require_memory(
            40.0 * min(design.nobs, width) * width, "The search", "Use fewer columns, or fit()."
        )
        forced = design.problem.include
        free = np.setdiff1d(np.arange(len(design.terms.names)), forced).tolist()
        reduced = ReducedDesign.on_all_rows(design, free)
        terms = np.array(reduced.all_terms)
        number = np.argsort(terms)  # of each term in the subset
        subset = reduced.subset()
        for term in settings.start:
            subset.add(number[term])
        if subset.rank >= design.nobs:
            raise ValueError(
                f"The start model leaves no residual degrees of freedom on {design.nobs} rows. "
                "Name fewer terms in start or include, or search with direction='both'."
            )
        is_free = np.arange(len(terms)) >= len(forced)
        scope = Scope(
            addable=np.isin(terms, design.candidates) & (settings.direction != "backward"),
            droppable=is_free & (settings.direction != "forward"),
            degrees=design.terms.degrees[terms],
            margins=number[design.terms.margins],
            max_rank=design.nobs - 1,
        )
        stepper = LeastSquaresStepper(subset, design.nobs, np.diff(design.terms.starts)[terms])
        trace = search(stepper, ByCriterion(settings.penalty), scope, settings.max_steps)

        names, ssr = design.terms.names, design.unscale_ssr(trace.deviance)
        chosen = terms[subset.terms[len(forced) :]].tolist()
        refit = Refit(reduced.only(chosen), len(chosen))
        super().__init__(refit, [names[term] for term in chosen])
        self.stop_reason: str = trace.stop.value
        self.steps = pd.DataFrame(
            {
                "move": ["", *("+" if added else "-" for added in trace.added)],
                "term": ["", *(names[term] for term in terms[trace.terms])],
                "df": np.abs(np.diff(trace.rank, prepend=trace.rank[0])),
                "df_resid": design.nobs - trace.rank,
                "ssr": ssr,
                settings.criterion: design.deviance(ssr) + settings.penalty * trace.rank,
            }
        ).rename_axis("step")

    def __repr__(self) -> str:
        return f"<SearchResults: {self.names} after {len(self.steps) - 1} moves; see summary()>"

    def summary(self, max_rows: int | None = 30) -> Summary:
        """Summarise the moves and the last model.

        Parameters
        ----------
        max_rows : int or None, default 30
            The most moves to list; None lists all.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        settings, steps = self._settings, self.steps
        named = settings.criterion != "criterion"
        title = settings.criterion.upper() if named else "criterion"
        table = pd.DataFrame(
            {
                "step": steps.index.astype(str),
                "move": ["(start)", *(steps["move"] + " " + steps["term"]).iloc[1:]],
                "df": steps["df"].astype(str).tolist(),
                "residual df": steps["df_resid"].astype(str).tolist(),
                "SSR": formatted(steps["ssr"], ".6g"),
                title: formatted(steps[settings.criterion], ".2f"),
            }
        )
        facts = [
            *self._fit_facts(),
            ("Direction", settings.direction),
            ("Criterion", title if named else f"penalty {settings.penalty:g}"),
            ("Terms chosen", len(self.names)),
        ]
        notes = [
            f"Chosen: {', '.join(self.names) or 'no term'}.",
            f"The search ended: {self.stop_reason}.",
            "The fit is in .results. Its p-values ignore the selection.",
        ]
        return Summary("Stepwise Search Results", facts, abridged(table, max_rows), notes)
