"""A model's specification, and the step from a user's rows to checked numbers."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.rows import column_ranges
from .._support.checks import choice, flag, fraction
from .._support.dialects import setting, spelled
from .._support.memory import require_matrix, require_memory
from .._support.pickles import Stored
from .._support.threads import map_parts, row_parts
from .checked import (
    LARGEST,
    check_weights,
    from_written_times,
    incomplete_rows,
    measure,
    offset_values,
    require_complete,
    require_duration,
    unusable,
)
from .families import FAMILIES, FamilyTraits
from .inputs import BY_ROW, Inputs, column_names
from .narrow import Matrix, narrow_matrix
from .responses import Response, rows_of, strata_of
from .specification import lookups, settle_family, specify_tables
from .table import Table
from .terms import Terms
from .variables import Column, Survey, Variable

_MOST_OBSERVATIONS = 1e15  # whole numbers are exact up to here
_LARGE_COPY = 4e6  # values


@dataclass(frozen=True)
class Observed(Stored):
    """What a likelihood needs of the rows in use, beside the matrix."""

    response: Response
    offset: np.ndarray | None
    strata: np.ndarray | None  # codes from 0
    stratum_labels: np.ndarray | None = None  # by code

    def take(self, rows: np.ndarray | slice) -> "Observed":
        offset, strata = rows_of(self.offset, rows), rows_of(self.strata, rows)
        return Observed(self.response.take(rows), offset, strata, self.stratum_labels)


@dataclass(frozen=True)
class Encoded:
    """The rows in use: ones, the terms' columns and the response, with each column's range."""

    matrix: Matrix
    weights: np.ndarray | None
    low: np.ndarray
    high: np.ndarray
    observed: Observed | None  # None for least squares


@dataclass(frozen=True)
class Problem(Stored):
    response: Variable
    terms: Terms
    include: list[int]
    intercept: bool
    drop_missing: bool
    tol: float
    family: str = "gaussian"
    second: Variable | None = None  # of the response: the failures, or the events
    offsets: tuple[Variable, ...] = ()  # of the predictors' table
    strata: tuple[Variable, ...] = ()
    has_offset_values: bool = False  # whether an offset came apart from that table
    groups: tuple[Variable, ...] = ()  # at most one, of the predictors' table
    freq_weights: tuple[Variable, ...] = ()  # the same
    ties: str = "efron"  # or "breslow"
    response_title: str | None = None  # if a front end has a name of its own for the response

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
        family: str | None = None,
        offset: Any = None,
        strata: Any = None,
        groups: Any = None,
        freq_weights: Any = None,
        ties: Any = "efron",
        imputation: Sequence[str] = (),
    ) -> "Problem":
        """Check the arguments against the tables' names and types; no row is read.

        `imputation` names the columns that only tell imputations and their rows apart.
        """
        intercept = flag(intercept, "intercept")
        drop_missing = choice(missing, "missing", ("raise", "drop", "impute")) == "drop"
        tol = fraction(tol, "tol")
        offset_names = column_names(offset, "offset", inputs.exog)
        strata_names = column_names(strata, "strata", inputs.exog)
        group_names = column_names(groups, "groups", inputs.exog)
        count_names = column_names(freq_weights, "freq_weights", inputs.exog)
        left_out = [*offset_names, *strata_names, *group_names, *count_names, *imputation]
        left_out += [inputs.weights_name] if inputs.weights is inputs.exog else []
        if inputs.endog is inputs.exog:
            from .formula import read_formula

            parts = read_formula(formula, inputs.exog, left_out)
        else:
            parts = specify_tables(inputs, left_out)
        traits = settle_family(family, parts, bool(parts.strata) or strata is not None)
        ties = choice(ties, "ties", ("efron", "breslow"))
        if ties != "efron" and not traits.is_survival:
            raise ValueError(
                f"{setting('ties', ties)} applies to Cox models only, and this family is "
                f"{traits.name}."
            )
        if parts.groups and groups is not None and group_names != [parts.groups[0].label]:
            raise ValueError(f"Give cluster() in the formula or {spelled('groups')}, but not both.")
        model_terms = parts.terms.grouped(terms)
        if not model_terms.names:
            raise ValueError("There are no predictors to choose from. Give at least one column.")
        forced = model_terms.find(include, "include")
        model_terms.require_margins(forced, "include")
        # The baseline hazard plays the intercept's part, so a factor always loses a level there.
        intercept = (intercept and parts.intercept) or traits.is_survival
        return cls(
            *(parts.response, model_terms, forced, intercept, drop_missing, tol, traits.name),
            second=parts.second,
            offsets=parts.offsets + lookups(offset_names),
            strata=parts.strata + lookups(strata_names),
            has_offset_values="offset" in inputs.others,
            groups=parts.groups or lookups(group_names),
            freq_weights=lookups(count_names),
            ties=ties,
        )

    @property
    def traits(self) -> FamilyTraits:
        return FAMILIES[self.family]

    @property
    def response_name(self) -> str:
        if self.response_title is not None:
            return self.response_title
        if self.second is None or self.traits.pair is None:
            return self.response.label
        return f"{self.traits.pair.function}({self.response.label}, {self.second.label})"

    @property
    def has_offset(self) -> bool:
        return bool(self.offsets) or self.has_offset_values

    def _responses(self, inputs: Inputs) -> list[tuple[Variable, Table]]:
        return [(part, inputs.endog) for part in (self.response, self.second) if part is not None]

    def beside(self, argument: str, inputs: Inputs) -> list[tuple[Variable, Table]]:
        """The variables of an argument that holds no term, each with its table."""
        named = self.offsets if argument == "offset" else getattr(self, argument)
        pairs = [(variable, inputs.exog) for variable in named]
        table = inputs.others.get(argument)
        if table is not None:
            names = table.names if table.named else [argument] * len(table.names)
            columns = zip(names, table.names, strict=True)
            pairs += [(Variable(label, Column([name])), table) for label, name in columns]
        return pairs

    def _all_but_terms(self, inputs: Inputs) -> list[tuple[Variable, Table]]:
        beside = [pair for argument in BY_ROW for pair in self.beside(argument, inputs)]
        return [*self._responses(inputs), *beside]

    def usable_rows(self, inputs: Inputs, to_impute: bool = False) -> tuple[Inputs, int]:
        """Leave out rows that count for nothing, and incomplete ones if asked; count the latter.

        Rows whose terms are to be imputed need all else. A row goes from every imputation or none.
        """
        incomplete = np.zeros(len(inputs.exog), bool)
        weights = inputs.weight_values()
        if self.drop_missing or to_impute:
            plain = self.terms.plain[self.terms.plain >= 0]
            for variable, table in self._all_but_terms(inputs):
                incomplete |= incomplete_rows(table, [variable], plain[:0])
            if not to_impute:
                incomplete |= incomplete_rows(inputs.exog, self.terms.variables, plain)
            if weights is not None:
                incomplete |= np.isnan(weights)
        unused = incomplete | self._without_trials(inputs)
        if inputs.weights is not None and weights is not None:
            check_weights(np.where(incomplete, 1, weights), inputs.weights)
            unused |= weights == 0
        if self.beside("freq_weights", inputs):
            others = np.flatnonzero(~unused)
            unused[others] = self.counts(inputs.among(others, 1)) == 0
        if inputs.n_sets > 1:
            unused = np.tile(unused.reshape(inputs.n_sets, -1).any(axis=0), inputs.n_sets)
            incomplete = np.logical_or.reduce(incomplete.reshape(inputs.n_sets, -1))
        if unused.any():
            inputs = inputs.among(np.flatnonzero(~unused))
        return inputs, int(incomplete.sum())

    def counts(self, inputs: Inputs) -> np.ndarray | None:
        """Return how many times each row counts, if that was given."""
        pairs = self.beside("freq_weights", inputs)
        if not pairs:
            return None
        column = measure(*pairs[0], "The frequency weight")
        if not isinstance(column.values, np.ndarray):
            raise TypeError(f"{spelled('freq_weights')} must be numbers.")
        counts = column.values.round()
        column.require(
            (np.abs(column.values - counts) < 1e-6) & (counts >= 0),
            "says how many times each row counts, so it must hold whole numbers from 0",
            f" Give sampling or precision weights as {spelled('weights')}.",
        )
        if counts.sum() > _MOST_OBSERVATIONS:
            raise ValueError(f"The counts in {column.label!r} add up to more than 1e15.")
        return counts

    def group_codes(self, inputs: Inputs) -> np.ndarray | None:
        """Return each row's group, numbered in order of appearance, if groups were given."""
        pairs = self.beside("groups", inputs)
        if not pairs:
            return None
        variable, table = pairs[0]
        codes, labels = pd.factorize(table.column(variable.evaluate.sources[0]))
        if (codes < 0).any():
            where = table.describe_row(int(codes.argmin()))
            raise unusable(f"The group {variable.label!r}", np.nan, where, computed=False)
        if len(labels) < 2:
            raise ValueError(f"{spelled('groups')} must hold at least two groups, and not one.")
        return codes

    def _without_trials(self, inputs: Inputs) -> np.ndarray | bool:
        if self.second is None or not self.traits.is_binomial:
            return False
        counts = [variable.evaluate(table).data for variable, table in self._responses(inputs)]
        if any(np.ndim(part) != 2 for part in counts):
            return False
        return np.count_nonzero(np.hstack(counts), axis=1) == 0

    @property
    def response_sources(self) -> list[str]:
        parts = [self.response] if self.second is None else [self.response, self.second]
        return [name for part in parts for name in part.evaluate.sources]

    @property
    def variables(self) -> list[Variable]:
        """All that may be computed."""
        second = [] if self.second is None else [self.second]
        return [self.response, *second, *self.offsets, *self.strata, *self.terms.variables]

    def gap_counts(self, inputs: Inputs, of_terms: bool = True) -> dict[str, int]:
        """Return how many values each column in use lacks, if it lacks any."""
        gaps, pairs = {}, self._all_but_terms(inputs)
        if of_terms:
            gaps = inputs.exog.gap_counts(self.terms.plain[self.terms.plain >= 0])
            pairs += [(variable, inputs.exog) for variable in self.terms.variables]
        for variable, table in pairs:
            if variable.evaluate.inherits_gaps:
                sources = [table.position(name) for name in variable.evaluate.sources]
                gaps |= table.gap_counts(np.array(sources, np.intp))
            else:
                count = int(variable.evaluate.gaps(table).sum())
                if count:
                    gaps[variable.label] = count
        if inputs.weights is not None:
            gaps |= inputs.weights.gap_counts(
                np.array([inputs.weights.position(inputs.weights_name)])
            )
        return gaps

    def survey(
        self,
        inputs: Inputs,
        frequencies: np.ndarray | None = None,
        counts: np.ndarray | None = None,
    ) -> list[Survey]:
        """What `Terms.learn` needs. Gaps are named first, before a transform can spread them."""
        for variable in self.terms.variables:
            require_complete(variable, inputs.exog, is_predictor=True)
        if counts is not None:
            self._learn_from_copies(inputs, counts)
        return [variable.survey(inputs.exog, frequencies) for variable in self.terms.variables]

    def _learn_from_copies(self, inputs: Inputs, counts: np.ndarray) -> None:
        """Let transforms such as `bs` find their knots and centres among the repeated rows."""
        pairs = [(variable, inputs.exog) for variable in self.terms.variables]
        for variable, table in *self._all_but_terms(inputs), *pairs:
            if not variable.evaluate.is_rowwise:
                what = f"Finding {variable.label} on the repeated rows"
                require_memory(200.0 * counts.sum(), what, "Add its values to the data as columns.")
                variable.evaluate(
                    table.among(np.repeat(np.arange(len(counts)), counts.astype(int)), 1)
                )

    def encode(self, inputs: Inputs) -> Encoded:
        observed = self.observe(inputs)
        response, is_gaussian = observed.response.y, self.traits.is_least_squares
        if is_gaussian and observed.offset is not None:
            response = response - observed.offset
        narrow = narrow_matrix(self.terms, inputs.exog, response)
        matrix, low, high = (
            self._doubles(inputs, response) if narrow is None else (narrow, *narrow.ranges())
        )
        bad = np.flatnonzero(~(np.maximum(-low, high) < LARGEST))
        if len(matrix) and len(bad):
            raise self._bad_value(inputs, matrix, bad[0])
        return Encoded(
            matrix, observed.response.weights, low, high, None if is_gaussian else observed
        )

    def _doubles(
        self, inputs: Inputs, response: np.ndarray
    ) -> tuple[Matrix, np.ndarray, np.ndarray]:
        """Return the matrix, and the least and the greatest value of each column."""
        shape = len(inputs.exog), int(self.terms.starts[-1]) + 1
        require_matrix(*shape, self._way_to_fit(*shape))
        matrix = np.empty(shape)

        def fill(part: range) -> tuple[np.ndarray, np.ndarray]:
            own = slice(part.start, part.stop)
            self.terms.write(inputs.exog.part(own), matrix[own])
            matrix[own, 0], matrix[own, -1] = 1, response[own]
            return column_ranges(matrix[own])

        on_threads = inputs.exog.is_array and not self.terms.recipes and matrix.size > _LARGE_COPY
        parts = row_parts(*shape) if on_threads else [range(len(matrix))]
        lows, highs = zip(*map_parts(fill, parts), strict=True)
        return matrix, functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)

    def _way_to_fit(self, n_rows: int, n_columns: int) -> str:
        """Say what would make the matrix small enough."""
        widths = np.diff(self.terms.starts)
        if widths.max() > n_columns / 2:
            return (
                f"{self.terms.names[widths.argmax()]!r} alone has {widths.max():,} columns. Join "
                "its levels or leave it out, or if it labels related rows, give it as "
                f"{spelled('groups')}."
            )
        if self.traits.is_least_squares and n_rows > n_columns:
            return "Use fewer columns, or pass a Dask array or DataFrame with shorter partitions."
        return "Use fewer rows or columns."

    def observe(self, inputs: Inputs) -> Observed:
        if self.traits.is_survival:
            require_duration(self.response, inputs.endog)
        first, *others = (measure(*pair, "The response") for pair in self._responses(inputs))
        second = others[0] if others else None
        if self.traits.is_survival:
            first = from_written_times(first, self.response, inputs.endog)
        response = self.traits.read(first, second, inputs.weight_values())
        offsets = [offset_values(*pair) for pair in self.beside("offset", inputs)]
        labels = [measure(*pair, "The stratum") for pair in self.beside("strata", inputs)]
        offset = np.sum(offsets, axis=0) if offsets else None
        return Observed(response, offset, *strata_of(labels))

    def _bad_value(self, inputs: Inputs, matrix: Matrix, column: int) -> ValueError:
        values = matrix[:, column]
        row = int(np.argmin(np.abs(values) < LARGEST))
        if column == matrix.shape[1] - 1:
            return ValueError("The response less its offset is too large to use. Rescale both.")
        term = self.terms.term_of(column)
        name = self.terms.column_names(term)[column - self.terms.starts[term]]
        where, computed = inputs.exog.describe_row(row), term in self.terms.recipes
        return unusable(f"Column {name!r}", values[row], where, computed, True)
