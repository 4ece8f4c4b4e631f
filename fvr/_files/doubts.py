"""Errors and warnings for columns that can be read in more than one way."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from .._support.checks import listing, warn
from .._support.notes import tell
from .column import Cells
from .dates import days, likely_formats, looks_like_date, sure_date
from .numerals import looks_like_number, names_currency, numeral

WAY_OUT = "If it is a factor, name it under --categorical; or leave it out with --exclude."
_AMOUNT = r"[-+<>~]? ?[.,]?\d[\d.,']{0,20}"
_QUANTITY = re.compile(
    rf"{_AMOUNT} ?(?!(?:st|nd|rd|th)\b)(?P<unit>(?:[^\W\d_]|[°‰\"'])[^\s+-]{{0,14}}(?: [^\W\d]+)?)"
    rf"|(?P<code>[A-Z]{{3}}) {_AMOUNT}[.,]\d\d|\d+(?P<mark>[:/])\d+|{_AMOUNT} ?(?P<error>±).+"
)
_MOST_DOSES = 12  # more amounts than these are measurements, and not the levels of a factor


def require_factor(cells: Cells, words: list[int], numbers: list[float | None]) -> None:
    """Speak up about a column of mostly dates or numbers that could not be read as such."""
    half = cells.row_count(words) / 2
    dated = [i for i in words if looks_like_date(cells.texts[i])]
    if cells.row_count(dated) >= half:
        raise _unread_dates(cells, words, dated)
    numeric = [i for i in words if numbers[i] is not None or looks_like_number(cells.texts[i])]
    if cells.row_count(numeric) >= half:
        stray = next(i for i in words if numbers[i] is None)
        raise ValueError(
            f"Column {cells.name!r} holds numbers, but {cells.show(stray)}. "
            f"Correct it, or see --na and --decimal. {WAY_OUT}"
        )
    timed = {i for i in words if days(cells.values[i]) is not None}
    if cells.row_count(timed) >= half and len(timed) < len(words):
        stray = next(i for i in words if i not in timed)
        raise ValueError(
            f"Column {cells.name!r} holds times, but {cells.show(stray)}. "
            f"Write it as h:mm:ss, or see --na. {WAY_OUT}"
        )
    _doubt_quantities(cells, words, numeric, half)


def _unread_dates(cells: Cells, words: list[int], dated: list[int]) -> ValueError:
    dates = {i: sure_date(cells.texts[i]) for i in words}
    sure = {i: date.span for i, date in dates.items() if date}
    unsure = [i for i in dated if i not in sure]
    if unsure:
        formats = likely_formats([cells.texts[i] for i in dated]) or ["%d/%m/%Y"]
        return ValueError(
            f"Column {cells.name!r} holds dates, and {cells.show(unsure[0])}, which is not "
            f"written as YYYY-MM-DD. Give their --date-format, such as "
            f"{' or '.join(map(repr, formats))}. {WAY_OUT}"
        )
    usual = Counter(sure.values()).most_common(1)[0][0]
    stray = next(i for i in words if sure.get(i) != usual)
    return ValueError(
        f"Column {cells.name!r} holds dates, but {cells.show(stray)}, which names no {usual}. "
        f"Correct it, or see --na. {WAY_OUT}"
    )


def _doubt_quantities(cells: Cells, words: list[int], numeric: list[int], half: float) -> None:
    """3 kg and 5 kg may be two weights, or two arms of a trial."""
    units = {}
    for i in words:
        match = _QUANTITY.fullmatch(cells.texts[i])
        if match:
            units[i] = match[match.lastgroup or 0].lower().removesuffix("s")
    # Numbered labels, such as "1 poor" and "2 fair", share no unit.
    is_shared = len(set(units.values())) < len(units) or bool(units and numeric)
    if not is_shared or cells.row_count([*units, *numeric]) < half:
        return
    first = next(iter(units))
    advice = "write times as h:mm:ss" if units[first] == ":" else "write plain numbers"
    fact = f"Column {cells.name!r} looks like amounts: {cells.show(first)}."
    if len(units) > _MOST_DOSES and len(units) > 2 * len(set(units.values())):
        raise ValueError(f"{fact} For a slope, {advice}. {WAY_OUT}")
    warn(f"{fact} It was read as a factor. Confirm that with --categorical, or {advice}.")


def require_one_unit(column: Cells, words: list[str]) -> None:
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
            f"or may not be negative. Write them without. {WAY_OUT}"
        )
    if bracketed:
        tell("note", f"In column {column.name!r}, {bracketed[0]} and its like are negative.")
    if "%" in units:
        tell("note", f"The percentages in {column.name!r} were read as fractions.")
    elif any(map(names_currency, words[:1])):
        tell("note", f"Column {column.name!r} was read as amounts of money, such as {words[0]}.")


def require_sure_grouping(
    texts: pd.Series, numbers: pd.Series, decimal: str, is_confirmed: bool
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
    if not is_confirmed:
        warn(
            f"In column {texts.name!r}, {grouped.iloc[0]} was read as "
            f"{numbers[grouped.index[0]]:g}. Confirm or change that with --decimal."
        )


def warn_if_grouped_by_points(column: pd.Series) -> None:
    """950 beside 2.626 and 3.14 may well be 950, 2626 and 3140."""
    values = column.to_numpy(np.float64, na_value=np.nan)
    if (abs(values[:100]) < 1).any():  # which settles most columns at once
        return
    sizes = abs(values[~np.isnan(values)])
    if not (sizes <= 999).all():
        return
    hundreds = (sizes >= 100) & (sizes == sizes.round())
    small = (sizes >= 1) & (sizes <= 50) & (sizes == sizes.round(3))
    if hundreds.any() and (hundreds | small).all() and (sizes != sizes.round(2)).any():
        warn(f"The points in {column.name!r} may separate thousands. If so, pass --decimal ,")
