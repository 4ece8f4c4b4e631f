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
from .columns import ModelColumns
from .offsets import named_offset, one_for_each_row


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
        eta += named_offset(self.problem, table)
        if offset is not None:
            eta += one_for_each_row(offset, "offset", table.n_given, table.index, "new_data")
        with np.errstate(over="ignore"):
            predictions = eta if self.mean is None else self.mean(eta)
        if table.index is None:
            return predictions
        return pd.Series(predictions, table.index, name=self.problem.response_name)
