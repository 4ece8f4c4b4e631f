"""The values of a formula's variables, and the rows on which a model is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import Table, refusing_deep_nesting, require_same_rows, shortened, single_column

from .functions import Logical, Matrix, Survival, call, level_text, numbers, operate, text_factor
from .syntax import Call, Constant, Name, Node, Operation, walk

_CONSTANTS = {"pi": np.pi, "T": Logical(np.array(1.0)), "F": Logical(np.array(0.0))}


class Frame:
    """A user's data and weights. Each variable is computed once, on all rows."""

    def __init__(self, data: Any, weights: Any) -> None:
        # A later step must see the data of the fit, whatever the user has done to theirs since.
        is_shared = isinstance(data, pd.DataFrame | np.ndarray)
        self.table = Table(data.copy() if is_shared else data, "data")
        self.index = (
            pd.RangeIndex(len(self.table)) if self.table.index is None else self.table.index
        )
        self.weights = None if weights is None else self._read_weights(weights)
        self._values: dict[str, Any] = {}

    def _read_weights(self, weights: Any) -> np.ndarray:
        table, name = self.table, weights
        if not isinstance(weights, str):
            table = single_column(weights, "weights")
            require_same_rows(table, len(self.table), self.table.index, "data")
            name = table.names[0]
        column = table.column(name)
        if column.dtype.kind not in "biuf":
            raise TypeError("weights must be numbers.")
        values = column.to_numpy(np.float64, copy=True)
        if (bad := (values < 0) | np.isinf(values)).any():
            where = self.table.describe_row(bad.argmax())
            raise ValueError(f"weights must be finite and not negative, but are not in {where}.")
        return values

    def column(self, name: str) -> Any:
        column = self.table.column(name)
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.array.rename_categories(level_text)
        if column.dtype.kind not in "biuf":
            return text_factor(column)
        values = column.to_numpy(np.float64)
        if (np.abs(values - 0.5) > 0.5).any():  # spares most columns a second reading
            return values
        return Logical(values) if self.table.is_boolean(name) else values

    def _evaluate(self, node: Node) -> Any:
        if isinstance(node, Constant):
            return Logical(np.array(float(node.value))) if type(node.value) is bool else node.value
        if isinstance(node, Operation):
            return operate(node, [self._evaluate(operand) for operand in node.operands])
        if isinstance(node, Call):
            return call(node, [self._evaluate(value) for _, value in node.arguments])
        if node.name in _CONSTANTS and node.name not in self.table.positions:
            return _CONSTANTS[node.name]
        return self.column(node.name)

    @refusing_deep_nesting()
    def value(self, label: str, node: Node) -> Any:
        if label not in self._values:
            for part in walk(node):
                known = _CONSTANTS, self.table.positions
                if isinstance(part, Name) and not any(part.name in names for names in known):
                    self.table.position(shortened(part.name))  # raises, with a suggestion
            try:
                with np.errstate(all="ignore"):
                    value = self._evaluate(node)
            except ValueError as error:
                raise ValueError(f"{shortened(label)} cannot be computed: {error}.") from error
            if np.shape(getattr(value, "values", value))[:1] != (len(self.table),):
                raise ValueError(f"{shortened(label)} does not give one value for each row.")
            self._values[label] = value
        return self._values[label]

    def sample(self, variables: Mapping[str, Node]) -> "Sample":
        """The rows that are complete in these variables and in the weights."""
        values = {label: self.value(label, node) for label, node in variables.items()}
        incomplete = np.zeros(len(self.table), bool)
        for value in (*values.values(), *([] if self.weights is None else [self.weights])):
            incomplete |= gaps(value)
        rows = np.flatnonzero(~incomplete)
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        if not weights.any():
            worst = max(values, key=lambda label: gaps(values[label]).sum())
            count = gaps(values[worst]).sum()
            cause = f" {shortened(worst)} is missing in {count} of {len(self.table)} rows."
            raise ValueError(
                f"No complete row with a positive weight is left to fit.{cause if count else ''}"
            )
        return Sample(self, values, rows, weights)


def gaps(value: Any) -> np.ndarray:
    missing = pd.isna(value.values if isinstance(value, Logical | Matrix | Survival) else value)
    return missing.any(axis=1) if missing.ndim == 2 else missing


@dataclass(frozen=True)
class Sample:
    frame: Frame
    values: dict[str, Any]  # on all rows of the frame
    rows: np.ndarray
    weights: np.ndarray

    @property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.weights))

    def refuse(self, flags: np.ndarray, complaint: str) -> None:
        """Raise if any of the rows is flagged. The first such stands for {row}."""
        if flags.any():
            where = self.frame.table.describe_row(self.rows[flags.argmax()])
            raise ValueError(where.join(complaint.rsplit("{row}", 1)))

    def finite(self, label: str, values: np.ndarray) -> np.ndarray:
        """The sample's rows of a variable's vector or matrix."""
        values = values[self.rows]
        infinite = np.isinf(values).reshape(len(values), -1).any(axis=1)
        self.refuse(infinite, f"{label} is infinite in {{row}}. Correct it, or remove the row.")
        return values

    def vector(self, label: str) -> np.ndarray:
        if isinstance(self.values[label], Survival):
            raise ValueError(f"{label} is a survival time. Use coxph.")
        try:
            values = numbers(self.values[label])
        except ValueError as error:
            raise ValueError(f"{label} must be one column of numbers.") from error
        return self.finite(label, values)

    def total(self, labels: list[str]) -> np.ndarray:
        return sum(map(self.vector, labels), np.zeros(len(self.rows)))
