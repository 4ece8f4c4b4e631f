"""From cells of text to numbers, dates, truth values or the levels of a factor."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import warn
from .._support.notes import tell
from . import doubts
from .column import Cells
from .dates import are_spans_of_years, days, is_iso_date, parse_dates, sure_date
from .numerals import clean, names_currency, number, same_number

# "None" and "-" can be levels of a factor, so they are gaps only among numbers.
_GAPS = {"", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "\\n"}
_GAPS_AMONG_NUMBERS = {"none", "missing", "n.a.", "#nv", ".", "?", "-", "--", "\u2013", "\u2014"}
_SPREADSHEET_ERRORS = {"#div/0!", "#name?", "#null!", "#num!", "#ref!", "#value!"}
_TRUTH = {"true": 1.0, "false": 0.0}
_LONG_COLUMN = 200  # rows


@dataclass(frozen=True)
class CellFormat:
    """What the user has said about the cells."""

    decimal: str | None
    gaps: Sequence[str] | None  # replace the usual spellings of missing
    categorical: Sequence[str]
    date_format: str | None
    codes: Sequence[str] = ()  # columns of which the formula, or --groups, makes a factor
    is_typed: bool = False  # the file itself tells numbers from text
    trusts_text: bool = False  # the file declares its missing values, so NA may be a level
    precision: Mapping[str, float] = field(default_factory=dict)  # as the file declares it

    @property
    def sure_gaps(self) -> list[str]:
        return ["", *(["NA"] if self.gaps is None else self.gaps)]


def is_gap(text: str) -> bool:
    return text.lower() in _GAPS


def read_column(column: pd.Series, decimal: str, form: CellFormat) -> pd.Series:
    is_factor = column.name in form.categorical
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.astype("category") if is_factor else column.dt.to_timestamp()
    dates = None if is_factor else _in_given_format(column, form)
    if dates is not None:
        return dates
    if column.dtype.kind == "f" and decimal == "." and form.decimal is None and not form.is_typed:
        doubts.warn_if_grouped_by_points(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories
        return column.cat.remove_categories([x for x in levels if str(x) in (form.gaps or ())])
    if column.dtype.kind not in "OS":
        if column.dtype.kind == "c":
            raise ValueError(
                f"Column {column.name!r} holds complex numbers. Leave it out with --exclude."
            )
        if column.dtype.kind in "iuf" and form.gaps:
            codes = [number(clean(gap), decimal) for gap in form.gaps]
            column = column.mask(column.isin(_as_stored(codes, column, form)))
        return column.astype("category") if is_factor else column
    is_measured = not is_factor and column.name not in form.codes
    numbers = _plain_numbers(column, decimal, form) if is_measured else None
    if numbers is not None:
        return numbers
    return _read_cells(Cells(column), decimal, form)


def _as_stored(codes: list[float | None], column: pd.Series, form: CellFormat) -> list[float]:
    """Return the codes, and what becomes of them in a column of less than double precision."""
    exact = [code for code in codes if code is not None]
    precision = form.precision.get(str(column.name))
    if precision is not None:
        return exact + [_cut_off(code, column, precision) for code in exact]
    if form.is_typed and column.dtype.kind == "f":
        # A column of doubles may well have been converted from singles.
        is_single = column.dtype.itemsize == 4
        with np.errstate(over="ignore"):
            return exact + [float(np.float32(code)) for code in exact if is_single or code % 1]
    return exact


def _cut_off(code: float, column: pd.Series, precision: float) -> float:
    """Return the column's value that may be `code` without its last bits, or else `code`."""
    if code.is_integer() and abs(code) * precision <= 2:
        return code
    shares = column / code
    shares = shares[shares.between(1 - precision, 1)]
    return float(column[shares.idxmax()]) if len(shares) else code


