"""What every summary says about the data and the fit."""

from .._design.design import Design
from .._fit.families import ModelFit, family_of
from .._select.chosen import ChosenRecord
from .._select.path import PathRecord
from .cautions import cautions, lost_rows_caution

_MOST_NAMED = 8


def data_facts(design: Design) -> list[tuple[str, object]]:
    """The opening lines of every summary."""
    descriptives = design.descriptives
    facts: list[tuple[str, object]] = [
        ("Dep. Variable", design.response_name),
        ("No. Observations", descriptives.nobs),
        ("Candidate terms", len(design.candidates)),
    ]
    n_rows = design.n_counted or design.nobs
    if design.n_counted:
        facts.append(("Counted rows", n_rows))
    if descriptives.n_dropped:
        facts.append(("Rows dropped (missing)", descriptives.n_dropped))
    weightless = descriptives.n_given - n_rows - descriptives.n_dropped
    if weightless:
        facts.append(("Rows of weight zero", weightless))
    if design.groups is not None:
        facts.append(("No. Groups", design.n_groups))
    if design.n_sets > 1:
        facts.append(("Imputations", design.n_sets))
    facts += family_of(design).facts()
    if design.problem.has_offset:
        labels = [offset.label for offset in design.problem.offsets]
        facts.append(("Offset", " + ".join(labels + ["values"] * design.problem.has_offset_values)))
    if design.problem.include:
        facts.append(
            ("Forced in", ", ".join(design.terms.names[t] for t in design.problem.include))
        )
    return facts


def fit_facts(fit: ModelFit) -> list[tuple[str, object]]:
    title = family_of(fit.design).explained_title
    return [*data_facts(fit.design), (title, f"{fit.explained:.3f}")]


def imputation_notes(design: Design) -> list[str]:
    if design.n_sets == 1:
        return [] if design.imputed is None else ["No value had to be imputed."]
    notes = [
        f"The chances allow for {design.n_sets} imputations, and the coefficients are pooled over "
        "them. That assumes that values are missing at random."
    ]
    if design.imputed:
        counts = sorted(design.imputed.items(), key=lambda pair: -pair[1])
        named = ", ".join(f"{name} ({count})" for name, count in counts[:_MOST_NAMED])
        if len(counts) > _MOST_NAMED:
            named += f" and {len(counts) - _MOST_NAMED} more columns"
        notes.insert(0, f"Values imputed: {sum(design.imputed.values())}, in {named}.")
    return notes


def fit_notes(record: ChosenRecord) -> list[str]:
    trouble = [record.fit.note] if record.fit.note else []
    return [
        *imputation_notes(record.design),
        *trouble,
        *cautions(record),
        *family_of(record.design).advice(),
    ]


def path_notes(path: PathRecord) -> list[str]:
    note = path.fits.notes(path.size)[0]
    found = note, lost_rows_caution(path.design), *path.family.advice()
    return [sentence for sentence in found if sentence]
