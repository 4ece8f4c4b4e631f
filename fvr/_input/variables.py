"""A variable that needs encoding: a factor, or the value of an expression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._support.checks import listing
from .._support.dialects import setting, spelled
from .._support.pickles import Stored
from .table import Table

_IDENTIFIER_SHARE = 0.8  # distinct texts per row
_FEW_LEVELS = 10  # are taken for a factor, however small the table
_UNSEEN = -2


@dataclass
class Values:
    """A variable on some rows: numbers under labels, or one categorical or text column."""

    data: np.ndarray | pd.Series
    labels: Sequence[str] = ()
    contrast: Any = None  # a formulaic contrast; treatment coding if None


class Evaluator(Protocol):
    sources: list[str]

    @property
    def is_rowwise(self) -> bool:
        """Whether each row's value surely depends on that row alone."""

    @property
    def is_repeatable(self) -> bool:
        """Whether new rows surely get the values that they would have had in the fit."""

    @property
    def inherits_gaps(self) -> bool:
        """Whether its value is missing in just the rows where one of its sources is."""

    @property
    def subtracts(self) -> bool:
        """Whether it takes a difference, which may turn dates into a duration."""

    def gaps(self, table: Table) -> np.ndarray:
        """Which rows have no value. An undefined one, such as log(-1), is a fault and no gap."""

    def __call__(self, table: Table) -> Values: ...


@dataclass
class Column(Stored):
    """The evaluator that looks up one column."""

    sources: list[str]
    is_rowwise = is_repeatable = inherits_gaps = True
    subtracts = False

    def gaps(self, table: Table) -> np.ndarray:
        return table.incomplete_rows(np.array([table.position(self.sources[0])]))

    def __call__(self, table: Table) -> Values:
        (name,) = self.sources
        if table.is_array:
            return Values(table.numbers(table.position(name))[:, None].astype(np.float64), [name])
        return series_values(table.column(name), name)


def series_values(series: pd.Series, label: str) -> Values:
    if series.dtype.kind in "biuf":
        return Values(series.to_numpy(np.float64, na_value=np.nan)[:, None], [label])
    return Values(series)


@dataclass
class Survey:
    """What a variable's encoding depends on. Surveys of parts of the rows add up."""

    labels: Sequence[str] = ()
    counts: dict[Any, int] | None = None  # rows of each level
    declared: bool = False  # a categorical, whose levels have an order of their own
    contrast: Any = None

    def __add__(self, other: "Survey") -> "Survey":
        if self.counts is None or other.counts is None:
            return other if self.counts is None else self
        levels = {**self.counts, **other.counts}
        counts = {level: self.counts.get(level, 0) + other.counts.get(level, 0) for level in levels}
        same_levels = self.declared and list(self.counts) == list(other.counts)
        counts = counts if same_levels else _sorted(counts)
        return Survey((), counts, self.declared, self.contrast)


