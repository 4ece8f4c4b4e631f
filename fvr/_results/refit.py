"""The least-squares fit of one chosen model, in the user's units."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._design.design import Design, LocalRows, is_dask
from .._design.reduced import ReducedDesign
from .._input.table import Table
from .._support.checks import warn


def column_names(design: Design, terms: Sequence[int]) -> list[str]:
    """The name of the ones, and of the columns of `terms`."""
    names = [name for term in terms for name in design.terms.column_names(term)]
    intercept = design.terms.intercept_name
    while intercept in names:
        intercept += "_"
    return [intercept, *names]


def unscale_coef(design: Design, columns: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """From coefficients on the kernels' columns, along the last axis, to the user's units."""
    scale, shift = design.units.scale, design.units.shift
    raw = coef * scale[columns]
    if design.layout.intercept:
        raw[..., 0] += shift[-1] - coef @ shift[columns]
    return raw / scale[-1]


class Refit:
    """The forced terms and the first `size` terms of `reduced`, without aliased columns."""

    def __init__(self, reduced: ReducedDesign, size: int) -> None:
        self.design = design = reduced.design
        subset = reduced.subset()
        for term in range(size):
            subset.add(reduced.n_forced + term)
        self.terms = reduced.all_terms[: reduced.n_forced + size]
        self.positions = subset.columns  # among the ones and the columns of `terms`
        self.columns = reduced.columns[self.positions]
        names = column_names(design, self.terms)
        self.names = [names[position] for position in self.positions]
        self.params = unscale_coef(design, self.columns, subset.coef)
        self.inverse = subset.inverse
        self.ssr = design.unscale_ssr(subset.ssr)
        self.has_constant = subset.spans(0)
        self.total_squares = design.unscale_ssr(total_squares(reduced))

    def _covariance_root(self) -> np.ndarray:
        root = self.inverse * self.design.units.scale[self.columns, None]
        if self.design.layout.intercept:
            root[0] -= self.design.units.shift[self.columns] @ self.inverse
        return root

    @cached_property
    def results(self) -> Any:
        from .statsmodels import results_from_rows, results_from_summary

        root = self._covariance_root()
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
            from .._design.dask import predict_lazily

            return predict_lazily(self, new_data)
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


def total_squares(reduced: ReducedDesign) -> np.ndarray:
    """The uncentred and the centred sum of squares of the response."""
    ones, shifted = reduced.matrix[:, 0], reduced.matrix[:, -1]
    uncentred = shifted + ones * reduced.design.units.shift[-1]
    centred = shifted - ones * (ones @ shifted / (ones @ ones))
    return np.array([uncentred @ uncentred, centred @ centred])
