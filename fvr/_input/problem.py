"""A model's specification, and the step from a user's rows to checked numbers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.rows import column_ranges
from .._support.checks import choice, flag, fraction
from .._support.memory import require_matrix
from .._support.threads import map_parts, row_parts
from .table import Table, require_same_rows, single_column
from .terms import Terms, terms_of_table
from .variables import Column, Survey, Variable

_LARGEST = 1e300  # sums of larger values may overflow
_LARGE_COPY = 4e6  # values
_DROP_HINT = "Fill it in, or pass missing='drop' to leave such rows out."


@dataclass(frozen=True)
class Inputs:
    """The user's data, or one partition of it. One table may play several parts."""

    exog: Table
    endog: Table
    weights: Table | None
    weights_name: str = ""

    @classmethod
    def wrap(cls, endog: Any, exog: Any, weights: Any, from_formula: bool) -> "Inputs":
        table = Table(exog, "data" if from_formula else "exog")
        response = table if from_formula else single_column(endog, "endog")
        require_same_rows(response, table.n_given, table.index, table.argument)
        if weights is None:
            return cls(table, response, None)
        if isinstance(weights, str):
            table.position(weights)
            return cls(table, response, table, weights)
        column = single_column(weights, "weights")
        for other in table, response:
            require_same_rows(column, other.n_given, other.index, other.argument)
        return cls(table, response, column, column.names[0])

    @property
    def index(self) -> pd.Index | None:
        return self.endog.index if self.exog.index is None else self.exog.index

    def restricted(self, rows: np.ndarray) -> "Inputs":
        exog, endog = self.exog.restricted(rows), self.endog.restricted(rows)
        weights = None if self.weights is None else self.weights.restricted(rows)
        return Inputs(exog, endog, weights, self.weights_name)

    def weight_values(self) -> np.ndarray | None:
        if self.weights is None:
            return None
        values = self.weights.column(self.weights_name)
        if values.dtype.kind not in "biuf":
            raise TypeError("weights must be numbers.")
        return values.to_numpy(np.float64, copy=True)


