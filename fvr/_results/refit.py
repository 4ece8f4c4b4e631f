"""One chosen model: its statsmodels results, and its predictions for new rows."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._design.design import is_dask
from .._design.rows import LocalRows
from .._fit.least_squares import LeastSquaresFit
from .._input.table import Table
from .._support.checks import warn


class Refit(LeastSquaresFit):
    @cached_property
    def results(self) -> Any:
        from .statsmodels import results_from_rows, results_from_summary

        root = self.covariance_root()
        source = self.design.source
        if not isinstance(source, LocalRows):
            return results_from_summary(self, root)
        rows = np.arange(self.design.nobs)
        basis = source.kernel().take(rows, self.columns) @ self.inverse
        return results_from_rows(self, source, root, basis)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "results"}

    def predict(self, new_data: Any) -> Any:
        if is_dask(new_data):
            from .._design.dask import map_rows

            light = copy.copy(self)
            light.design = replace(self.design, source=None, index=None, kept=None)
            return map_rows(light.predict, new_data, self.design.response_name)
        table = self._table(new_data)
        terms = self.design.terms
        matrix = np.ones((len(table), 1 + len(terms.columns(self.terms))))
        terms.write(table, matrix, np.array(self.terms, np.intp))
        predictions = matrix[:, self.positions] @ self.params
        for variable in terms.variables_of(self.terms):
            # A comparison would turn a missing value into False.
            sources = np.array([table.position(n) for n in variable.evaluate.sources], np.intp)
            predictions[table.incomplete_rows(sources)] = np.nan
            if not variable.evaluate.is_repeatable:
                warn(
                    f"{variable.label} is computed afresh on the new rows. If it uses a statistic "
                    "such as a mean, that is not the fit's: use center(), scale() or a column."
                )
        if table.index is None:
            return predictions
        return pd.Series(predictions, table.index, name=self.design.response_name)

    def _table(self, new_data: Any) -> Table:
        """New rows under the names of the fit. Only unnamed columns are matched by position."""
        terms = self.design.terms
        expected = terms.table_names
        if isinstance(new_data, pd.Series) and new_data.index.astype(str).isin(expected).any():
            new_data = pd.DataFrame([new_data.to_dict()], index=[new_data.name or 0])
        elif isinstance(new_data, dict) and all(np.ndim(v) == 0 for v in new_data.values()):
            new_data = {name: [value] for name, value in new_data.items()}
        table = Table(new_data, "new_data")
        if not table.named and np.ndim(new_data) == 1 and len(expected) > 1:
            table = Table([list(new_data)], "new_data")
        if table.named and (terms.named or set(table.names) & set(expected)):
            return table
        if len(table.names) != len(expected):
            raise ValueError(
                f"new_data has {len(table.names)} columns, but the fit had {len(expected)}. "
                "Give all of them in their order, or a data frame with their names."
            )
        return table.renamed(expected)