def _plain_numbers(column: pd.Series, decimal: str, form: CellFormat) -> pd.Series | None:
    """A short cut for a long column that is text only because of gaps such as NaN or a point."""
    if len(column) < _LONG_COLUMN or form.gaps or pd.api.types.infer_dtype(column) != "string":
        return None
    pattern = rf"[-+]?(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    if not column.iloc[:_LONG_COLUMN].str.fullmatch(pattern, na=False).any():
        return None
    is_plain = column.str.fullmatch(pattern, na=False).to_numpy(bool)
    gaps = _GAPS | _GAPS_AMONG_NUMBERS if form.gaps is None else _GAPS
    if not all(clean(cell).lower() in gaps for cell in column[~is_plain].dropna().unique()):
        return None
    texts = column[is_plain]
    texts = texts if decimal == "." else texts.str.replace(decimal, ".")
    numbers = np.full(len(column), np.nan)
    numbers[is_plain] = texts.to_numpy(object).astype(np.float64)
    return pd.Series(numbers, column.index, name=column.name, copy=False)


def as_factor(column: pd.Series) -> pd.Series:
    """Gaps make floats of whole numbers, which should not show in the levels' names."""
    factor = column.astype("category")
    levels = factor.cat.categories
    if levels.dtype.kind == "f" and all(x.is_integer() and abs(x) < 2**53 for x in levels):
        return factor.cat.rename_categories(levels.astype(np.int64))
    return factor


def _number(cell: Any, decimal: str) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if isinstance(cell, int | float) and abs(cell) < 1e308:
        return float(cell)
    return number(cell, decimal) if isinstance(cell, str) else number(str(cell), ".")


def _read_cells(cells: Cells, decimal: str, form: CellFormat) -> pd.Series:
    is_factor, texts = cells.name in form.categorical, cells.texts
    if form.gaps is None:
        gaps = {i for i, text in enumerate(texts) if text.lower() in _GAPS}
        maybe_gaps = {i for i, text in enumerate(texts) if text.lower() in _GAPS_AMONG_NUMBERS}
    else:
        gaps, maybe_gaps = {i for i, text in enumerate(texts) if text in form.sure_gaps}, set()
    words = [i for i in range(len(texts)) if i not in gaps and i not in maybe_gaps]
    numbers = [None if i in gaps else _number(x, decimal) for i, x in enumerate(cells.values)]
    is_code = cells.name in form.codes
    strays = [i for i in words if numbers[i] is None or (is_code and names_currency(texts[i]))]
    # --na keeps a region called NA, and must leave the gaps in columns of numbers as they are.
    if not is_factor and len(strays) < len(words) and all(is_gap(texts[i]) for i in strays):
        words, strays = [i for i in words if numbers[i] is not None], []
    if not strays:
        twins = same_number([texts[i] for i in words], decimal) if is_code else None
        if twins:
            warn(
                f"Column {cells.name!r} has the codes {' and '.join(twins)}. They are kept apart; "
                "if they are one, write them alike."
            )
            order = dict.fromkeys(text for _, text in sorted((numbers[i], texts[i]) for i in words))
            kept = [text if text in order else None for text in texts]
            return cells.spread(kept, pd.CategoricalDtype(list(order)))
        if not is_factor:
            return _numbers(cells, words, numbers, decimal, form)
        gaps |= maybe_gaps
    elif not is_factor and (
        not is_code or all(texts[i].lower() in _TRUTH or is_iso_date(texts[i]) for i in words)
    ):
        values = _truths_or_times(cells, words)
        if values is not None:
            return values
        if not are_spans_of_years([texts[i] for i in words]):
            doubts.require_factor(cells, words, numbers)
        elif all(sure_date(texts[i]) for i in words):
            warn(
                f"Column {cells.name!r} was read as a factor of spans of years: "
                f"{cells.show(words[0])}. If they are months, give their --date-format."
            )
    if form.gaps is None:
        gaps = {i for i in gaps if not (form.trusts_text and strays and texts[i])}
        _warn_of_gaps_kept(cells, gaps)
    if len({texts[i].casefold() for i in words}) < len({texts[i] for i in words}):
        warn(f"Column {cells.name!r} has levels that differ only in case. They are kept apart.")
    levels = [None if i in gaps else text for i, text in enumerate(texts)]
    return cells.spread(levels, "category" if is_factor else object)


