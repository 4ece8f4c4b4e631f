"""What every summary says about the data and the fit."""

from .._design.design import Design
from .._fit.families import ModelFit, family_of
from .._select.chosen import ChosenRecord
from .._select.path import PathRecord
from .cautions import cautions, lost_rows_caution


def data_facts(design: Design) -> list[tuple[str, object]]:
    """The opening lines of every summary."""
    descriptives = design.descriptives
    facts: list[tuple[str, object]] = [
        ("Dep. Variable", design.response_name),
        ("No. Observations", descriptives.nobs),
        ("Candidate terms", len(design.candidates)),
    ]
    if descriptives.n_dropped:
        facts.append(("Rows dropped (missing)", descriptives.n_dropped))
    if weightless := descriptives.n_given - descriptives.nobs - descriptives.n_dropped:
        facts.append(("Rows of weight zero", weightless))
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


def fit_notes(record: ChosenRecord) -> list[str]:
    trouble = [record.fit.note] if record.fit.note else []
    return [*trouble, *cautions(record), *family_of(record.design).advice()]


def path_notes(path: PathRecord) -> list[str]:
    note = path.fits.notes(path.size)[0]
    found = note, lost_rows_caution(path.design), *path.family.advice()
    return [sentence for sentence in found if sentence]