@dataclass(frozen=True)
class Encoded:
    """The rows in use: ones, the terms' columns and the response, with each column's range."""

    matrix: np.ndarray
    weights: np.ndarray | None
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Problem:
    response: Variable
    terms: Terms
    include: list[int]
    intercept: bool
    drop_missing: bool
    tol: float

    @classmethod
    def specify(
        cls,
        inputs: Inputs,
        formula: Any,
        *,
        terms: Any,
        include: Any,
        intercept: Any,
        missing: Any,
        tol: Any,
    ) -> "Problem":
        """Check the arguments against the tables' names and types; no row is read."""
        intercept = flag(intercept, "intercept")
        drop_missing = choice(missing, "missing", ("raise", "drop")) == "drop"
        tol = fraction(tol, "tol")
        left_out = inputs.weights_name if inputs.weights is inputs.exog else None
        if inputs.endog is inputs.exog:
            from .formula import read_formula

            response, model_terms, has_intercept = read_formula(formula, inputs.exog, left_out)
            model_terms = model_terms.grouped(terms)
            intercept = intercept and has_intercept
        else:
            response = Variable(inputs.endog.names[0], Column(inputs.endog.names))
            model_terms = terms_of_table(inputs.exog, left_out).grouped(terms)
        if not model_terms.names:
            raise ValueError("There are no predictors to choose from. Give at least one column.")
        forced = model_terms.find(include, "include")
        model_terms.require_margins(forced, "include")
        return cls(response, model_terms, forced, intercept, drop_missing, tol)

    def usable_rows(self, inputs: Inputs) -> tuple[Inputs, int]:
        """Leave out rows of weight zero, and incomplete ones if asked; count the latter."""
        incomplete = np.zeros(len(inputs.exog), bool)
        weights = inputs.weight_values()
        if self.drop_missing:
            plain = self.terms.plain[self.terms.plain >= 0]
            incomplete |= _incomplete_rows(inputs.endog, [self.response], plain[:0])
            incomplete |= _incomplete_rows(inputs.exog, self.terms.variables, plain)
            if weights is not None:
                incomplete |= np.isnan(weights)
        unused = incomplete
        if inputs.weights is not None and weights is not None:
            _check_weights(np.where(incomplete, 1, weights), inputs.weights)
            unused = incomplete | (weights == 0)
        if unused.any():
            inputs = inputs.restricted(np.flatnonzero(~unused))
        return inputs, int(incomplete.sum())

    def gappiest(self, inputs: Inputs) -> str:
        """A sentence on the column that lacks the most values."""
        table = inputs.exog
        gaps = {
            name: inputs.endog.column(name).isna().sum() for name in self.response.evaluate.sources
        }
        for position in self.terms.source_positions(table):
            gaps[table.name_at(position)] = table.incomplete_rows(np.array([position])).sum()
        for variable in self.response, *self.terms.variables:
            if not variable.evaluate.inherits_gaps:
                gaps[variable.label] = variable.evaluate.gaps(table).sum()
        name = max(gaps, key=gaps.__getitem__)
        return f" Column {name!r} has the most gaps: {gaps[name]}."

    def survey(self, inputs: Inputs) -> list[Survey]:
        """What `Terms.learn` needs. Gaps are named first, before a transform can spread them."""
        for variable in self.terms.variables:
            _require_complete(variable, inputs.exog)
        return [variable.survey(inputs.exog) for variable in self.terms.variables]

    def encode(self, inputs: Inputs) -> Encoded:
        shape = len(inputs.exog), int(self.terms.starts[-1]) + 1
        require_matrix(*shape)
        if not isinstance(self.response.evaluate, Column):
            _require_complete(self.response, inputs.endog)
        response = self.response.evaluate(inputs.endog).data
        if not isinstance(response, np.ndarray) or response.shape[1] != 1:
            raise ValueError(f"The response {self.response.label!r} must be one column of numbers.")
        matrix = np.empty(shape)

        def fill(part: range) -> tuple[np.ndarray, np.ndarray]:
            own = slice(part.start, part.stop)
            self.terms.write(inputs.exog.part(own), matrix[own])
            matrix[own, 0], matrix[own, -1] = 1, response[own, 0]
            return column_ranges(matrix[own])

        on_threads = inputs.exog.is_array and not self.terms.recipes and matrix.size > _LARGE_COPY
        parts = row_parts(*shape) if on_threads else [range(len(matrix))]
        lows, highs = zip(*map_parts(fill, parts), strict=True)
        low, high = functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)
        if len(matrix) and len(bad := np.flatnonzero(~(np.maximum(-low, high) < _LARGEST))):
            raise self._bad_value(inputs, matrix, bad[0])
        return Encoded(matrix, inputs.weight_values(), low, high)

    def _bad_value(self, inputs: Inputs, matrix: np.ndarray, column: int) -> ValueError:
        row = int(np.argmin(np.abs(matrix[:, column]) < _LARGEST))
        if column == matrix.shape[1] - 1:
            subject = f"The response {self.response.label!r}"
            computed = not isinstance(self.response.evaluate, Column)
            where = inputs.endog.describe_row(row)
        else:
            term = self.terms.term_of(column)
            name = self.terms.column_names(term)[column - self.terms.starts[term]]
            subject, computed = f"Column {name!r}", term in self.terms.recipes
            where = inputs.exog.describe_row(row)
        value = matrix[row, column]
        if np.isnan(value) and computed:
            return ValueError(f"{subject} is undefined (NaN) in {where}. Check its inputs there.")
        if np.isnan(value):
            return ValueError(f"{subject} has a missing value in {where}. {_DROP_HINT}")
        fault = "an infinite value" if np.isinf(value) else f"a value too large to use ({value:g})"
        return ValueError(f"{subject} has {fault} in {where}. Correct it, or remove the row.")


def _incomplete_rows(table: Table, variables: list[Variable], plain: np.ndarray) -> np.ndarray:
    incomplete = np.zeros(len(table), bool)
    sources: list[int] = []
    for variable in variables:
        if variable.evaluate.inherits_gaps:
            sources += map(table.position, variable.evaluate.sources)
        else:
            incomplete |= variable.evaluate.gaps(table)
    return incomplete | table.incomplete_rows(np.union1d(plain, np.array(sources, np.intp)))


def _require_complete(variable: Variable, table: Table) -> None:
    """Name the column that has the gap, or else the expression that makes it, as a lag does."""
    evaluator = variable.evaluate
    own = np.ones(len(table), bool) if evaluator.inherits_gaps else evaluator.gaps(table)
    suspects = {f"Column {n!r}": pd.isna(table.column(n).array) & own for n in evaluator.sources}
    if not evaluator.inherits_gaps:
        suspects[f"The formula's {variable.label}"] = own
    for subject, gaps in suspects.items():
        if gaps.any():
            where = table.describe_row(int(gaps.argmax()))
            raise ValueError(f"{subject} has a missing value in {where}. {_DROP_HINT}")


def _check_weights(weights: np.ndarray, table: Table) -> None:
    valid = np.isfinite(weights) & (weights >= 0)
    if valid.all():
        return
    row = int(valid.argmin())
    where = table.describe_row(row)
    if np.isnan(weights[row]):
        raise ValueError(f"weights has a missing value in {where}. {_DROP_HINT}")
    raise ValueError(f"weights must be finite and not negative, but {where} has {weights[row]}.")
