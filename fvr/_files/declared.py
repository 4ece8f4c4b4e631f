"""One column, read as its file declares it and as the model uses it."""

import re
from collections import Counter
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from .._support.checks import warn
from .._support.notes import tell
from .cells import CellFormat, is_gap, read_column
from .formats.contents import Contents
from .labels import Coded, examples_of, read_labelled
from .numerals import clean, number, same_number

_FEW_LEVELS = 10  # are taken for a factor, however small the table
_LEAST_ITEMS = 3  # columns with the same labels that suggest a scale
_PADDED = re.compile(r"0\d")


class Use(Enum):
    TERM = auto()
    COMPUTED = auto()  # in a call on the right of the formula, and perhaps also a term
    CONVERTED = auto()  # the same, in as.numeric(), which has R's meaning for a factor
    NUMBERS = auto()  # as a response or as weights


def read_declared(
    name: str, contents: Contents, cells: CellFormat, use: Use, as_codes: bool
) -> Coded:
    """`as_codes` asks for the codes of a labelled column, and not for a factor."""
    raw, labels = contents.columns[name], contents.labels.get(name)
    if labels or (labels is not None and name in cells.categorical):
        found = read_labelled(raw, labels, cells, as_codes or use is Use.NUMBERS)
        if use is not Use.TERM and found.codes and raw.dtype.kind != "O":
            examples = examples_of({code: level for level, code in found.codes.items()})
            tell("note", f"The formula computes with the codes of {name!r}: {examples}.")
        return found
    is_declared = contents.is_typed or (contents.marks_text and _is_more_than_numbers(raw, cells))
    if is_declared and use is not Use.NUMBERS and _is_text_of_codes(raw, cells, use):
        column = read_column(raw, ".", replace(cells, categorical=[name]))
        return Coded(column, _shown_numbers(column))
    column = read_column(raw, cells.decimal or contents.decimal, cells)
    if use is Use.TERM or column.dtype != "category" or name in cells.categorical:
        return Coded(column)
    if raw.dtype != "category":
        raise ValueError(
            f"The formula uses {name!r} as a factor and as numbers, but some of its codes differ "
            "only as text. Give each use a column of its own."
        )
    codes, has_numeric_levels = _shown_numbers(column), column.cat.categories.dtype.kind in "biuf"
    if codes is None or not (has_numeric_levels or use is Use.COMPUTED):
        return Coded(column)
    tell("note", f"In computations, the levels of {name!r} are the numbers that they show.")
    return Coded(column.astype(np.float64)) if use is Use.NUMBERS else Coded(column, codes)


def _shown_numbers(factor: pd.Series) -> dict[object, float | None] | None:
    """Return the number that each level shows, if all show one."""
    levels = factor.cat.categories
    if levels.dtype.kind in "biuf":
        return {level: float(level) for level in levels.tolist()}
    numbers = {level: number(str(level), ".") for level in levels}
    return None if None in numbers.values() else numbers


def _look_like_codes(texts: list[str], cells: CellFormat) -> bool:
    """Tell whether numbers would lose a leading zero, or the 0 of 250.10 beside 250.1."""
    return any(map(_PADDED.match, texts)) or bool(same_number(texts, cells.decimal or "."))


def _is_more_than_numbers(raw: pd.Series, cells: CellFormat) -> bool:
    if pd.api.types.infer_dtype(raw, skipna=True) != "string":
        return False
    texts = map(clean, raw.dropna().unique())
    numerals = [text for text in texts if number(text, cells.decimal or ".") is not None]
    return _look_like_codes(numerals, cells)


def _is_text_of_codes(raw: pd.Series, cells: CellFormat, use: Use) -> bool:
    """Tell whether declared text is a factor that would pass for numbers, such as 01, 02, 03."""
    name = raw.name
    if name in cells.categorical or pd.api.types.infer_dtype(raw, skipna=True) != "string":
        return False
    counts = raw.value_counts()
    texts = {text: clean(text) for text in counts.index if not is_gap(clean(text))}
    numerals = [text for text in texts if number(texts[text], cells.decimal or ".") is not None]
    if not numerals or 2 * counts[numerals].sum() < counts[list(texts)].sum():
        return False
    if cells.date_format is not None and read_column(raw, ".", cells).dtype.kind == "M":
        return False
    if len(texts) <= max(_FEW_LEVELS, len(raw) / 2):
        if use is Use.TERM and name not in cells.codes:
            tell(
                "note",
                f"Column {name!r} is text in the file, so it is a factor. For a slope, write "
                f"as.numeric({name}) in a --formula.",
            )
        return True
    if use is not Use.TERM or name in cells.codes:
        return False
    cleaned = [texts[text] for text in numerals]
    fact = f"Column {name!r} is text in the file, with {len(texts)} different values"
    if _look_like_codes(cleaned, cells):
        raise ValueError(
            f"{fact}, which look like codes. Leave it out with --exclude, name it under "
            f"--categorical, or for a slope write as.numeric({name}) in a --formula."
        )
    warn(f"{fact}, and was read as numbers. If they are codes, use --exclude or --categorical.")
    return False


def tell_of_scales(columns: list[Coded], contents: Contents) -> None:
    """Point to --codes if several factors share their labels, as the items of a scale do."""
    labelled = [contents.labels.get(column.values.name) for column in columns if column.codes]
    shared = Counter(tuple(labels.items()) for labels in labelled if labels and len(labels) > 2)
    if max(shared.values(), default=0) >= _LEAST_ITEMS:
        tell(
            "note",
            f"{max(shared.values())} columns share their value labels, and were read as factors. "
            "If they are the items of a scale, --codes reads them as numbers.",
        )
