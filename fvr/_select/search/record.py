"""One run of a search, and what it found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._fit.families import Family, family_of, scope_of
from ..._support.cached import cached_property
from ..._support.dialects import setting
from ..._support.threads import single_blas_thread
from ..chosen import ChosenRecord
from ..rows import RowsAtHand
from ..single_terms import Columns, left_out
from .criteria import (
    ByPValue,
    SearchSettings,
    forward_among,
    full_variance,
    penalty_of,
    require_estimable,
)
from .engine import ByCriterion, Rule, Stop, search
from .thresholds import search_thresholds


@dataclass(eq=False)
class SearchRecord(ChosenRecord):
    """`steps` has a row for the start model, whose term is -1, and one for each move."""

    settings: SearchSettings
    steps: Columns
    stop_name: str

    needs_rows = (*ChosenRecord.needs_rows, "chance", "excluded")

    @property
    def stop(self) -> Stop:
        return Stop[self.stop_name]

    @cached_property
    def chance(self) -> np.ndarray:
        """The chance of each of `terms`; NaN if they are too many for the rows."""
        terms = self.terms
        chances = dict.fromkeys(terms, np.nan)
        if terms:
            design = self.rows.need("The direct estimate")
            fits = forward_among(family_of(design), terms)
            chains = fits.chains(design, len(terms), first=len(terms))
            if len(chains):
                values = chains.chances(max(len(design.candidates), len(terms)))[0]
                chances.update(zip(np.take(fits.terms, chains.steps[0]), values, strict=True))
        return np.array(list(chances.values()), np.float64)

    def thresholds(self) -> np.ndarray:
        is_cut_short = self.stop is Stop.STEP_LIMIT
        return search_thresholds(self.fit, self.terms, self.settings, self.steps, is_cut_short)

    @cached_property
    def excluded(self) -> Columns:
        return left_out(self.rows.need("The table of excluded terms"), self.terms)


def run_search(family: Family, settings: SearchSettings) -> SearchRecord:
    design, name, n = family.design, settings.criterion, family.design.nobs
    forced = design.problem.include
    free = np.setdiff1d(np.arange(len(design.terms.names)), forced).tolist()
    addable: Any = design.candidates if settings.direction != "backward" else []
    scope = scope_of(family, addable, free if settings.direction != "forward" else [])
    if name in ("cp", "adjr2"):
        family.require_least_squares(setting("criterion", name))
    penalty, shares = penalty_of(family, settings), []
    with single_blas_thread():
        scale = full_variance(family, free) if name == "cp" else 0
        stepper = family.stepper(free, settings.start, scale)
        require_estimable(family, stepper, name)
        rule: Rule = (
            ByPValue(settings.enter, settings.remove) if name == "pvalue" else ByCriterion(penalty)
        )
        trace = search(
            stepper,
            rule,
            scope,
            settings.max_steps,
            lambda: shares.append(family.explained(stepper)),
        )
        chosen = stepper.terms[len(forced) :]
        fit = family.fit(chosen)
    deviance, (explained, is_centred) = family.unscale(trace.deviance), np.array(shares).T
    moves = np.array([0, *np.where(trace.added, 1, -1)])
    if name == "cp":
        values = trace.deviance / scale - n + 2 * trace.rank
    elif name == "adjr2":
        values = 1 - (1 - explained) * (n - is_centred) / (n - trace.rank)
    else:
        sizes = len(forced) + len(settings.start) + moves.cumsum()
        cost = penalty(trace.rank, sizes) if callable(penalty) else penalty * trace.rank
        values = family.minus_two_loglik(deviance) + cost
    steps = {
        "move": moves,
        "term": np.array([-1, *trace.terms]),
        "df": np.abs(np.diff(trace.rank, prepend=trace.rank[0])),
        "df_resid": n - trace.rank,
        family.deviance: deviance,
        settings.column: values,
        "statistic": np.append(np.nan, trace.statistic),
        "pvalue": np.append(np.nan, np.exp(-trace.surprisal)),
        "rsquared": explained,
    }
    return SearchRecord(RowsAtHand(design), fit, settings, steps, trace.stop.name)
