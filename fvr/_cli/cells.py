"""From cells of text to numbers, dates, truth values or the levels of a factor."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import listing, warn
from .messages import tell
from .numerals import clean, looks_like_number, number, numeral

# "None" and "-" can be levels of a factor, so they are gaps only among numbers.
_GAPS = {"", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "\\n"}
_GAPS_AMONG_NUMBERS = {"none", "missing", "n.a.", "#nv", ".", "?", "-", "--", "\u2013", "\u2014"}
_WAY_OUT = "If it is a factor, name it under --categorical; or leave it out with --exclude."
_TRUTH = {"true": 1.0, "false": 0.0}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ].+)?")
_OTHER_DATE = re.compile(r"\d{1,4}([-/. ])(?:\d\d?|[^\W\d]{3,9})\1 ?\d{1,4}(?: .+)?")


@dataclass(frozen=True)
class CellFormat:
    """What the user has said about the cells."""

    decimal: str | None
    gaps: Sequence[str] | None  # replace the usual spellings of missing
    categorical: Sequence[str]
    date_format: str | None

    @property
    def sure_gaps(self) -> list[str]:
        return ["", *(["NA"] if self.gaps is None else self.gaps)]


def _number(cell: Any, decimal: str) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if isinstance(cell, int | float) and abs(cell) < 1e308:
        return float(cell)
    return number(cell, decimal) if isinstance(cell, str) else number(str(cell), ".")


def read_column(column: pd.Series, decimal: str, form: CellFormat) -> pd.Series:
    """Work on the distinct cells, of which a factor has few."""
    is_factor = column.name in form.categorical
    if not is_factor and (dates := _in_given_format(column, form.date_format)) is not None:
        return dates
    if column.dtype.kind == "f" and decimal == "." and form.decimal is None:
        _warn_if_grouped_by_points(column)
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        if column.dtype.kind in "iuf" and form.gaps:
            column = column.mask(column.isin([_number(gap, decimal) for gap in form.gaps]))
        return column.astype("category") if is_factor else column
    if any(isinstance(cell, np.ndarray | list | dict) for cell in column.dropna().head(1)):
        raise ValueError(f"Column {column.name!r} holds lists. Leave it out with --exclude.")
    codes, distinct = pd.factorize(column)
    cells = [clean(cell) if isinstance(cell, str) else cell for cell in distinct]
    texts = [str(cell) for cell in cells]

    def spread(values: Sequence[Any], dtype: Any) -> pd.Series:
        return pd.Series(np.array([*values, None], object)[codes], column.index, dtype, column.name)

    if form.gaps is None:
        gaps = [text.lower() in _GAPS for text in texts]
        counted = [text.lower() not in _GAPS | _GAPS_AMONG_NUMBERS for text in texts]
    else:
        gaps = [text in form.sure_gaps for text in texts]
        counted = [not gap for gap in gaps]
    kept = [cell if keep else None for cell, keep in zip(cells, counted, strict=True)]
    words = [text for text, keep in zip(texts, counted, strict=True) if keep]
    numbers = [None if cell is None else _number(cell, decimal) for cell in kept]
    if all_numbers := sum(number is not None for number in numbers) == len(words):
        gaps = [not keep for keep in counted]
    if not is_factor:
        if all_numbers:
            _require_one_unit(column, words)
            _require_sure_grouping(spread(texts, object), spread(numbers, float), decimal, form)
            return spread(numbers, np.float64)
        if all(word.lower() in _TRUTH for word in words):
            return spread([_TRUTH.get(text.lower()) for text in texts], np.float64)
        shown = spread([None if cell is None else str(cell) for cell in kept], object)
        if all(_ISO_DATE.fullmatch(word) for word in words):
            return _dates(shown, "ISO8601", column.name)
        _require_factor(column, shown.dropna(), spread(numbers, np.float64))
    levels = [None if gap else text for text, gap in zip(texts, gaps, strict=True)]
    if len({word.casefold() for word in words}) < len(set(words)):
        warn(f"Column {column.name!r} has levels that differ only in case. They are kept apart.")
    return spread(levels, "category" if is_factor else object)


def as_factor(column: pd.Series) -> pd.Series:
    """Gaps make floats of whole numbers, which should not show in the levels' names."""
    factor = column.astype("category")
    levels = factor.cat.categories
    if levels.dtype.kind == "f" and all(x.is_integer() and abs(x) < 2**53 for x in levels):
        return factor.cat.rename_categories(levels.astype(np.int64))
    return factor


