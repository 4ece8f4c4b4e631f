"""From checked tables in memory to their design."""

from dataclasses import replace

import numpy as np

from .._input.inputs import Inputs
from .._input.problem import Problem
from .._support.dialects import spelled
from .design import Design, assemble, check_wide_factors, frequencies_of, require_rows


def design_in_memory(problem: Problem, given: Inputs) -> Design:
    inputs, n_dropped = problem.usable_rows(given)
    n_sets, n_rows, counts = inputs.n_sets, len(inputs.exog), problem.counts(inputs)
    n_given = len(given.exog) // n_sets
    gaps = problem.gap_counts(given.among(np.arange(n_given), 1)) if n_dropped else None
    totals = [n_rows // n_sets] if counts is None else counts.reshape(n_sets, -1).sum(axis=1)
    if min(totals) != max(totals):
        raise ValueError(f"The imputations differ in their {spelled('freq_weights')}.")
    require_rows(int(totals[0]), n_dropped, problem.intercept, gaps)
    if n_sets > 1:
        require_repeatable(problem, "imputations")
    if counts is not None:
        require_repeatable(problem, spelled("freq_weights"))
    surveys = problem.survey(inputs, frequencies_of(counts, n_sets, n_rows), counts)
    problem.terms.learn(surveys, problem.intercept)
    design = assemble(problem, problem.encode(inputs), counts, n_sets, n_given, n_dropped, gaps)
    check_wide_factors(problem.terms, design.layout, design.nobs)
    groups = problem.group_codes(inputs)
    return replace(design, index=given.index, kept=inputs.exog.rows, groups=groups)


def require_repeatable(problem: Problem, purpose: str) -> None:
    """A lag or a median would run over the rows as they are stored, which is not what they mean."""
    for variable in problem.variables:
        if not variable.evaluate.is_repeatable:
            raise ValueError(
                f"The formula's {variable.label} may depend on other rows than its own, so it does "
                f"not go with {purpose}. Add its values to the data as a column."
            )
