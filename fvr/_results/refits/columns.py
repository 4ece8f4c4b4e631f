"""The columns of a chosen model, and how new rows become them. Any family may use this."""

import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._design.design import Design, is_dask
from ..._input.table import Table
from ..._input.terms import Terms
from ..._support.checks import listing, warn
from ..._support.pickles import Stored
from .new_rows import has_text_labels, is_numbered, read_rows

# One row for each new row and one column for each coefficient, and the rows' labels if any.
Arranged = tuple[np.ndarray, pd.Index | None]


@dataclass(frozen=True, eq=False)
class ModelColumns(Stored):
    """It holds no rows. Without `terms`, only columns under `names` can be read."""

    names: list[str]
    intercept: bool  # whether the first column holds the ones
    terms: Terms | None = None
    chosen: Sequence[int] = ()
    # Each column's place among the ones and all the columns of `chosen`; aliased ones are absent.
    positions: np.ndarray = field(default_factory=lambda: np.empty(0, np.intp))
    # For each aliased place, which columns it is a combination of. If it is absent, any may be.
    aliases: dict[int, np.ndarray] = field(default_factory=dict)
    # Columns of the data that share a name with a coefficient, but hold something else.
    namesakes: frozenset[str] = frozenset()
    spreads: np.ndarray = field(default_factory=lambda: np.empty(0))  # each column's range

    @classmethod
    def of(
        cls,
        design: Design,
        chosen: Sequence[int],
        positions: np.ndarray,
        names: list[str],
        aliases: dict[int, np.ndarray] | None = None,
    ) -> "ModelColumns":
        terms = design.terms
        intercept = bool(len(positions) and positions[0] == 0)
        namesakes = set(names).intersection(terms.table_names) - set(_sources(terms, chosen))
        if intercept and names[0] in namesakes and _holds_ones(design, names[0]):
            namesakes.remove(names[0])
        in_design = np.concatenate([[0], terms.columns(chosen)])[positions]
        spreads = design.descriptives.high[in_design] - design.descriptives.low[in_design]
        return cls(
            names, intercept, terms, chosen, positions, aliases or {}, frozenset(namesakes), spreads
        )

    def table_of(self, new_data: Any) -> Table:
        """Rows in the form of the fit's data. Only unnamed columns go by position."""
        assert self.terms is not None
        expected = self.terms.table_names
        table = read_rows(new_data, "new_data", set(expected), self._sources())
        is_flat = not table.named and np.ndim(new_data) == 1 and len(expected) > 1
        if is_flat and has_text_labels(new_data) and self.terms.named:
            table = Table(new_data.to_frame().T, "new_data")
        elif is_flat:
            table = Table([list(new_data)], "new_data")
        if not table.named or not (self.terms.named or set(table.names) & set(expected)):
            if len(table.names) != len(expected):
                raise ValueError(
                    f"new_data has {len(table.names)} columns, but the fit had {len(expected)}. "
                    "Give all of them in their order, or a data frame with their names."
                )
            table = table.renamed(expected)
        self._require_same_numbering(table)
        return table

    def from_exog(self, exog: Any, transform: bool = True) -> Arranged:
        """From what statsmodels' `predict` takes: data, or the model's own columns.

        Unnamed columns are the model's own, in the order of `names`.
        """
        if is_dask(exog):
            exog = exog.compute()
        if isinstance(exog, numbers.Real):
            exog = [exog]
        terms = self.terms if transform else None
        own = self.names[self.intercept :]
        sources = own if terms is None else self._sources()
        known = set(own).union(terms.table_names if terms else ())
        if self.intercept and has_text_labels(exog):
            known.add(self.names[0])
        table = read_rows(exog, "exog", known, sources)
        is_flat = len(table.names) == 1 and table.names[0] not in known and np.ndim(exog) == 1
        if is_flat and has_text_labels(exog) and len(self.names) > 1:
            table = Table(exog.to_frame().T, "exog")
        elif is_flat or not table.named:
            return self._by_position(exog, transform)

        has_own = set(own) <= set(table.names)
        has_sources = terms is not None and set(sources) <= set(table.names)
        if is_numbered(exog, table) and self._is_unlabelled(table, has_own or has_sources):
            return self._by_position(exog, transform)
        self._require_same_numbering(table)
        is_ambiguous = bool(self.namesakes.intersection(own)) or len(set(own)) < len(own)
        if terms is not None and (not has_own or (has_sources and is_ambiguous)):
            if not has_sources:
                absent = next(name for name in sources if name not in table.positions)
                raise ValueError(
                    f"exog has no column {absent!r}. Give the columns of the data that the model "
                    f"uses ({listing(sources)}), or one for each name in params."
                )
            return self.encode(table), table.index
        return self._pick(table, transform), table.index

    def moving_together(self, with_factors: bool) -> list[str]:
        """Return the variables that fill several columns, so that none of those can move alone."""
        if self.terms is None:
            return []
        uses = Counter(name for term in self.chosen for name in set(self.terms.sources(term)))
        blocks = [
            variable.label
            for variable in self.terms.variables_of(self.chosen)
            if len(variable.labels) > 1 and (with_factors or variable.levels is None)
        ]
        return list(dict.fromkeys([*(name for name in uses if uses[name] > 1), *blocks]))

    def _sources(self) -> list[str]:
        assert self.terms is not None
        return _sources(self.terms, self.chosen)

    def _require_same_numbering(self, table: Table) -> None:
        if self.terms is None or self.terms.named or "x0" in self.terms.table_names:
            return
        if table.names == [f"x{j}" for j in range(len(self.terms.table_names))]:
            raise ValueError(
                f"The columns of {table.argument} count from x0, but those of the fit count from "
                "x1. Rename them."
            )

    def _is_unlabelled(self, table: Table, names_match: bool) -> bool:
        """Whether columns 0, 1, ... are a wrapped array, though the fit may have had such names."""
        if not names_match or len(self.names) == self.intercept:
            return not names_match
        if not self.intercept or len(table.names) != len(self.names):
            return False
        if not table.numeric[0] or not len(table) or (table.numbers(0) != 1).any():
            return False
        if self.terms is not None and len(table.names) != len(self.terms.table_names):
            return True
        if self.names[1:] == table.names[1:]:
            return True  # both readings agree
        raise ValueError(
            "The numbered columns of exog could be those of the data, or those of params in their "
            "order. Pass exog.rename(columns=str) for the first, or exog.to_numpy() for the second."
        )

    def _by_position(self, exog: Any, transform: bool) -> Arranged:
        if np.ma.isMaskedArray(exog):
            exog = np.ma.filled(exog.astype(np.float64), np.nan)
        try:
            matrix = np.asarray(exog, np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"exog must be a table with named columns, or numbers for {listing(self.names)}."
            ) from error
        width = max(len(self.names), 1)
        is_column = matrix.ndim == 1 and width == 1
        matrix = matrix[:, None] if is_column else np.atleast_2d(matrix)
        if matrix.shape[1] != width or (transform and self._looks_like_data(matrix)):
            raise ValueError(
                f"exog has no column names, so it must hold the {width} columns of params in their "
                f"order: {listing(self.names)}. Name the columns, or use the predict method of "
                "the chosen model, which takes all the columns of the data."
            )
        if isinstance(exog, pd.Series) and not is_column:
            return matrix, pd.Index([exog.name or 0])
        return matrix, exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None

    def _looks_like_data(self, matrix: np.ndarray) -> bool:
        """As wide as the data, with no ones in front; zeros there would be a contrast."""
        if self.terms is None or matrix.shape[1] != len(self.terms.table_names):
            return False
        first = matrix[:, 0]
        return self.intercept and not np.isin(first[~np.isnan(first)].round(9), (0, 1)).all()

    def _pick(self, table: Table, transform: bool) -> np.ndarray:
        matrix = np.ones((len(table), len(self.names)))
        for place, name in enumerate(self.names):
            is_given = name in table.positions and not (transform and name in self.namesakes)
            if place == 0 and self.intercept and not is_given:
                continue
            values = table.column(name)
            if values.dtype.kind not in "biuf" and not _are_numeric_levels(values):
                raise ValueError(f"{name!r} held numbers in the fit, but here it holds text.")
            matrix[:, place] = values.to_numpy(np.float64, na_value=np.nan)
        return matrix

    def encode(self, table: Table, unseen: str = "raise") -> np.ndarray:
        terms = self.terms
        assert terms is not None
        matrix = np.ones((len(table), 1 + len(terms.columns(self.chosen))))
        terms.write(table, matrix, np.array(self.chosen, np.intp), unseen)
        for variable in terms.variables_of(self.chosen):
            if not variable.evaluate.is_repeatable:
                warn(
                    f"{variable.label} is computed afresh on the new rows. If it uses a statistic "
                    "such as a mean, that is not the fit's: use center(), scale() or a column."
                )
        return matrix[:, self.positions]


def _are_numeric_levels(values: pd.Series) -> bool:
    dtype = values.dtype
    return isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype.kind in "biuf"


def _sources(terms: Terms, chosen: Sequence[int]) -> list[str]:
    """The columns of the data that these terms read."""
    plain = [terms.table_names[terms.plain[term]] for term in chosen if terms.plain[term] >= 0]
    read = [name for variable in terms.variables_of(chosen) for name in variable.evaluate.sources]
    return list(dict.fromkeys(plain + read))


def _holds_ones(design: Design, name: str) -> bool:
    terms, ranges = design.terms, design.descriptives
    is_that = terms.plain == terms.table_names.index(name)
    columns = terms.starts[:-1][is_that]
    return bool(len(columns)) and ranges.low[columns[0]] == 1 == ranges.high[columns[0]]
