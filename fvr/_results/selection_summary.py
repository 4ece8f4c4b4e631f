"""The table and the notes of a selection's summary."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._fit.families import ModelFit, family_of
from .._select.path import PathRecord
from .._select.selection import SelectionRecord
from .._show.summary import formatted, shorten

CHANCE_NOTE = (
    "chance: how many of the candidates would look this good by luck alone. It is an estimated "
    "count, cut off at 1, and not a probability."
)
_STAND_INS_WIDTH = 32
_REFITTED = (
    "The coefficients are refitted on all rows. Their standard errors and p-values ignore the "
    "selection, so they look better than they are."
)


def _coefficients(refit: ModelFit) -> dict[str, list[str]]:
    """With their exponentials, where those have a name. The intercept's has no such meaning."""
    columns = {"coef": formatted(refit.params, ".5g")}
    if ratio := family_of(refit.design).ratio:
        with np.errstate(over="ignore"):
            columns[ratio] = formatted(np.where(refit.columns, np.exp(refit.params), np.nan), ".4g")
    return columns


def coefficient_table(refit: ModelFit, results: Callable[[], Any]) -> pd.DataFrame:
    if not refit.names:
        return pd.DataFrame({"": []})
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = results()
        letter = "t" if getattr(fit, "use_t", False) else "z"
        return pd.DataFrame(
            {
                "": refit.names,
                **_coefficients(refit),
                "std err": formatted(fit.bse, ".4g"),
                letter: formatted(fit.tvalues, ".4g"),
                f"P>|{letter}|": formatted(fit.pvalues, ".3f"),
            }
        )


def split_note(size: int) -> str:
    if size:
        return _REFITTED
    return (
        "No model size has an estimate within the target, so no term is chosen. The direct "
        "estimate uses all rows, and often finds more."
    )


def _chance(value: float) -> str:
    return "<0.001" if value < 0.0005 else f"{value:.3f}"


def _few(names: list[str]) -> str:
    """As many as fit their column, but at least one."""
    for count in range(min(len(names), 8), 0, -1):
        rest = f" +{len(names) - count} more" if count < len(names) else ""
        if len(text := ", ".join(names[:count]) + rest) <= _STAND_INS_WIDTH:
            return text
    return shorten(names[0], _STAND_INS_WIDTH - len(rest)) + rest if names else "none"


def chance_table(
    refit: ModelFit, chance: pd.Series, stand_ins: dict[str, list[str]] | None
) -> pd.DataFrame:
    """A row for each term. The columns of a wider term follow it, indented."""
    terms = refit.design.terms
    owners = np.array([terms.term_of(column) for column in refit.columns], np.intp)
    numbers = _coefficients(refit)
    cells, blank = list(zip(refit.names, *numbers.values(), strict=True)), [""] * len(numbers)
    rows = []
    for term in -1, *refit.terms:  # the intercept has no term
        own = [cells[i] for i in np.flatnonzero(owners == term)]
        if term < 0:
            rows += [(*cell, "", "") for cell in own]
            continue
        name = terms.names[term]
        verdict = "forced", ""
        if name in chance.index:
            verdict = _chance(chance[name]), _few(stand_ins[name]) if stand_ins else ""
        if [label for label, *_ in own] == [name]:
            rows.append((*own[0], *verdict))
        else:
            rows.append((name, *blank, *verdict))
            rows += [(f"  {label}", *values, "", "") for label, *values in own]
    table = pd.DataFrame(rows, columns=["term", *numbers, "chance", "stand-ins"], dtype=object)
    if not stand_ins:
        table = table.drop(columns="stand-ins")
    return table if len(chance) else table.drop(columns="chance")


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"about {share:.{int(share < 0.0995)}%}"


def junk_sentence(fvr: float) -> str:
    return (
        f"Junk: by estimate, {_percent(fvr)} of the chosen terms add nothing to the others. "
        "That is the false variable rate (FVR), the mean of their chances."
    )


def starred(
    stand_ins: dict[str, list[str]] | None, better: dict[str, list[str]]
) -> dict[str, list[str]] | None:
    if stand_ins is None:
        return None
    return {
        term: [f"{name}*" if name in better.get(term, ()) else name for name in names]
        for term, names in stand_ins.items()
    }


def choice_notes(
    chance: pd.Series, stand_ins: dict[str, list[str]] | None, better: dict[str, list[str]]
) -> list[str]:
    notes = [junk_sentence(chance.mean()), CHANCE_NOTE]
    if stand_ins:
        notes.append("stand-ins: terms left out that could take the place of the chosen one.")
    if better:
        notes.append(
            "* This stand-in fits clearly better than its term (p < 0.01 beside it), so consider "
            "it in the term's place."
        )
    return [*notes, "The coefficients ignore the selection, so they tend to be too large."]


def left_out_notes(chance: pd.Series, q: float, left_out: tuple[str, float] | None) -> list[str]:
    """A term whose chance would fit within q is left out only because it would displace another."""
    if left_out is None:
        return []
    name, own = left_out
    note = f"The best term left out is {name}, with chance {_chance(own)}"
    if own < 1 and (chance.sum() + own) / (len(chance) + 1) <= q:
        return [f"{note}, but beside it the chosen terms would have larger chances."]
    return [f"{note}."]


def empty_notes(q: float, best: tuple[str, float] | None, lowest_rates: np.ndarray) -> list[str]:
    if best is None:
        return ["No term is chosen, since none entered the forward path."]
    ideas = [
        "add rows",
        "name fewer candidates, picked without a look at the response",
        "transform a skewed response or skewed columns",
    ]
    if lowest_rates[0] <= 0.5:
        enough = math.ceil(100 * lowest_rates[0]) / 100
        ideas.insert(0, f"accept more junk (q = {enough:g} chooses a model)")
    return [
        f"No term is chosen: no model has an estimated FVR of at most {q:g}. On its own, the best "
        f"term is {best[0]}, with chance {_chance(best[1])}, which is how many of the candidates "
        "would look that good by luck alone, and not a probability.",
        f"What to try next: {'; '.join(ideas)}.",
    ]


def limit_note(record: SelectionRecord) -> str:
    return f"The limit of the path, and not q = {record.q:g}, decided the size: {record.limit}."


def criteria_note(path: PathRecord, curve: np.ndarray) -> str:
    kept_by, n_steps, cut_short = path.kept_by(), path.size, path.end.cut_short

    def verdict(size: int) -> str:
        if size == 0:
            return "no term"
        count = f"{size} term{'s' * (size > 1)}"
        if size == n_steps and cut_short:
            count += " (only the end of the path, so perhaps more)"
        elif size == n_steps > 1:
            count = f"all {count} of the path"
        if size > len(curve):
            return f"{count}, too many for an estimate from these rows"
        return f"{count}, with an estimated FVR of {curve[size - 1]:.3f}"

    if len(sizes := set(kept_by.values())) == 1:
        kept_by = {" and ".join(kept_by): sizes.pop()}
    verdicts = [f"{name} would keep {verdict(size)}." for name, size in kept_by.items()]
    return f"On the forward path, {' '.join(verdicts)}"
