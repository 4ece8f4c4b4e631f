"""A chosen model's predictions for new rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._design.design import is_dask
from ..._fit.basis import Basis
from ..._input.problem import Problem
from ..._input.table import Table, require_same_rows, single_column
from ..._input.variables import Column
from .columns import ModelColumns


@dataclass(frozen=True)
class Predictor:
    """It holds no rows, so it is light to send to a cluster."""

    columns: ModelColumns
    basis: Basis
    problem: Problem
    mean: Callable[[np.ndarray], np.ndarray] | None = None  # of the linear predictor

    def __call__(self, new_data: Any, offset: Any) -> Any:
        if (offset is None) == self.problem.has_offset_values:
            raise ValueError(
                "The fit's offset was given as values, so pass those of the new rows as offset."
                if offset is None
                else "offset applies only if the fit's was given as values, and not by name."
            )
        if is_dask(new_data) and offset is None:
            from ..._design.dask import map_rows

            return map_rows(
                partial(self._predict, offset=None), new_data, self.problem.response_name
            )
        return self._predict(new_data.compute() if is_dask(new_data) else new_data, offset)

    def _predict(self, new_data: Any, offset: Any) -> Any:
        table = self.columns.table_of(new_data)
        eta = self.basis.predict(self.columns.encode(table))
        for variable in self.problem.offsets:
            eta += _numbers(variable.evaluate(table).data)
        if offset is not None:
            eta += _given_offset(offset, table)
        with np.errstate(over="ignore"):
            predictions = eta if self.mean is None else self.mean(eta)
        if table.index is None:
            return predictions
        return pd.Series(predictions, table.index, name=self.problem.response_name)


def _numbers(values: Any) -> np.ndarray:
    if not isinstance(values, np.ndarray):
        raise TypeError("The offset must be numbers.")
    return values[:, 0]


def _given_offset(offset: Any, table: Table) -> np.ndarray:
    column = single_column(
        np.full(len(table), offset) if np.ndim(offset) == 0 else offset, "offset"
    )
    require_same_rows(column, table.n_given, table.index, "new_data")
    return _numbers(Column(column.names)(column).data)
