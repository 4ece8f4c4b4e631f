"""Models on Dask arrays and DataFrames.

Each partition goes through the same steps as a table in memory, and only summaries come back.
"""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np

from .._input.families import traits_of
from .._input.inputs import Inputs
from .._input.problem import Problem
from .._input.variables import Survey
from .._support.threads import single_blas_thread
from .blocks import aligned_blocks, is_array, whole_rows, without_rows
from .design import (
    Descriptives,
    Design,
    check_wide_factors,
    describe,
    lay_out,
    refuse_on_dask,
    require_rows,
    typical_values,
)
from .levels import PartitionSurvey, categories_read, total_surveys
from .partitions import SummedBatch
from .rows import Combine, LocalRows, Splits, Summarise, Units

_FAN_IN = 4  # summaries combined by one task


def _on_partition(
    task: Callable[..., Any], problem: Problem, from_formula: bool, number: int, *parts: Any
) -> Any:
    """Run a task on the usable rows of one partition's response, predictors and weights."""
    response, exog, weights = parts
    try:
        given = Inputs.wrap(response, exog, weights, from_formula)
        with single_blas_thread():
            return task(problem, given, *problem.usable_rows(given))
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"In partition {number}: {error}") from None


def _survey(problem: Problem, given: Inputs, inputs: Inputs, n_dropped: int) -> PartitionSurvey:
    surveys = problem.survey(inputs) if len(inputs.exog) else None
    return PartitionSurvey(surveys, categories_read(problem.terms.variables, given.exog), n_dropped)


def _describe(problem: Problem, given: Inputs, inputs: Inputs, n_dropped: int) -> Descriptives:
    gaps = problem.gap_counts(given) if n_dropped else None
    if len(inputs.exog):
        return describe(problem.encode(inputs), len(given.exog), n_dropped, gaps)
    nothing = np.empty(0)
    return Descriptives(0, len(given.exog), n_dropped, None, nothing, nothing, nothing, gaps)


def _summarise(
    summarise: Summarise, units: Units, offset: int, nobs: int, problem: Problem, *rows: Any
) -> Any:
    data = problem.encode(rows[1])
    if len(data.matrix) != nobs:
        raise ValueError("The rows have changed since the model was made. Make it again.")
    return summarise(LocalRows(data.matrix, data.weights, units, offset))


@dataclass(frozen=True)
class _Partitions:
    parts: Sequence[tuple[Any, Any, Any]]
    problem: Problem
    from_formula: bool

    def apply(self, task: Callable[..., Any], number: int) -> Any:
        call = functools.partial(_on_partition, task, self.problem, self.from_formula, number)
        return dask.delayed(call, pure=False)(*self.parts[number])

    def collect(self, task: Callable[..., Any]) -> Sequence[Any]:
        return dask.compute(*(self.apply(task, number) for number in range(len(self.parts))))


@dataclass(frozen=True)
class DaskRows:
    partitions: _Partitions
    counts: list[int]  # of the rows in use
    units: Units

    def batch(self, splits: Splits, numbers: range) -> SummedBatch:
        return SummedBatch(self.reduce, splits, numbers)

    def reduce(self, summarise: Summarise, combine: Combine) -> Any:
        """A fixed tree of sums, so the result does not depend on which worker is first."""
        offsets = np.cumsum([0, *self.counts]).tolist()
        level = [
            self.partitions.apply(
                functools.partial(_summarise, summarise, self.units, offsets[i], count), i
            )
            for i, count in enumerate(self.counts)
            if count
        ]
        while len(level) > 1:
            groups = [level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN)]
            level = [dask.delayed(combine, pure=False)(group) for group in groups]
        return level[0].compute()


def design_on_dask(
    response: Any, exog: Any, weights: Any, from_formula: bool, options: dict[str, Any]
) -> Design:
    """`response` is the formula or `endog`."""
    _require_least_squares(options["family"])
    if not isinstance(options["offset"], str | None):
        raise ValueError("With Dask data, offset must be the name of one of its columns.")
    for argument in "groups", "freq_weights":
        if options[argument] is not None:
            refuse_on_dask(argument)
    empty = Inputs.wrap(
        without_rows(response), without_rows(exog), without_rows(weights), from_formula
    )
    problem = Problem.specify(empty, response, **options)
    _require_least_squares(problem.family)
    if problem.groups:
        refuse_on_dask("cluster()")
    for variable in problem.response, *problem.offsets, *problem.terms.variables:
        if not variable.evaluate.is_rowwise:
            raise ValueError(
                f"The formula's {variable.label} may depend on other rows than its own, so it "
                "needs all rows in memory. Add its values to the Dask data as columns."
            )
    blocks = aligned_blocks(exog, endog=response, weights=weights)
    triples = zip(blocks["endog"], blocks["exog"], blocks["weights"], strict=True)
    partitions = _Partitions(list(triples), problem, from_formula)

    surveys: list[Survey] = []
    if problem.terms.variables:
        answers = partitions.collect(_survey)
        if all(answer.surveys is None for answer in answers):
            require_rows(0, sum(answer.n_dropped for answer in answers), problem.intercept)
        surveys = total_surveys(problem.terms.variables, answers)
    problem.terms.learn(surveys, problem.intercept)
    parts = partitions.collect(_describe)
    descriptives = _total(parts, problem.intercept)
    units, layout = lay_out(problem, descriptives)
    check_wide_factors(problem.terms, layout, descriptives.nobs)
    source = DaskRows(partitions, [part.nobs for part in parts], units)
    return Design(problem, descriptives, units, layout, source)


def _require_least_squares(family: str | None) -> None:
    if not traits_of(family).is_least_squares:
        raise ValueError(
            f"family={family!r} needs all rows in memory, so it does not work on Dask data. Call "
            ".compute() first; joblib's Dask back end can still spread the splits over a cluster."
        )


def _total(parts: Sequence[Descriptives], intercept: bool) -> Descriptives:
    filled = [part for part in parts if part.nobs]
    counts = np.array([part.nobs for part in filled])
    n_dropped = sum(part.n_dropped for part in parts)
    gaps = dict(sum((Counter(part.gaps) for part in parts), Counter[str]()))
    require_rows(int(counts.sum()), n_dropped, intercept, gaps)
    logs = [part.log_weights for part in filled if part.log_weights is not None]
    # Each partition has a say in the typical values by its share of the rows.
    voters = np.searchsorted(counts.cumsum(), np.linspace(0, counts.sum(), 101)[1:-1])
    return Descriptives(
        nobs=int(counts.sum()),
        n_given=sum(part.n_given for part in parts),
        n_dropped=n_dropped,
        log_weights=sum(logs) if logs else None,
        low=np.min([part.low for part in filled], axis=0),
        high=np.max([part.high for part in filled], axis=0),
        typical=typical_values(np.array([filled[voter].typical for voter in voters])),
        gaps=gaps,
    )


def map_rows(function: Callable[[Any], Any], data: Any, name: str) -> Any:
    """A lazy column of the numbers that `function` gives for each row."""
    function(without_rows(data))  # a missing column shows now, and not in a task
    if not is_array(data):
        return data.map_partitions(function, meta=(name, float))
    dropped = 1 if data.ndim == 2 else None
    return whole_rows(data).map_blocks(function, drop_axis=dropped, meta=np.empty(0))
