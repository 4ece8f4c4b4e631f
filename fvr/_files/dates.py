"""Dates, times of day and durations in cells."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: month
    for month, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_OTHER_MONTHS = (
    "januar februar märz mär mrz mai juni juli okt oktober dez dezember janv janvier févr février "
    "mars avr avril juin juil juillet août déc ene enero abr abril ago dic gen mag giu lug set ott "
    "fev out mrt mei maj"
)
_NAME = "|".join(_MONTHS)
_ANY_NAME = "|".join([*_MONTHS, *_OTHER_MONTHS.split()])
_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_MONTH = rf"(?P<month>{_NAME})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
_TIME = rf"(?:(?:,? (?:at )?|[T:]){_CLOCK} ?(?:utc|gmt|z|(?P<zone>[-+]\d\d:?\d\d))?)?"
# The forms that can be read in one way only, with the span of time that a cell names.
_SURE_FORMS = [
    (span, re.compile(pattern, re.IGNORECASE | re.ASCII))
    for span, pattern in [
        ("day", rf"{_YEAR}([-/.])(?P<month>\d\d?|{_NAME})\2(?P<day>\d\d?){_TIME}"),
        ("day", rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}{_TIME}"),
        ("day", rf"{_WEEKDAY}{_MONTH}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}{_TIME}"),
        ("month", rf"{_YEAR}(?:[-/]|-?m)(?P<month>0?[1-9]|1[0-2])"),
        ("month", rf"(?P<month>0?[1-9]|1[0-2])[-/]{_YEAR}"),
        ("month", rf"{_MONTH},?[-/ ]?{_YEAR}"),
        ("month", rf"{_YEAR}[-/ ]{_MONTH}"),
        ("quarter", rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])"),
        ("quarter", rf"q(?P<quarter>[1-4])[-/ ]{_YEAR}"),
    ]
]
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ].+)?")
_OTHER_DATE = re.compile(
    r"\d{1,4}([-/. ])(?:\d\d?|[^\W\d]{3,9})\1 ?\d{1,4}(?:,? .+)?"
    rf"|(?:{_ANY_NAME})\.?[-/ ]'?\d{{1,4}}(?:,? \d.*)?"
    rf"|\d\d?\.?[-/ ](?:{_ANY_NAME})\.?(?:[-/ ]\d.*)?|\d\d?(?:{_NAME})\d\d",
    re.IGNORECASE,
)
_YEARS = re.compile(r"\d\d(\d\d)[-/](\d\d)")
_LONGEST_SPAN = 25  # years
_TIME_OF_DAY = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)
_DURATION = re.compile(
    r"(?:(?P<days>-?\d{1,9}) days?,? \+?|(?P<minus>-))?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)"
)
_USUAL_FORMATS = [
    mark.join(parts).replace("%Y", year) + time
    for time in ("", " %H:%M", " %H:%M:%S")
    for year in ("%Y", "%y")
    for parts in (["%d", "%m", "%Y"], ["%m", "%d", "%Y"], ["%d", "%b", "%Y"], ["%b", "%Y"])
    for mark in "/.- "
]
_DAY_SECONDS = 86400


class Date(NamedTuple):
    iso: str  # of its first moment
    span: str


def _hour(match: re.Match[str]) -> int:
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        return hour % 12 + 12 * (match["half"].lower() == "pm")
    return hour


def sure_date(text: str) -> Date | None:
    is_iso = is_iso_date(text)
    if is_iso and text[-1] not in "Mm":
        return Date(text, "day")
    for span, pattern in _SURE_FORMS:
        match = pattern.fullmatch(text)
        if match:
            parts = match.groupdict()
            month = parts.get("month") or str(3 * int(parts["quarter"]) - 2)
            iso = f"{parts['year']}-{_MONTHS.get(month.lower(), month):0>2}-"
            iso += f"{parts.get('day', 1):0>2}"
            if parts.get("hour"):
                iso += f" {_hour(match):02}:{parts['minute']}:{parts['second'] or '00'}"
            return Date(iso + (parts.get("zone") or ""), span)
    return Date(text, "day") if is_iso else None


def is_iso_date(text: str) -> bool:
    return bool(_ISO_DATE.fullmatch(text))


def looks_like_date(text: str) -> bool:
    return bool(_OTHER_DATE.fullmatch(text) or sure_date(text))


def are_spans_of_years(texts: Sequence[str]) -> bool:
    """Seasons such as 2010-11 and 2011-12, or bands such as 1995-99 and 2000-04."""
    lengths = set()
    for text in texts:
        match = _YEARS.fullmatch(text)
        if not match:
            return False
        lengths.add((int(match[2]) - int(match[1])) % 100)
    if not lengths or not 0 < min(lengths) <= max(lengths) <= _LONGEST_SPAN:
        return False
    return len(lengths) == 1 or not all(map(sure_date, texts))


def days(cell: Any) -> float | None:
    """A duration or a time of day. 1:30 is neither: it may be hours, minutes or a ratio."""
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if isinstance(cell, datetime.datetime):
        # A spreadsheet shows times of 24 hours or more as its first dates.
        early = cell.year == 1900 and cell.month < 3 and cell.tzinfo is None
        return days(cell - datetime.datetime(1899, 12, 31)) if early else None
    match = _DURATION.fullmatch(str(cell))
    if match:
        seconds = 3600 * int(match[3]) + 60 * int(match[4]) + float(match[5])
        return int(match["days"] or 0) + (-seconds if match["minus"] else seconds) / _DAY_SECONDS
    match = _TIME_OF_DAY.fullmatch(str(cell))
    if match and match["half"]:
        seconds = 3600 * _hour(match) + 60 * int(match["minute"]) + float(match["second"] or 0)
        return seconds / _DAY_SECONDS
    return None


def parse_dates(texts: pd.Series, date_format: str) -> pd.Series:
    """NaT where a text does not fit."""
    try:
        return pd.to_datetime(texts, format=date_format, utc=True, errors="coerce")
    except (re.error, ValueError) as error:
        raise ValueError(f"--date-format {date_format!r} cannot be used: {error}") from error


def likely_formats(texts: Sequence[str]) -> list[str]:
    sample = pd.Series(texts[:200], dtype=object)
    return [form for form in _USUAL_FORMATS if parse_dates(sample, form).notna().all()]
