"""What every summary says about the data."""

from .._design.design import Design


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
    if descriptives.log_weights is not None:
        facts.append(("Weights", "precision"))
    if not design.layout.intercept:
        facts.append(("Intercept", "none"))
    if design.problem.include:
        facts.append(
            ("Forced in", ", ".join(design.terms.names[t] for t in design.problem.include))
        )
    return facts