def _warn_of_gaps_kept(cells: Cells, gaps: set[int]) -> None:
    usual_levels = {"none", "-"} if "+" in cells.texts else {"none"}
    marks = (_GAPS | _GAPS_AMONG_NUMBERS | _SPREADSHEET_ERRORS) - usual_levels
    kept = [i for i, text in enumerate(cells.texts) if i not in gaps and text.lower() in marks]
    if kept:
        warn(
            f"In column {cells.name!r}, {cells.show(kept[0])}, which was read as a level. "
            f"If it means missing, pass --na {' '.join(repr(cells.texts[i]) for i in kept)}."
        )


def _numbers(
    cells: Cells, words: list[int], numbers: list[float | None], decimal: str, form: CellFormat
) -> pd.Series:
    column = cells.spread(numbers, np.float64)
    doubts.require_one_unit(cells, [cells.texts[i] for i in words])
    texts = cells.spread([x if isinstance(x, str) else "" for x in cells.values], object)
    doubts.require_sure_grouping(texts, column, decimal, form.decimal is not None)
    return column


def _truths_or_times(cells: Cells, words: list[int]) -> pd.Series | None:
    """The column, if all its words are truth values, or all dates, or all durations."""
    values: list[Any] = [None] * len(cells.texts)

    def fill(read: Callable[[Any], Any], source: Sequence[Any]) -> bool:
        for i in words:
            values[i] = read(source[i])
            if values[i] is None:
                return False
        return True

    factor = "For a factor, name it under --categorical."
    if fill(lambda text: _TRUTH.get(text.lower()), cells.texts):
        return cells.spread(values, np.float64)
    if fill(sure_date, cells.texts):
        texts = [cells.texts[i] for i in words]
        if len({values[i].span for i in words}) > 1 or are_spans_of_years(texts):
            return None
        isos = cells.spread([date and date.iso for date in values], object)
        dates = _dates(isos, "ISO8601", cells.spread(cells.texts, object))
        if not all(map(is_iso_date, texts)):
            tell("note", f"Column {cells.name!r} was read as dates, such as {texts[0]!r}. {factor}")
        return dates
    if fill(days, cells.values):
        tell("note", f"The times in {cells.name!r} were read as days: 12:00:00 is 0.5. {factor}")
        return cells.spread(values, np.float64)
    return None


def _in_given_format(column: pd.Series, form: CellFormat) -> pd.Series | None:
    """A column of dates is one in which most cells fit the format."""
    if form.date_format is None or column.dtype.kind not in "iufO":
        return None
    texts = column.dropna().astype(object).map(lambda cell: clean(str(cell)).removesuffix(".0"))
    if len(texts):
        gaps = _GAPS | _GAPS_AMONG_NUMBERS if form.gaps is None else _GAPS
        texts = texts[~(texts.str.lower().isin(gaps) | texts.isin(form.sure_gaps))]
    if not parse_dates(texts.head(50), form.date_format).notna().mean() > 0.5:
        return None
    tell("note", f"Column {column.name!r} was read as dates.")
    return _dates(texts, form.date_format, texts).reindex(column.index)


def _dates(texts: pd.Series, date_format: str, written: pd.Series) -> pd.Series:
    dates = parse_dates(texts, date_format)
    bad = written[dates.isna() & texts.notna()]
    if len(bad):
        raise ValueError(
            f"Column {written.name!r} has {bad.iloc[0]!r}, no date, in row {bad.index[0]}. "
            f"Correct it, or see --na. {doubts.WAY_OUT}"
        )
    return dates
