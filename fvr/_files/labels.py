"""Codes with value labels, as Stata and SPSS keep them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._support.checks import warn
from .._support.notes import tell
from .cells import CellFormat, as_factor, read_column

_MOST_SHOWN = 4
_STATUS = re.compile(r"\s*Surv\(.*,\s*`?([^`,]+?)`?\s*\)\s*~")


class Coded(NamedTuple):
    """A column, and if it is a factor of codes, the code that each level stands for."""

    values: pd.Series
    codes: dict[Any, Any] | None = None


def read_labelled(
    column: pd.Series, labels: Mapping[Any, str], form: CellFormat, as_codes: bool
) -> Coded:
    """A factor if every value has a label, unless `as_codes`. --categorical overrules both."""
    name, gaps = column.name, form.gaps or ()
    column = column.mask(column.isin([code for code, label in labels.items() if label in gaps]))
    if column.dtype.kind == "O":
        return _factor(column.mask(column.isin(["", *gaps])), labels)
    plain = replace(form, decimal=".", gaps=gaps, categorical=(), date_format=None)
    codes = read_column(column, ".", plain)
    if name in form.categorical or (name in form.codes and not as_codes):
        return _factor(codes, labels)
    present = sorted(codes.dropna().unique())
    labelled = [code for code in present if labels.get(code)]
    examples = examples_of({code: labels[code] for code in labelled})
    if labelled and len(labelled) < len(present):
        unlabelled = next(code for code in present if not labels.get(code))
        warn(
            f"Column {name!r} was read as numbers, since {unlabelled:.15g} has no label, though "
            f"{examples}. If a label means missing, give it to --na; for a factor, name the "
            "column under --categorical."
        )
    elif labelled and as_codes:
        tell("note", f"Column {name!r} was read as its codes: {examples}.")
    elif labelled:
        return _factor(codes, labels)
    return Coded(codes)


def examples_of(labels: Mapping[Any, Any]) -> str:
    codes = list(labels)
    shown = codes if len(codes) <= _MOST_SHOWN else [*codes[:2], *codes[-2:]]
    return ", ".join(f"{code:.15g} is {labels[code]!r}" for code in shown)


def name_the_event(
    formula: str, data: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]
) -> None:
    """Surveys often code yes as 1 and no as 2, and the summary shows a status by its code alone."""
    found = _STATUS.match(formula)
    if not found or found[1] not in data:
        return
    name = found[1]
    label = labels.get(name, {}).get(2)
    if label and set(data[name].dropna()) == {1, 2}:
        tell(
            "note",
            f"The event is {name} = 2, which is {label!r}. If 1 is the event, write {name} == 1 "
            "in Surv().",
        )


def _factor(codes: pd.Series, labels: Mapping[Any, str]) -> Coded:
    """Levels in the order of their codes. Codes that share a label stay apart."""
    factor = as_factor(codes)
    names = {code: labels.get(code) or str(code) for code in factor.cat.categories}
    while shared := {name for name, count in Counter(names.values()).items() if count > 1}:
        names = {code: f"{x} ({code})" if x in shared else x for code, x in names.items()}
    by_level = {name: code for code, name in names.items()}
    return Coded(factor.cat.rename_categories(list(by_level)), by_level)
