"""The notes of a selection's summary."""

import math

import numpy as np
import pandas as pd

from .._select.path import PathRecord
from .._select.selection import SelectionRecord
from .._select.sets import LEAST_PURITY
from .._support.dialects import spelled
from .model_table import chance_text, few_names

CHANCE_NOTE = (
    "chance: how many of the candidates would look this good by luck alone. It is an estimated "
    "count, cut off at 1, and not a probability."
)
_REFITTED = (
    "The coefficients are refitted on all rows. Their standard errors and p-values ignore the "
    "selection, so they look better than they are."
)
_NOTE_ROOM = 60  # for the names in one note


def split_note(size: int) -> str:
    if size:
        return _REFITTED
    return (
        "No model size has an estimate within the target, so no term is chosen. The direct "
        "estimate uses all rows, and often finds more."
    )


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


def stand_in_notes(
    stand_ins: dict[str, list[str]] | None, better: dict[str, list[str]], is_in_table: bool
) -> list[str]:
    if not stand_ins:
        return []
    notes = ["stand-ins: terms left out that could take the place of the chosen one."]
    if not is_in_table:
        listed = [
            f"For {term}: {few_names(names, _NOTE_ROOM)}."
            for term, names in stand_ins.items()
            if names
        ]
        notes = [" ".join([*notes, *listed])] if listed else ["No chosen term has a stand-in."]
    if better:
        notes.append(
            "* This stand-in fits clearly better than its term (p < 0.01 beside it), so consider "
            "it in the term's place."
        )
    return notes


def location_notes(record: SelectionRecord) -> list[str]:
    sets = record.rows.if_possible(lambda: record.usual_sets) or []
    names = [
        record.design.terms.names[term]
        for term, found in zip(record.terms, sets, strict=False)
        if found.purity < LEAST_PURITY
    ]
    if not names:
        return []
    return [
        f"Not located: {few_names(names, _NOTE_ROOM)}. Candidates that are not much alike could "
        f"fill {'each' if len(names) > 1 else 'its'} place: see {spelled('credible_sets()')}."
    ]


def left_out_notes(chance: pd.Series, q: float, left_out: tuple[str, float] | None) -> list[str]:
    """A term whose chance would fit within q is left out only because it would displace another."""
    if left_out is None:
        return []
    name, own = left_out
    note = f"The best term left out is {name}, with chance {chance_text(own)}"
    if own < 1 and (chance.sum() + own) / (len(chance) + 1) <= q:
        return [f"{note}, but beside it the chosen terms would have larger chances."]
    return [f"{note}."]


def empty_notes(q: float, best: tuple[str, float] | None, lowest_rate: float) -> list[str]:
    if best is None:
        return ["No term is chosen, since none entered the forward path."]
    ideas = [
        "add rows",
        "name fewer candidates, picked without a look at the response",
        "transform a skewed response or skewed columns",
    ]
    if lowest_rate <= 0.5:
        enough = math.ceil(100 * lowest_rate) / 100
        ideas.insert(0, f"accept more junk (q = {enough:g} chooses a model)")
    return [
        f"No term is chosen: no model has an estimated FVR of at most {q:g}. On its own, the best "
        f"term is {best[0]}, with chance {chance_text(best[1])}, which is how many of the "
        "candidates would look that good by luck alone, and not a probability.",
        f"What to try next: {'; '.join(ideas)}.",
    ]


def limit_note(record: SelectionRecord) -> str:
    return f"The limit of the path, and not q = {record.q:g}, decided the size: {record.limit}."


def criteria_note(path: PathRecord, curve: np.ndarray) -> str:
    kept_by, n_steps, cut_short = path.kept_by(), path.size, path.end.cut_short

    def verdict(size: int) -> str:
        if size == 0:
            return "no term"
        count = "1 term" if size == 1 else f"{size} terms"
        if size == n_steps and cut_short:
            count += " (only the end of the path, so perhaps more)"
        elif size == n_steps > 1:
            count = f"all {count} of the path"
        if size > len(curve):
            return f"{count}, too many for an estimate from these rows"
        return f"{count}, with an estimated FVR of {curve[size - 1]:.3f}"

    sizes = set(kept_by.values())
    if len(sizes) == 1:
        kept_by = {" and ".join(kept_by): sizes.pop()}
    verdicts = [f"{name} would keep {verdict(size)}." for name, size in kept_by.items()]
    return f"On the forward path, {' '.join(verdicts)}"
