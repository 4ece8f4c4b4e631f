"""Data frames and matrices in R's .rds and .RData files."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import optional_module
from ..grid import FileFormat
from .contents import Contents, dates_from, pick, reading, statistical, whole_if_possible
from .r_objects import RValue

_SIGNATURE = re.compile(rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
# R numbers its special types from 238 to 255. Other unknown types are damage.
_UNKNOWN_TYPE = re.compile(r"^2(3[89]|4\d|5[0-5]) is not a valid|not implemented")
_NUMBERS = "LGL", "INT", "REAL"
_COMPOUND = {"POSIXlt", "vctrs_rcrd"}  # lists of fields, and not of rows
_PER_DAY = {"secs": 86400, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_Column = tuple[str, pd.Series, dict[Any, str] | None]  # a name, values, and labels of codes


def is_r_data(data: bytes) -> bool:
    return bool(_SIGNATURE.match(data))


def read_r_data(data: bytes, form: FileFormat) -> Contents:
    parser = optional_module("rdata.parser", "files", "Reading an R data file")
    is_workspace = data.startswith(b"RD")
    with reading("R data"):
        extension = ".rda" if is_workspace else ".rds"
        try:
            parsed = parser.parse_data(data, expand_altrep=False, extension=extension)
        except (NotImplementedError, ValueError) as error:
            if not _UNKNOWN_TYPE.search(str(error)):
                raise
            parsed = None
    if parsed is None:
        raise ValueError(
            "The R data file holds an object that only R can read, such as a fitted glm or raw "
            "bytes. Save the table by itself, with saveRDS()."
        )
    native = parsed.extra.encoding
    encoding = form.encoding or (native if native not in (None, "ANSI_X3.4-1968") else "utf-8")
    try:
        columns = list(_columns(_table(parsed.object, encoding, is_workspace, form.sheet)))
    except (AttributeError, IndexError, KeyError) as error:
        raise ValueError("The table in the R data file is damaged. Save it again.") from error
    except (UnicodeDecodeError, LookupError) as error:
        raise ValueError(
            f"The text in the R data file cannot be read as {encoding}. Give its --encoding."
        ) from error
    if len({len(values) for _, values, _ in columns}) > 1:
        raise ValueError("The columns in the R data file differ in length. Save it again.")
    frame = pd.DataFrame({j: values for j, (_, values, _) in enumerate(columns)})
    labels = {name: codes for name, _, codes in columns if codes is not None}
    return statistical(frame.set_axis([name for name, _, _ in columns], axis=1), labels)


def _is_table(value: RValue) -> bool:
    is_matrix = len(value.shape()) == 2 and value.kind in (*_NUMBERS, "STR")
    return is_matrix or (value.kind == "VEC" and "data.frame" in value.words("class"))


def _table(root: Any, encoding: str, is_workspace: bool, wanted: str | None) -> RValue:
    if is_workspace:
        tables = {k: v for k, v in RValue.workspace(root, encoding).items() if _is_table(v)}
        return tables[pick(list(tables), wanted, "The R workspace", "table")]
    value = RValue(root, encoding)
    if not _is_table(value):
        classes = value.words("class")
        what = f"an object of class {classes[0]!r}" if classes else "no data frame or matrix"
        raise ValueError(f"The R data file holds {what}. Save it with as.data.frame().")
    return value


def _columns(value: RValue, name: str = "") -> Iterator[_Column]:
    """A table within a table is spread out, under the names that R prints."""
    prefix = f"{name}." if name else ""
    if value.kind == "VEC" and "data.frame" in value.words("class"):
        items = value.items()
        names = value.words("names") or [None] * len(items)
        for j, (given, item) in enumerate(zip(names, items, strict=True)):
            yield from _columns(item, prefix + (given or f"V{j + 1}"))
    elif _is_table(value):
        height, width = value.shape()
        dimnames = value.attribute("dimnames")
        names = (dimnames.items()[1].texts() if dimnames else []) or [None] * width
        values, labels = _vector(value, name)
        for j, given in enumerate(names):
            if name and width == 1:
                own = name
            else:
                numbered = f"{j + 1}" if name else f"V{j + 1}"
                own = prefix + (given or numbered)
            yield own, values.iloc[j * height : (j + 1) * height].reset_index(drop=True), labels
    else:
        yield name, *_vector(value, name)


def _vector(value: RValue, name: str) -> tuple[pd.Series, dict[Any, str] | None]:
    classes = value.words("class")
    if value.kind == "STR":
        return _declared(pd.Series(value.texts(), dtype=object), value)
    if _COMPOUND.intersection(classes) or len(value.shape()) > 2:
        raise ValueError(
            f"Column {name!r} is of a kind that only R can read. Drop it there, or convert it, "
            "such as with as.POSIXct()."
        )
    # These are refused later, if the model uses them. lubridate's Period stores only its seconds.
    if value.kind not in _NUMBERS or "Period" in classes:
        return pd.Series([[] for _ in range(value.length())], dtype=object), None
    numbers = pd.Series(value.numbers())
    if "factor" in classes:
        levels = ["<NA>" if level is None else level for level in value.words("levels")]
        codes = numbers.fillna(0).to_numpy(np.int64) - 1
        if not ((codes >= -1) & (codes < len(levels))).all():
            raise IndexError(name)
        return pd.Series(pd.Categorical.from_codes(codes, levels, "ordered" in classes)), None
    if "integer64" in classes:
        whole = value.bits()
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)), None
    if "Date" in classes or "POSIXct" in classes:
        return dates_from(numbers / (1 if "Date" in classes else _PER_DAY["secs"])), None
    if "difftime" in classes or "ITime" in classes or "Duration" in classes:
        return numbers / _PER_DAY[str([*value.words("units"), "secs"][0])], None
    if value.kind == "LGL":
        return numbers if numbers.hasnans else numbers.astype(bool), None
    numbers, labels = _declared(numbers, value)
    return whole_if_possible(numbers), labels or {}


def _declared(values: pd.Series, value: RValue) -> tuple[pd.Series, dict[Any, str] | None]:
    """The missing values and labels that haven carries over from Stata and SPSS."""

    def plain(codes: RValue) -> list[Any]:
        return list(codes.numbers()) if codes.kind in _NUMBERS else codes.texts()

    gaps = value.attribute("na_values")
    if gaps:
        values = values.mask(values.isin(plain(gaps)))
    span = value.attribute("na_range")
    if span:
        values = values.mask(values.between(*plain(span)))
    labels = value.attribute("labels")
    if labels is None or not labels.words("names"):
        return values, None
    return values, dict(zip(plain(labels), map(str, labels.words("names")), strict=True))
