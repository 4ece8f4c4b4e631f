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
from ..._input.table import Table
from ..._support.checks import warn
from ..._support.dialects import spelled
from .columns import ModelColumns
from .offsets import named_offset, one_for_each_row

_LARGEST_EXPONENT = 708  # beyond it, a double loses digits or overflows


@dataclass(frozen=True)
class Predictor:
    """It holds no rows, so it is light to send to a cluster."""

    columns: ModelColumns
    basis: Basis
    problem: Problem
    mean: Callable[[np.ndarray], np.ndarray] | None = None  # of the linear predictor
    unseen: str = "raise"

    def __call__(self, new_data: Any, offset: Any) -> Any:
        if is_dask(new_data) and offset is None:
            from ..._design.dask import map_rows

            self._check_offset(offset)
            return map_rows(
                partial(self._predict, offset=None), new_data, self.problem.response_name
            )
        return self._predict(new_data, offset)

    def _check_offset(self, offset: Any) -> None:
        if (offset is None) == self.problem.has_offset_values:
            raise ValueError(
                "The fit's offset was given as values, so pass those of the new rows as offset."
                if offset is None
                else "offset applies only if the fit's was given as values, and not by name."
            )

    def linear(self, new_data: Any, offset: Any) -> tuple[np.ndarray, Table]:
        """Return the linear predictor with its offset, and the rows as they were read."""
        self._check_offset(offset)
        table = self.columns.table_of(new_data.compute() if is_dask(new_data) else new_data)
        eta = self.basis.predict(self.columns.encode(table, self.unseen))
        eta += named_offset(self.problem, table)
        if offset is not None:
            eta += one_for_each_row(offset, "offset", table.n_given, table.index, "new_data")
        return eta, table

    def _predict(self, new_data: Any, offset: Any) -> Any:
        eta, table = self.linear(new_data, offset)
        if self.problem.traits.is_survival:
            warn_of_overflow(eta, spelled("predict(times=)"))
        with np.errstate(over="ignore"):
            predictions = eta if self.mean is None else self.mean(eta)
        if table.index is None:
            return predictions
        return pd.Series(predictions, table.index, name=self.problem.response_name)


def warn_of_overflow(log_hazard: np.ndarray, way_out: str) -> None:
    if (np.isfinite(log_hazard) & (np.abs(log_hazard) > _LARGEST_EXPONENT)).any():
        warn(
            "Some hazards overflow to 0 or infinity, since they are relative to a row whose "
            "columns are all zero, which is far from these rows. Centre a column such as a "
            f"calendar year, as in I(year - 2000), or use {way_out}."
        )