@dataclass(eq=False)
class Variable(Stored):
    label: str
    evaluate: Evaluator
    levels: list[Any] | None = None
    labels: Sequence[str] = ()
    coding: np.ndarray | None = field(default=None, repr=False)  # None for treatment coding
    is_text: bool = False  # a factor that the user has not declared one
    shares: np.ndarray | None = field(default=None, repr=False)  # of the rows, by level

    def survey(self, table: Table, frequencies: np.ndarray | None = None) -> Survey:
        values = self.evaluate(table)
        if isinstance(values.data, np.ndarray):
            return Survey(values.labels)
        declared = isinstance(values.data.dtype, pd.CategoricalDtype)
        codes, levels = self._codes(values.data)
        tally = np.bincount(codes + 1, frequencies, len(levels) + 1)[1:]
        counts = dict(zip(levels, tally.tolist(), strict=True))
        return Survey((), counts if declared else _sorted(counts), declared, values.contrast)

    def _codes(self, series: pd.Series) -> tuple[np.ndarray, list[Any]]:
        """Each row's position among the levels, or -1."""
        if isinstance(series.dtype, pd.CategoricalDtype):
            return series.array.codes.astype(np.intp), series.dtype.categories.tolist()
        try:
            codes, levels = pd.factorize(series)
        except TypeError as error:
            raise TypeError(f"Column {self.label!r} holds lists or other containers.") from error
        return codes, levels.tolist()

    def learn(self, survey: Survey) -> None:
        """Fix the columns. Levels without rows are left out."""
        if survey.counts is None:
            self.labels = survey.labels
            return
        counts = {level: count for level, count in survey.counts.items() if count}
        if not survey.declared:
            _require_factor_like(counts, self.label)
        self.levels = levels = list(counts)
        self.is_text = not survey.declared
        self.shares = np.array(list(counts.values())) / sum(counts.values())
        if survey.contrast is None or len(levels) < 2:
            self.labels = [f"{self.label}[T.{level}]" for level in levels[1:]]
            return
        matrix = survey.contrast.get_coding_matrix(levels)
        template = survey.contrast.get_factor_format(levels, True)
        self.coding = matrix.to_numpy(np.float64)
        self.labels = [template.format(name=self.label, field=name) for name in matrix.columns]

    def column_names(self, every_level: bool) -> Sequence[str]:
        if every_level and self.levels is not None:
            return [f"{self.label}[{level}]" for level in self.levels]
        return self.labels

    def encode(self, table: Table, every_level: bool, unseen: str = "raise") -> np.ndarray:
        """Return the variable's columns on these rows, with NaN where its value is missing."""
        data = self.evaluate(table).data
        if self.levels is None:
            if isinstance(data, np.ndarray):
                return data
            raise ValueError(f"{self.label!r} held numbers in the fit, but here it holds text.")
        series = pd.Series(data[:, 0]) if isinstance(data, np.ndarray) else data
        local_codes, seen = self._codes(series)
        known = {level: code for code, level in enumerate(self.levels)}
        codes = np.array([*(known.get(level, _UNSEEN) for level in seen), -1])[local_codes]
        is_new = codes == _UNSEEN
        if is_new.any():
            self._require_same_type([level for level in seen if level not in known])
        if is_new.any() and unseen == "raise":
            raise ValueError(
                f"{self.label!r} has the level {seen[local_codes[is_new][0]]!r}, which the fit "
                f"never saw. The known levels are {listing(self.levels)}. The chosen model's "
                f"predict can go on, with {setting('unseen', 'average')} or "
                f"{setting('unseen', 'nan')}."
            )
        if every_level or self.coding is None:
            block = (codes[:, None] == np.arange(not every_level, len(known))).astype(np.float64)
        else:
            block = self.coding[codes]
        block[codes < 0] = np.nan
        if is_new.any() and unseen == "average":
            block[is_new] = self._mean_row(every_level)
        return block

    def _require_same_type(self, new_levels: list[Any]) -> None:
        """The text "1" is no new level beside the number 1, but a column that was read amiss."""
        by_text = {str(level).removesuffix(".0"): level for level in self.levels or ()}
        for level in new_levels:
            known = by_text.get(str(level).removesuffix(".0"), level)
            if isinstance(known, str) != isinstance(level, str):
                raise ValueError(
                    f"{self.label!r} has {level!r} here, but had {known!r} in the fit. One is text "
                    "and the other is not, so convert the column."
                )

    def _mean_row(self, every_level: bool) -> np.ndarray:
        """Return the mean of a factor's columns over the rows of the fit."""
        if self.shares is None:
            raise ValueError(
                f"An earlier version of fvr saved this fit, without the sizes of the levels of "
                f"{self.label!r}. Fit again, or pass {setting('unseen', 'nan')}."
            )
        if every_level:
            return self.shares
        return self.shares[1:] if self.coding is None else self.shares @ self.coding


def _way_out() -> str:
    declare = spelled("make it one with .astype('category')")
    return f"If it really is a factor, {declare}."


def require_no_label(variable: Variable, n_rows: int) -> None:
    """Text with fewer than two rows to a level fits noise, and crowds out the real predictors."""
    n_levels = len(variable.levels or ())
    if variable.is_text and n_levels > max(_FEW_LEVELS, n_rows / 2):
        raise ValueError(
            f"Column {variable.label!r} looks like a label: it has {n_levels} different values in "
            f"{n_rows} rows, and would use up the degrees of freedom. Drop it, or join its rare "
            f"levels. {_way_out()}"
        )


def _sorted(counts: dict[Any, int]) -> dict[Any, int]:
    try:
        levels = sorted(counts)
    except TypeError:
        levels = sorted(counts, key=str)
    return {level: counts[level] for level in levels}


def _is_number(level: Any) -> bool:
    text = str(level).replace(",", ".")
    try:
        return math.isfinite(float(text)) and "_" not in text
    except ValueError:
        return False


def _require_factor_like(counts: dict[Any, int], name: str) -> None:
    """Text becomes a factor only if it looks neither like numbers nor like row names."""
    words = [level for level in counts if not _is_number(level)]
    n_rows = round(sum(counts.values()))
    if not words:
        raise ValueError(
            f"Column {name!r} holds numbers stored as text. "
            f"Convert it with pandas.to_numeric. {_way_out()}"
        )
    if len(counts) - len(words) >= 2 * len(words):
        raise ValueError(
            f"Column {name!r} holds numbers mixed with the text {listing(words, 3)}. "
            "Correct those values, or mark them as missing, and convert it to numbers. "
            + _way_out()
        )
    if len(counts) > _IDENTIFIER_SHARE * n_rows:
        raise ValueError(
            f"Column {name!r} looks like an identifier: it has {len(counts)} different values in "
            f"{n_rows} rows. {spelled('Drop it, or make it the index.')} {_way_out()}"
        )
