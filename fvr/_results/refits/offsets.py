"""The offset of new rows. statsmodels would take it to be zero."""

from typing import Any

import numpy as np
import pandas as pd

from ..._design.design import is_dask
from ..._input.problem import Problem
from ..._input.table import Table, require_same_rows, single_column
from ..._input.variables import Column
from ..._support.checks import listing
from .by_name import arrange
from .new_rows import read_rows


def _numbers(values: Any, argument: str) -> np.ndarray:
    if not isinstance(values, np.ndarray):
        raise TypeError(f"The {argument} must be numbers.")
    return values[:, 0]


def named_offset(problem: Problem, table: Table) -> np.ndarray:
    """The sum of the offsets that the fit took from its table."""
    parts = (_numbers(variable.evaluate(table).data, "offset") for variable in problem.offsets)
    return sum(parts, np.zeros(len(table)))


def one_for_each_row(
    values: Any, argument: str, n_rows: int, index: pd.Index | None, owner: str
) -> np.ndarray:
    """A single number serves for all the rows of the argument `owner`."""
    column = single_column(np.full(n_rows, values) if np.ndim(values) == 0 else values, argument)
    require_same_rows(column, n_rows, index, owner)
    return _numbers(Column(column.names)(column).data, argument)


def _read_offset(problem: Problem, exog: Any, n_rows: int) -> np.ndarray:
    sources = [name for variable in problem.offsets for name in variable.evaluate.sources]
    table = read_rows(exog, "exog", {*problem.terms.table_names, *sources}, sources)
    if not table.named or len(table) != n_rows or not set(sources) <= set(table.names):
        way_out = "" if problem.has_offset_values else ", or pass the rows' offset as offset"
        raise ValueError(
            f"The model has an offset. Give exog the columns that it needs ({listing(sources)})"
            f"{way_out}."
        )
    return named_offset(problem, table)


def rows_and_offset(
    model: Any, exog: Any, transform: bool, offset: Any
) -> tuple[np.ndarray, pd.Index | None, np.ndarray]:
    """The rows to predict for, their labels and their whole offset. None means those of the fit.

    `offset` stands for the values that the fit was given, or else for its named offsets.
    """
    if exog is None:
        if model.exog is None:
            raise ValueError("This needs the rows, which remove_data took away.")
        offset = getattr(model, "offset", None) if offset is None else offset
        values = 0.0 if offset is None else np.asarray(offset)[()]
        return model.exog, None, one_for_each_row(values, "offset", len(model.exog), None, "exog")
    exog = exog.compute() if is_dask(exog) else exog
    matrix, index = arrange(model, exog, transform)
    problem, total = model.problem, np.zeros(len(matrix))
    if offset is not None:
        labels = index if isinstance(exog, pd.DataFrame) else None
        total += one_for_each_row(offset, "offset", len(matrix), labels, "exog")
    if problem is None:
        return matrix, index, total
    if offset is None and problem.has_offset_values:
        raise ValueError(
            "The fit's offset was given as values, so pass those of the new rows as offset."
        )
    if problem.offsets and (offset is None or problem.has_offset_values):
        total += _read_offset(problem, exog, len(matrix))
    return matrix, index, total
