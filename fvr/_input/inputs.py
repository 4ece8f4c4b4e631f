"""The tables that a call passes, checked to have the same rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .families import traits_of
from .table import Table, require_same_rows, single_column

# The arguments with a value for each row that hold no term, in the order that `Inputs.wrap` takes.
BY_ROW = "offset", "strata", "groups", "freq_weights"
_ADVICE_ON_PAIRS = (
    " For times and events pass family='cox', and for successes and failures family='binomial'."
)


@dataclass(frozen=True)
class Inputs:
    """The user's data, or one partition of it. One table may play several parts."""

    exog: Table
    endog: Table
    weights: Table | None
    weights_name: str = ""
    others: dict[str, Table] = field(default_factory=dict)  # by argument, if given as values

    @classmethod
    def wrap(
        cls,
        endog: Any,
        exog: Any,
        weights: Any,
        from_formula: bool,
        family: str | None = None,
        offset: Any = None,
        strata: Any = None,
        groups: Any = None,
        freq_weights: Any = None,
    ) -> "Inputs":
        table = Table(exog, "data" if from_formula else "exog")
        response = table if from_formula else _response_table(endog, family)
        require_same_rows(response, table.n_given, table.index, table.argument)
        given = {"weights": weights, "offset": offset, "strata": strata}
        given |= {"groups": groups, "freq_weights": freq_weights}
        others = {
            argument: Table(values, argument)
            if argument == "strata"
            else single_column(values, argument)
            for argument, values in given.items()
            if values is not None and not column_names(values, argument, table)
        }
        for column in others.values():
            for other in table, response:
                require_same_rows(column, other.n_given, other.index, other.argument)
        if isinstance(weights, str):
            return cls(table, response, table, weights, others)
        own = others.pop("weights", None)
        return cls(table, response, own, "" if own is None else own.names[0], others)

    @property
    def index(self) -> pd.Index | None:
        return self.endog.index if self.exog.index is None else self.exog.index

    @property
    def n_sets(self) -> int:
        return self.exog.n_sets

    def map(self, change: Callable[[Table], Table], exog: Table | None = None) -> "Inputs":
        """Change each table. If `exog` is given, it replaces the predictors' table instead."""
        changed = {id(self.exog): change(self.exog) if exog is None else exog}

        def once(table: Table) -> Table:
            return changed[id(table)] if id(table) in changed else change(table)

        weights = None if self.weights is None else once(self.weights)
        others = {argument: once(table) for argument, table in self.others.items()}
        return Inputs(once(self.exog), once(self.endog), weights, self.weights_name, others)

    def among(self, rows: np.ndarray, n_sets: int | None = None) -> "Inputs":
        """Return some of the rows in use, which are those of so many imputations."""
        return self.map(lambda table: table.among(rows, n_sets or self.n_sets))

    def weight_values(self) -> np.ndarray | None:
        if self.weights is None:
            return None
        values = self.weights.column(self.weights_name)
        if values.dtype.kind not in "biuf":
            raise TypeError("weights must be numbers.")
        return values.to_numpy(np.float64, copy=True)


def column_names(value: Any, argument: str, table: Table) -> list[str]:
    """The columns that an argument names; none if it holds the values themselves."""
    names = [value] if isinstance(value, str) else []
    is_texts = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    if argument == "strata" and is_texts and len(value) != table.n_given:
        names = list(value)
    for name in names:
        table.position(name)
    return names


def _response_table(endog: Any, family: str | None) -> Table:
    traits = traits_of(family)
    if traits.pair is None or isinstance(endog, str):
        return single_column(endog, "endog", _ADVICE_ON_PAIRS)
    names = list(traits.pair.columns)
    if isinstance(endog, tuple) and len(endog) == 2 and np.ndim(endog[0]) == 1:
        endog = dict(zip(names, endog, strict=True))
    table = Table(endog, "endog")
    if len(table.names) == 2:
        return table if table.named else table.renamed(names)
    if traits.is_survival:
        raise ValueError(
            "For family='cox', endog must have two columns, time and event, "
            f"but it has {len(table.names)}."
        )
    return single_column(endog, "endog")
