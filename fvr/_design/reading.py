"""From a user's arguments to a design: in memory, on Dask, or of several imputations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._impute.tables import impute
from .._input import imputations
from .._input.containers import unwrap
from .._input.families import family_name
from .._input.inputs import BY_ROW, Inputs
from .._input.problem import Problem
from .._support.checks import whole_number
from .._support.dialects import setting, spelled
from .._support.seeds import draw_entropy
from .design import Design, is_dask, refuse_on_dask, require_rows
from .in_memory import design_in_memory, require_repeatable

N_IMPUTATIONS = 20


@dataclass(frozen=True)
class Imputing:
    """The arguments that only `fvr.select` has."""

    column: Any = None  # that numbers the imputations in a long table
    count: Any = N_IMPUTATIONS
    rng: Any = None


def read_design(
    response: Any,
    exog: Any,
    from_formula: bool,
    options: dict[str, Any],
    imputing: Imputing | None = None,
) -> Design:
    """`response` is the formula or `endog`. Imputations are refused unless `imputing` is given."""
    options = {**options, "family": family_name(options["family"])}
    _check_imputing(exog, options["missing"], imputing)
    weights = options.pop("weights")
    if is_dask(exog):
        from .dask import design_on_dask

        return design_on_dask(response, exog, weights, from_formula, options)
    given = {"endog": response, "weights": weights, **{name: options[name] for name in BY_ROW}}
    given = {name: value.compute() if is_dask(value) else value for name, value in given.items()}
    n_sets = len(exog) if imputations.is_list_of_tables(exog) else 1
    if imputations.is_list_of_tables(exog):
        n_rows = unwrap(exog[0], "data").data.shape[0]
        exog = imputations.stack_tables(exog, "data" if from_formula else "exog")
        for name, values in given.items():
            given[name] = imputations.for_each_set(values, name, n_sets, n_rows)
    response, weights, *by_row = given.values()
    inputs = Inputs.wrap(response, exog, weights, from_formula, options["family"], *by_row)
    if imputing is not None and imputing.column is not None:
        columns = imputations.bookkeeping_columns(inputs.exog, imputing.column)
        problem = Problem.specify(inputs, response, **options, imputation=columns)
        return _of_long_table(problem, inputs, imputing.column)
    problem = Problem.specify(inputs, response, **options)
    if n_sets > 1:
        return design_in_memory(problem, inputs.among(np.arange(len(inputs.exog)), n_sets))
    if imputing is not None and options["missing"] == "impute":
        return _after_imputing(problem, inputs, imputing)
    return design_in_memory(problem, inputs)


def _check_imputing(exog: Any, missing: Any, imputing: Imputing | None) -> None:
    impute = setting("missing", "impute")
    is_list, is_asked = imputations.is_list_of_tables(exog), str(missing) == "impute"
    is_long = imputing is not None and imputing.column is not None
    ways = {"A list of imputations": is_list, spelled("imputation"): is_long, impute: is_asked}
    used = [way for way, is_used in ways.items() if is_used]
    if used and imputing is None:
        raise ValueError(
            f"{used[0]} is for the direct choice of {spelled('fvr.select')} alone, and not for "
            "paths, searches or splits."
        )
    if len(used) > 1:
        raise ValueError(f"{used[0]} and {used[1]} are two ways to get imputations. Use one.")
    if used and (is_dask(exog) or (is_list and any(map(is_dask, exog)))):
        refuse_on_dask(used[0])
    if imputing is not None:
        count = whole_number(imputing.count, "n_imputations", 2)
        if count != N_IMPUTATIONS and not is_asked:
            raise ValueError(f"n_imputations applies to {impute} only.")


def _of_long_table(problem: Problem, inputs: Inputs, column: str) -> Design:
    stacked, original = imputations.split_long(inputs, column)
    design = design_in_memory(problem, stacked)
    if original is None:
        return design
    assert stacked.exog.rows is not None
    assert design.kept is not None
    first_set = pd.Index(stacked.exog.rows[: len(original.exog)])
    in_use = original.among(first_set.get_indexer(design.kept[: design.n_rows // design.n_sets]))
    return replace(
        design, imputed=problem.gap_counts(original), imputed_rows=_rows_with_gaps(problem, in_use)
    )


def _rows_with_gaps(problem: Problem, inputs: Inputs) -> dict[int, np.ndarray]:
    """Return those of each term, and under -1 those of the response."""
    needs = [(-1, inputs.endog, problem.response_sources)]
    terms = range(len(problem.terms.names))
    needs += [(term, inputs.exog, problem.terms.sources(term)) for term in terms]
    found = {}
    for term, table, names in needs:
        lacking = table.incomplete_rows(np.array([*map(table.position, names)], np.intp))
        if lacking.any():
            found[term] = np.flatnonzero(lacking)
    return found


def _after_imputing(problem: Problem, given: Inputs, imputing: Imputing) -> Design:
    inputs, n_dropped = problem.usable_rows(given, to_impute=True)
    gaps = problem.gap_counts(given, of_terms=False) if n_dropped else None
    require_rows(len(inputs.exog), n_dropped, problem.intercept, gaps)
    require_repeatable(problem, setting("missing", "impute"))
    imputed = impute(problem, inputs, int(imputing.count), draw_entropy(imputing.rng))
    design = design_in_memory(imputed.problem, imputed.inputs)
    n_given, is_counted = len(given.exog), bool(problem.beside("freq_weights", inputs))
    descriptives = replace(design.descriptives, n_given=n_given, n_dropped=n_dropped, gaps=gaps)
    return replace(
        design,
        descriptives=descriptives,
        index=given.index,
        kept=imputed.rows,
        imputed=imputed.filled,
        made_imputations=True,
        imputed_rows=_rows_with_gaps(problem, imputed.original),
        n_copied=len(inputs.exog) if is_counted and imputed.filled else None,
    )
