"""From a command's flags and its file to a model."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._input.table import Table
from .._models import FVR, Stepwise
from .._support.checks import suggestion, warn
from .cells import CellFormat, read_column
from .files import read_file
from .grid import FileFormat
from .messages import tell

Model = TypeVar("Model", FVR, Stepwise)


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1:
        raise argparse.ArgumentTypeError("give one character, 'tab' or 'space'")
    return text


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number from 0")
    return int(text)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE (--response NAME | --formula TEXT) [options]"
    names: dict[str, Any] = {"metavar": "NAME", "nargs": "+", "action": "extend", "default": []}
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, xlsx or Parquet; - for standard input"
    )

    group = parser.add_argument_group("the model")
    either = group.add_mutually_exclusive_group(required=True)
    either.add_argument(
        "--response", metavar="NAME", help="the column to explain by all the others"
    )
    either.add_argument("--formula", metavar="TEXT", help="such as 'log(y) ~ . + a:b'")
    add = group.add_argument
    add("--exclude", **names, help="columns to leave out")
    add("--include", **names, help="terms to force into every model")
    add("--categorical", **names, help="columns to read as factors, whatever they hold")
    add("--weights", metavar="NAME", help="a column of precision weights")
    add("--missing", choices=["raise", "drop"], default="raise", help="on incomplete rows (raise)")


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("to overrule what is detected in the file").add_argument
    add("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1252")
    add("--delimiter", metavar="C", type=_delimiter, help="a character, 'tab' or 'space'")
    add("--decimal", metavar="C", choices=[".", ","], help="the decimal mark: . or ,")
    add("--na", metavar="TEXT", nargs="+", action="extend", help="all the spellings of missing")
    add("--date-format", metavar="TEXT", help="such as %%d/%%m/%%Y; YYYY-MM-DD needs none")
    add("--header-row", metavar="N", type=int, help="the row that holds the names, from 1")
    add("--skip-footer", metavar="N", type=count, help="rows to leave out at the end")
    add("--sheet", metavar="NAME", help="the sheet of a workbook (the first with data)")


def _split(given: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Names may be joined by commas, unless the comma is part of a name or a call."""
    parts = [[text] if text in columns or "(" in text else text.split(",") for text in given]
    return [name.strip() for names in parts for name in names if name.strip()]


def _words(code: str) -> set[str]:
    return {word.strip("`") for word in re.findall(r"`[^`]+`|[^\W\d][\w.]*", code)}


def _require_columns(names: Sequence[str | None], columns: Sequence[str], flag: str) -> None:
    for name in names:
        if name is not None and name not in columns:
            raise ValueError(
                f"{flag}: the file has no column {name!r}. {suggestion(name, columns)}"
            )


def _load(arguments: argparse.Namespace) -> pd.DataFrame:
    """The columns in use, each of its proper type."""
    form = FileFormat(
        arguments.encoding,
        arguments.delimiter,
        arguments.sheet,
        arguments.header_row,
        arguments.skip_footer,
        {arguments.response} if arguments.response else _words(arguments.formula.partition("~")[0]),
    )
    factors = [*arguments.categorical, *_split(arguments.categorical, ())]
    cells = CellFormat(arguments.decimal, arguments.na, factors, arguments.date_format)
    contents = read_file(arguments.file, form, cells)
    raw, decimal = contents.columns, cells.decimal or contents.decimal
    columns = Table(raw[:0], "The file").names
    excluded, factors = _split(arguments.exclude, columns), _split(arguments.categorical, columns)
    roles = {flag: getattr(arguments, flag) for flag in ("response", "weights", "groups")}
    for flag, name in roles.items():
        _require_columns([name], columns, f"--{flag}")
    _require_columns(excluded, columns, "--exclude")
    _require_columns(factors, columns, "--categorical")
    if clashes := [flag for flag, name in roles.items() if name in excluded]:
        raise ValueError(f"--exclude names the column of --{clashes[0]}.")
    given = [name for name in roles.values() if name is not None]
    if len(set(given)) < len(given):
        raise ValueError("--response, --weights and --groups must name different columns.")

    used = [name for name in columns if name not in excluded]
    if arguments.formula:
        if clashes := sorted(_words(arguments.formula).intersection(excluded)):
            raise ValueError(f"--exclude names {clashes[0]!r}, which --formula uses.")
        mentioned = _mentioned(arguments.formula, used)
        used = [name for name in used if name in mentioned or name in roles.values()]
    cells = replace(cells, categorical=[*factors, arguments.groups], is_typed=contents.is_typed)
    data = pd.DataFrame({name: read_column(raw[name], decimal, cells) for name in used})
    if arguments.na is None:
        _show_written_gaps(raw, data, arguments)
    return data.reindex(columns=[name for name in columns if name not in excluded], fill_value=0.0)


def _show_written_gaps(raw: pd.DataFrame, data: pd.DataFrame, flags: argparse.Namespace) -> None:
    """In a factor, NA may be North America."""
    counted = data[flags.weights] != 0 if flags.weights else True
    for name in data.columns[[dtype.kind == "O" for dtype in data.dtypes]]:
        written = raw[name][data[name].isna() & counted].dropna().astype(str).str.strip()
        if len(written := written[written != ""]):
            fact = (
                f"Column {name!r} has a missing value in row {written.index[0]}, written "
                f"{written.iloc[0]!r}. If that is a level, pass --na '' to keep it."
            )
            if flags.missing == "raise":
                raise ValueError(f"{fact} If not, fill it in, or pass --missing drop.")
            tell("note", fact)


def _mentioned(formula: str, columns: list[str]) -> set[str]:
    from .._input.formula import read_formula

    table = Table(pd.DataFrame(np.empty((0, len(columns))), columns=columns), "The file")
    response, terms, _ = read_formula(formula, table, None)
    return {*response.evaluate.sources, *(columns[j] for j in terms.source_positions(table))}


def load_model(kind: type[Model], arguments: argparse.Namespace) -> tuple[Model, pd.Series | None]:
    """The model, and the column of groups if one is named."""
    try:
        data = _load(arguments)
    except MemoryError as error:
        raise MemoryError(
            "There is not enough memory to read the file. Save fewer rows or columns, "
            "or read it with Dask from Python."
        ) from error
    groups = data.pop(arguments.groups) if arguments.groups else None
    options = {
        "include": _split(arguments.include, list(data.columns)),
        "weights": arguments.weights,
        "missing": arguments.missing,
    }
    if arguments.formula:
        model = kind.from_formula(arguments.formula, data, **options)
    else:
        model = kind(data[arguments.response], data.drop(columns=arguments.response), **options)
    _warn_of_counters(data, model)
    return model, groups


def _warn_of_counters(data: pd.DataFrame, model: FVR | Stepwise) -> None:
    terms = model._design.terms
    first = data.columns[0]
    if first in terms.names and data[first].dtype.kind in "iuf":
        counts_rows = data[first].iloc[0] in (0, 1) and (np.diff(data[first]) == 1).all()
        if counts_rows:
            warn(f"Column {first!r} just counts the rows. If it is no predictor, use --exclude.")
