"""The summary of a validation."""

from collections import Counter

import numpy as np
import pandas as pd

from .._select.selection import SelectionRecord
from .._select.validation.record import ValidationRecord
from .._show.summary import Summary, significant
from .._support.dialects import spelled
from .facts import data_facts
from .model_table import few_names

_TITLES = {
    "rsquared": "R-squared",
    "rmse": "root mean squared error",
    "auc": "AUC",
    "brier": "Brier score",
    "deviance_explained": "deviance explained",
    "concordance": "concordance",
    "calibration_slope": "calibration slope",
}
_LEAST_SHARE, _MOST_OTHERS = 0.1, 8  # of the terms that were not chosen on all rows
_NOTE_ROOM = 120  # for the names in one note


def _score_text(name: str, value: float) -> str:
    if np.isnan(value):
        return "none"
    return significant(value, 4) if name == "rmse" or abs(value) >= 100 else f"{value:.3f}"


def _percent(share: float) -> str:
    """Only none and all are written as 0% and 100%."""
    return f"{np.clip(share, 0.01, 0.99) if 0 < share < 1 else share:.0%}"


def shown_terms(record: ValidationRecord, inclusion: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the chosen terms, and of the others that came in often."""
    n_chosen = len(record.chosen.terms)
    n_others = min(_MOST_OTHERS, (inclusion["share"].iloc[n_chosen:] >= _LEAST_SHARE).sum())
    return inclusion.iloc[: n_chosen + n_others if record.models else 0]


def calibrated_quantity(record: ValidationRecord) -> str:
    design, horizon = record.chosen.design, record.calibration.horizon
    if horizon is not None:
        return f"risk by time {horizon:g}"
    if design.problem.traits.is_binomial:
        return "probability"
    is_adjusted = design.problem.has_offset and design.problem.traits.is_least_squares
    return design.response_name + (" less the offset" if is_adjusted else "")


def failure_note(record: ValidationRecord) -> str:
    tallies = (
        (record.fold_failures, record.n_folds * record.n_repeats, "folds"),
        (record.subsample_failures, record.n_subsamples, "subsamples"),
    )
    parts = [f"{len(failed)} of {count} {name}" for failed, count, name in tallies if failed]
    cause = Counter(record.fold_failures + record.subsample_failures).most_common(1)[0][0]
    return (
        f"The selection failed in {' and '.join(parts)}, which are left out, so the rest may look "
        f"too good. The commonest cause: {cause}"
    )


def _model_note(models: pd.DataFrame) -> str:
    own = models["share"][models["is_chosen"]].sum()
    note = f"The whole model came back in {_percent(own)} of the subsamples"
    if len(models) > 1:
        note += f", which chose {len(models)} different models"
    best = models.iloc[0]
    if best["share"] > own:
        names = few_names(list(best["terms"]), _NOTE_ROOM) if best["size"] else "no term"
        return f"{note}. The most frequent ({_percent(best['share'])}) has {names}."
    return f"{note}."


def _score_notes(record: ValidationRecord, scores: pd.DataFrame) -> list[str]:
    chosen, design = record.chosen, record.chosen.design
    notes = [
        "apparent: on the rows that chose the model. validated: on held-out rows, with the whole "
        "selection repeated without them. Report the validated scores. They tend to be a little "
        "pessimistic, since each fold has fewer rows."
    ]
    if record.unit_name != "rows":
        notes.append(f"The {record.unit_name} stay whole, so the scores are for new ones.")
    if design.n_sets > 1:
        notes.append(
            "Imputations have seen the held-out responses, so only rows that are complete in a "
            f"fold's terms are scored: {np.isfinite(record.predictions).mean():.0%} of the rows."
        )
    if design.n_sets > 1 and design.imputed_rows is None:
        notes.append(
            "The original table was not given, so a value on which all imputations agree counts as "
            "observed. With gaps in factors or yes/no columns, that can flatter the scores."
        )
    if scores["validated"].isna().any():
        notes.append(
            "none: no fold had held-out rows to compare, or predictions that differ between them, "
            "or else the predictions separate the outcomes."
        )
    if isinstance(chosen, SelectionRecord) and chosen.is_screened:
        notes.append(
            "The screening of the candidates is not repeated, so even the validated scores are too "
            f"good. Give all the columns, in place of {spelled('n_candidates')}."
        )
    if record.n_troubled:
        notes.append(
            f"In {record.n_troubled} of the folds the fit was separated or did not converge. Their "
            "predictions are extreme, and are scored as they are."
        )
    return notes


def validation_summary(
    record: ValidationRecord, scores: pd.DataFrame, inclusion: pd.DataFrame, models: pd.DataFrame
) -> Summary:
    facts = [
        *data_facts(record.chosen.rows.design),
        ("Folds x repeats", f"{record.n_folds} x {record.n_repeats}"),
        ("Subsamples of 80%", record.n_subsamples),
    ]
    table = pd.DataFrame({"score": [_TITLES[name] for name in scores.index]})
    for column, values in scores.items():
        table[column] = [_score_text(*pair) for pair in zip(scores.index, values, strict=True)]
    shown = shown_terms(record, inclusion)
    is_chosen = np.arange(len(shown)) < len(record.chosen.terms)
    stability = {
        "term": shown.index.tolist(),
        "in the model": np.where(is_chosen, "yes", "no"),
        "chosen": [_percent(share) for share in shown["share"]],
        "it or a stand-in": np.where(
            is_chosen, [_percent(share) for share in shown["share_with_stand_ins"]], ""
        ),
    }
    notes = _score_notes(record, scores)
    if record.models:
        notes.append(_model_note(models))
    if record.fold_failures or record.subsample_failures:
        notes.append(failure_note(record))
    appendix = Summary("Stability in the Subsamples", [], pd.DataFrame(stability), [], n_left=1)
    return Summary("Validation", facts, table, notes, n_left=1, appendix=appendix)
