"""The files of Stata, SPSS and SAS, through pyreadstat."""

import codecs
import io
import re
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import listing, optional_module, warn
from .contents import Contents, dates_from, reading, statistical, whole_if_possible
from .spss_weight import weight_of_por, weight_of_sav


class Kind(NamedTuple):
    program: str
    extension: str
    reader: str
    signature: bytes


_SAS_MAGIC = rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf"
_KINDS = [
    Kind("Stata", ".dta", "read_dta", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0-\x1f]"),
    Kind("SPSS", ".sav", "read_sav", rb"\$FL[23]@\(#\)|\$FL[23].{60}(\0\0\0[\2\3]|[\2\3]\0\0\0)"),
    Kind("SPSS", ".por", "read_por", rb".{400,500}S\s*P\s*S\s*S\s*P\s*O\s*R\s*T"),
    Kind("SAS", ".sas7bdat", "read_sas7bdat", _SAS_MAGIC),
    Kind("SAS", ".xpt", "read_xport", rb"HEADER RECORD\*{7}LIB"),
]
_DAY = 86400  # seconds
_DAYS_FROM_1960, _DAYS_FROM_1582 = 3653, 141428  # to 1970
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}
_SPSS_DATE = re.compile(r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR")
_SPSS_TIME = re.compile(r"[DM]?TIME")
_SAS_MOMENT = re.compile(r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|(B|E|IS)8601D[NTXZ]|NLDATM.*|EURDFDT")
_SAS_DATE = re.compile(
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JULDAY|JULIAN|MONNAME|MONTH|"
    r"MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|(B|E|IS)8601DA|NLDATE.*|"
    r"EURDF.*|MINGUO|NENGO"
)
_SAS_TIME = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601[LT][MXZ]|NLTIM.*")
_SAS_NUMBER = re.compile(
    r"|BEST[DX]?|COMMAX?|DOLLARX?|EUROX?|[DEFZ]|NUMX|PERCENTN?|NEGPAREN|PVALUE|FRACT|NL[A-Z]+|YEN"
)
_XPT_RECORD = 80
_ICONV_NAMES = {"utf-8-sig": "utf-8", "mac-roman": "macintosh"}


def kind_of(data: bytes) -> Kind | None:
    return next((kind for kind in _KINDS if re.match(kind.signature, data[:1000], re.DOTALL)), None)


def read_statistical(data: bytes, kind: Kind, encoding: str | None) -> Contents:
    name = f"{kind.program} {kind.extension}"
    library = optional_module("pyreadstat", "files", f"Reading a {name} file")
    if kind.extension == ".xpt" and len(re.findall(rb"HEADER RECORD\*{7}MEMB", data)) > 1:
        raise ValueError(f"The {name} file holds several tables. Save the one you need alone.")
    options = (
        {"encoding": _as_iconv_names_it(encoding)} if encoding and kind.extension != ".por" else {}
    )
    with reading(name), warnings.catch_warnings():
        warnings.filterwarnings("error", "column .* is duplicated")
        try:
            # Declared and extended missing values arrive as NaN. The reader knows few date formats.
            frame, about = getattr(library, kind.reader)(
                io.BytesIO(data), disable_datetime_conversion=True, **options
            )
        except (library.ReadstatError, UnicodeDecodeError) as error:
            if not re.search("encoding|character set|codec", str(error)):
                raise
            frame = None
        else:
            _require_whole(data, kind, about)
    if frame is None:
        fault = f"read as {encoding}" if options else "decoded"
        raise ValueError(
            f"The text in the {name} file cannot be {fault}. Give its --encoding, such as cp1252."
        )
    columns, labels = {}, dict(about.variable_value_labels)
    formats = {column: form or "" for column, form in about.original_variable_types.items()}
    for column, values in frame.items():
        if about.readstat_variable_types[column] != "string":
            numbers = values.astype(np.float64)
            times = _TIMES[kind.program](numbers, formats[column])
            values = whole_if_possible(numbers) if times is None else times
            if about.readstat_variable_types[column] == "float" and values.dtype.kind == "f":
                values = values.astype(np.float32)
            if times is None:
                labels.setdefault(column, {})
            else:
                labels.pop(column, None)
        columns[column] = values
    if kind.program == "SAS":  # a format of the user's own stands for labels in a catalog
        expected = [c for c in labels if not _SAS_NUMBER.fullmatch(_bare(formats[c]))]
    else:
        expected = [c for c in labels if c in about.variable_to_label]
    lacking = [column for column in expected if not labels[column]]
    if lacking:
        warn(
            f"The file lacks the value labels of {listing(lacking)}, so their codes are numbers "
            "unless you name them under --categorical."
        )
    contents = statistical(pd.DataFrame(columns), labels)
    numeric = [name for name in frame if about.readstat_variable_types[name] != "string"]
    if kind.program == "SPSS":
        find_weight = weight_of_sav if kind.extension == ".sav" else weight_of_por
        return replace(contents, weight=find_weight(data, numeric))
    if kind.program == "SAS":  # it cuts a number off after the bytes of its LENGTH
        widths = {name: about.variable_storage_width[name] for name in numeric}
        cut = {name: 2.0 ** (12 - 8 * width) for name, width in widths.items() if 1 < width < 8}
        return replace(contents, precision=cut)
    return contents


def _as_iconv_names_it(encoding: str) -> str:
    """The reader knows few of Python's spellings, such as latin-1 and utf_8."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return _ICONV_NAMES.get(name, name.replace("iso8859", "iso-8859").replace("euc_", "euc-"))


def _require_whole(data: bytes, kind: Kind, about: Any) -> None:
    """The reader returns the rows, or the labels, that come before a cut."""
    if kind.extension == ".xpt":
        start = data.index(b"HEADER RECORD*******OBS") + _XPT_RECORD
        end = start + about.number_rows * sum(about.variable_storage_width.values())
        is_whole = len(data) % _XPT_RECORD == 0 and not data[end:].strip(b" \0")
    elif kind.extension == ".por":
        is_whole = data.rstrip(b"\r\n \x1a").endswith(b"Z")
    else:
        is_whole = not data.startswith(b"<stata_dta>") or b"</stata_dta>" in data[-1024:]
    if not is_whole:
        raise EOFError("its end is missing")


def _bare(display_format: str) -> str:
    """Without its width and decimals."""
    return display_format.upper().rstrip("0123456789.")


def _stata_times(numbers: pd.Series, display_format: str) -> pd.Series | None:
    match = re.match(r"%-?(?:t([cCdwmqh])|d)", display_format)
    if not match:
        return None
    unit = (match[1] or "d").lower()
    if unit == "c":
        days = numbers / (1000 * _DAY)
        is_time_of_day = days.dropna().between(0, 1).all()
        return days if is_time_of_day else dates_from(days - _DAYS_FROM_1960)
    if unit == "d":
        return dates_from(numbers - _DAYS_FROM_1960)
    # Each of Stata's years has 52 weeks, the first of which starts on 1 January.
    months = numbers // 52 * 12 if unit == "w" else numbers * _STATA_MONTHS[unit]
    starts = np.datetime64("1960-01") + months.fillna(0).clip(-1e9, 1e9).to_numpy(np.int64)
    days = numbers % 52 * 7 if unit == "w" else numbers * 0
    return dates_from(days + starts.astype("datetime64[D]").astype(np.int64))


def _spss_times(numbers: pd.Series, display_format: str) -> pd.Series | None:
    if _SPSS_DATE.fullmatch(_bare(display_format)):
        return dates_from((numbers - _DAYS_FROM_1582 * _DAY) / _DAY)
    return numbers / _DAY if _SPSS_TIME.fullmatch(_bare(display_format)) else None


def _sas_times(numbers: pd.Series, display_format: str) -> pd.Series | None:
    if _SAS_MOMENT.fullmatch(_bare(display_format)):
        return dates_from(numbers / _DAY - _DAYS_FROM_1960)
    if _SAS_DATE.fullmatch(_bare(display_format)):
        return dates_from(numbers - _DAYS_FROM_1960)
    return numbers / _DAY if _SAS_TIME.fullmatch(_bare(display_format)) else None


_TIMES = {"Stata": _stata_times, "SPSS": _spss_times, "SAS": _sas_times}