def _require_one_unit(column: pd.Series, words: list[str]) -> None:
    numerals = {word: numeral(word) for word in words}
    units = {parts.unit: word for word, parts in numerals.items()}
    if len(units) > 1:
        raise ValueError(
            f"Column {column.name!r} mixes units: {listing(list(units.values()))}. "
            "Write all its cells in one."
        )
    bracketed = [word for word, parts in numerals.items() if parts.is_bracketed]
    if bracketed and len(bracketed) == len(words) and "" in units:
        raise ValueError(
            f"Column {column.name!r} has only numbers in brackets, such as {words[0]!r}, which may "
            f"or may not be negative. Write them without. {_WAY_OUT}"
        )
    if bracketed:
        tell("note", f"In column {column.name!r}, {bracketed[0]} and its like are negative.")
    if "%" in units:
        tell("note", f"The percentages in {column.name!r} were read as fractions.")
    elif any(map(str.isalpha, "".join(units))):
        tell("note", f"Column {column.name!r} was read as amounts of money, such as {words[0]}.")


def _require_sure_grouping(
    texts: pd.Series, numbers: pd.Series, decimal: str, form: CellFormat
) -> None:
    """Among numbers like 5.25, a cell like 5,947 is more likely a slip than five thousand."""
    other = "," if decimal == "." else "."
    grouped = texts[texts.str.contains(other, regex=False, na=False) & numbers.notna()]
    if not len(grouped) or any(decimal in text or text.count(other) > 1 for text in grouped):
        return
    if (numbers % 1 > 0).any() and "%" not in grouped.iloc[0]:
        raise ValueError(
            f"Column {texts.name!r} has the decimal mark {decimal!r}, but row {grouped.index[0]} "
            f"has {grouped.iloc[0]!r}. Correct it, or remove the thousands separator."
        )
    if form.decimal is None:
        warn(
            f"In column {texts.name!r}, {grouped.iloc[0]} was read as "
            f"{numbers[grouped.index[0]]:g}. Confirm or change that with --decimal."
        )


def _warn_if_grouped_by_points(column: pd.Series) -> None:
    """950 beside 2.626 and 3.14 may well be 950, 2626 and 3140."""
    sizes = column.dropna().abs()
    hundreds = sizes.between(100, 999) & (sizes == sizes.round())
    small = sizes.between(1, 50) & (sizes == sizes.round(3))
    if hundreds.any() and (hundreds | small).all() and (sizes != sizes.round(2)).any():
        warn(f"The points in {column.name!r} may separate thousands. If so, pass --decimal ,")


def _in_given_format(column: pd.Series, date_format: str | None) -> pd.Series | None:
    """A column of dates is one in which most cells fit the format."""
    if date_format is None or column.dtype.kind not in "iufO":
        return None
    texts = column.dropna().map(lambda cell: clean(str(cell)).removesuffix(".0"))
    texts = texts[~texts.str.lower().isin(_GAPS)] if len(texts) else texts
    fits = pd.to_datetime(texts.head(50), format=date_format, utc=True, errors="coerce").notna()
    if not fits.mean() > 0.5:
        return None
    tell("note", f"Column {column.name!r} was read as dates.")
    return _dates(texts, date_format, column.name).reindex(column.index)


def _dates(texts: pd.Series, form: str, name: Any) -> pd.Series:
    dates = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    if len(bad := texts[dates.isna() & texts.notna()]):
        raise ValueError(f"Column {name!r} has {bad.iloc[0]!r}, no date, in row {bad.index[0]}.")
    return dates


def _require_factor(column: pd.Series, texts: pd.Series, numbers: pd.Series) -> None:
    """Refuse a column that is mostly numbers or dates, but cannot be read as such."""
    if texts.map(lambda text: bool(_OTHER_DATE.fullmatch(text))).mean() >= 0.5:
        odd = next(text for text in texts if not _ISO_DATE.fullmatch(text))
        raise ValueError(
            f"Column {column.name!r} holds dates, and {odd!r} is not written as YYYY-MM-DD. "
            f"Give their --date-format, such as %d/%m/%Y. {_WAY_OUT}"
        )
    if (numbers[texts.index].notna() | texts.map(looks_like_number)).mean() >= 0.5:
        stray = texts[numbers[texts.index].isna()]
        raise ValueError(
            f"Column {column.name!r} holds numbers, but row {stray.index[0]} has "
            f"{stray.iloc[0]!r}. Correct it, or see --na and --decimal. {_WAY_OUT}"
        )
