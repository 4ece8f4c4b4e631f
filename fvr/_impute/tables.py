"""From a user's table with gaps to its imputations, one below the other."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._input.inputs import Inputs
from .._input.problem import Problem
from .._input.table import Table
from .._input.variables import Column, Variable
from .._support.dialects import setting
from .._support.memory import require_memory
from .donors import choose_donors
from .equations import RawColumn
from .outcome import Outcome


@dataclass(frozen=True)
class Imputed:
    problem: Problem
    inputs: Inputs
    rows: np.ndarray | None  # their positions in the table as given, unless they are just its own
    filled: dict[str, int]  # the number of values, by column
    original: Inputs  # the rows of one imputation, with their gaps


def _factor_sources(problem: Problem, table: Table) -> set[str]:
    """Return the columns that the formula turns into factors, as C(k) does."""
    found = set()
    for variable in problem.terms.variables:
        sources = variable.evaluate.sources
        if len(sources) == 1 and variable.evaluate.is_rowwise:
            seen = table.among(np.flatnonzero(table.column(sources[0]).notna()), 1)
            counts = variable.survey(seen).counts
            n_values = seen.column(sources[0]).nunique()
            if counts is not None and np.count_nonzero(list(counts.values())) == n_values:
                found.add(sources[0])
    return found


def _raw_column(table: Table, name: str, is_factor: bool) -> RawColumn:
    series = table.column(name)
    if not series.notna().any():
        raise ValueError(f"Column {name!r} has no values to impute from. Leave it out.")
    if series.dtype.kind in "biuf":
        values = series.to_numpy(np.float64)
        if np.isinf(values).any():
            where = table.describe_row(int(np.isinf(values).argmax()))
            raise ValueError(f"Column {name!r} has an infinite value in {where}. Correct it.")
        return RawColumn(name, values, is_factor)
    variable = Variable(name, Column([name]))
    variable.learn(variable.survey(table))  # which refuses identifiers, and numbers stored as text
    codes = pd.factorize(series)[0]
    return RawColumn(name, np.where(codes < 0, np.nan, codes), True)


def _require_gaps_unused(problem: Problem, table: Table) -> None:
    """A term such as x.isna() would find nothing once the gaps are filled."""
    for variable in problem.terms.variables:
        evaluate = variable.evaluate
        if not evaluate.inherits_gaps:
            lacking = table.incomplete_rows(np.array([*map(table.position, evaluate.sources)], int))
            if (lacking & ~evaluate.gaps(table)).any():
                raise ValueError(
                    f"The formula's {variable.label} treats missing values itself, so it does not "
                    f"go with {setting('missing', 'impute')}. Add it to the data as a column."
                )


def _each_copy(problem: Problem, inputs: Inputs) -> tuple[Problem, Inputs]:
    """Repeat counted rows, since their copies need not lack the same values."""
    counts = problem.counts(inputs)
    if counts is None:
        return problem, inputs
    size = 16.0 * counts.sum() * len(inputs.exog.names)
    require_memory(size, "Imputing each copy of the counted rows", "Drop the incomplete rows.")
    inputs = inputs.among(np.repeat(np.arange(len(counts)), counts.astype(np.intp)))
    others = {name: table for name, table in inputs.others.items() if name != "freq_weights"}
    return replace(problem, freq_weights=()), replace(inputs, others=others)


def impute(problem: Problem, inputs: Inputs, count: int, entropy: list[int]) -> Imputed:
    """Fill in the raw columns that the terms read. The rows in use must lack nothing else."""
    positions = problem.terms.source_positions(inputs.exog)
    if not inputs.exog.incomplete_rows(positions).any():
        return Imputed(problem, inputs, inputs.exog.rows, {}, inputs)
    _require_gaps_unused(problem, inputs.exog)
    problem, inputs = _each_copy(problem, inputs)
    table, n_rows = inputs.exog, len(inputs.exog)
    size = 16.0 * count * n_rows * len(table.names)
    require_memory(size, f"{count} imputations of {n_rows:,} rows", "Ask for fewer.")
    names, factors = [*map(table.name_at, positions)], _factor_sources(problem, table)
    columns = [_raw_column(table, name, name in factors) for name in names]
    outcome = Outcome.of(problem.observe(inputs), problem.family)
    sources = choose_donors(columns, outcome, problem.group_codes(inputs), count, entropy)
    stacked = inputs.among(np.tile(np.arange(n_rows), count), count)
    donors = {names[number]: rows.ravel() for number, rows in sources.items()}
    filled = stacked.map(lambda other: other, exog=stacked.exog.with_values_from(donors))
    return Imputed(problem, filled, stacked.exog.rows, table.gap_counts(positions), inputs)
