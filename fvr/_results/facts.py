"""What every summary says about the data."""

from .._design.design import Design
from .._fit.families import family_of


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
