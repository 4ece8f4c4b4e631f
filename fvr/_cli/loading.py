"""From a command's flags and its file to a model."""

import argparse
import copy
import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._design.design import Design
from .._design.reading import Imputing
from .._files.cells import CellFormat
from .._files.declared import Use, read_declared, tell_of_scales
from .._files.formats.contents import Contents
from .._files.grid import FileFormat
from .._files.labels import name_the_event
from .._files.names import matches
from .._files.reader import read_file
from .._input.families import FAMILIES, traits_of
from .._input.imputations import BOOKKEEPING
from .._input.table import CODES, Table
from .._models import checked_design
from .._support.checks import warn
from .._support.notes import tell
from .mentions import column_named, split, uses_in, words

_ROLES = "response", "weights", "groups", "offset", "freq_weights", "imputation"
_PASSED_ON = "include", "weights", "missing", "family", "offset", "freq_weights", "ties"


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
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, Stata, SPSS, SAS or R data, also compressed; "
        "- for standard input",
    )

    group = parser.add_argument_group("the model")
    either = group.add_mutually_exclusive_group(required=True)
    either.add_argument(
        "--response", metavar="NAME", help="the column to explain by all the others"
    )
    either.add_argument("--formula", metavar="TEXT", help="such as 'log(y) ~ . + a:b'")
    add = group.add_argument
    add("--family", choices=list(FAMILIES), help="gaussian, unless the formula implies another")
    add("--exclude", **names, help="columns to leave out")
    add("--include", **names, help="terms to force into every model")
    add("--categorical", **names, help="columns to read as factors, whatever they hold")
    add("--codes", action="store_true", help="read labelled columns as numbers, as for a scale")
    add("--weights", metavar="NAME", help="a column of precision weights")
    add("--freq-weights", metavar="NAME", help="a column of how many times each row counts")
    add("--groups", metavar="NAME", help="a column of subjects or clusters, whose rows are related")
    add("--offset", metavar="NAME", help="a column to add to the linear predictor")
    add("--strata", **names, help="for Cox: columns whose levels each have their own hazard")
    add(
        "--ties", choices=["efron", "breslow"], default="efron", help="for Cox's tied times (efron)"
    )
    on_gaps = ["raise", "drop", "impute"]
    add("--missing", choices=on_gaps, default="raise", help="on incomplete rows (raise)")


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("to overrule what is detected in the file").add_argument
    add("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1252")
    add("--delimiter", metavar="C", type=_delimiter, help="a character, 'tab' or 'space'")
    add("--decimal", metavar="C", choices=[".", ","], help="the decimal mark: . or ,")
    add("--na", metavar="TEXT", nargs="+", action="extend", help="all the spellings of missing")
    add("--date-format", metavar="TEXT", help="such as %%d/%%m/%%Y; YYYY-MM-DD needs none")
    add("--header-row", metavar="N", type=int, help="the row that holds the names, from 1")
    add("--skip-footer", metavar="N", type=count, help="rows to leave out at the end")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or one of an archive's tables")


def _read(flags: argparse.Namespace) -> tuple[Contents, CellFormat]:
    form = FileFormat(
        flags.encoding,
        flags.delimiter,
        flags.sheet,
        flags.header_row,
        flags.skip_footer,
        {flags.response} if flags.response else words(flags.formula.partition("~")[0]),
    )
    factors = [*flags.categorical, *split(flags.categorical, ())]
    codes = [*uses_in(flags.formula or "").as_factors, *filter(None, [flags.groups])]
    codes += [*flags.strata, *split(flags.strata, ())]
    cells = CellFormat(flags.decimal, flags.na, factors, flags.date_format, codes)
    return read_file(flags.file, form, cells), cells


def _spelt(flag: str) -> str:
    return "--" + flag.replace("_", "-")


def _with_exact_names(given: argparse.Namespace, columns: list[str]) -> argparse.Namespace:
    """The flags, with each column spelt as in the file."""
    flags = copy.copy(given)
    for flag in _ROLES:
        name = getattr(given, flag)
        if name is not None:
            setattr(flags, flag, column_named(name, columns, _spelt(flag)))
    for flag in "exclude", "categorical", "strata":
        names = split(getattr(given, flag), columns)
        setattr(flags, flag, [column_named(name, columns, f"--{flag}") for name in names])
    flags.include = [
        column_named(term, columns, "--include") if matches(term, columns) else term
        for term in split(given.include, columns)
    ]
    roles = [(flag, getattr(flags, flag)) for flag in _ROLES if getattr(flags, flag) is not None]
    roles += [("strata", name) for name in dict.fromkeys(flags.strata)]
    clashes = [flag for flag, name in roles if name in flags.exclude]
    if clashes:
        raise ValueError(f"--exclude names the column of {_spelt(clashes[0])}.")
    for (one, name), (other, same) in itertools.combinations(roles, 2):
        if name == same and (one, other) != ("groups", "strata"):
            raise ValueError(f"{_spelt(one)} and {_spelt(other)} must name different columns.")
    clashes = sorted(words(flags.formula or "").intersection(flags.exclude))
    if clashes:
        raise ValueError(f"--exclude names {clashes[0]!r}, which --formula uses.")
    return flags


def load_columns(arguments: argparse.Namespace) -> tuple[pd.DataFrame, argparse.Namespace]:
    """The columns in use, each of its proper type, and the flags with their exact names."""
    contents, cells = _read(arguments)
    raw = contents.columns
    columns = Table(raw[:0], "The file").names
    flags = _with_exact_names(arguments, columns)
    _apply_own_weight(contents, flags)
    used = kept = [name for name in columns if name not in flags.exclude]
    if flags.formula:
        beside = {*(getattr(flags, role) for role in _ROLES), *flags.strata}
        beside.update(BOOKKEEPING.get(flags.imputation, ()))
        mentioned = _mentioned(flags.formula, kept) | beside
        used = [name for name in kept if name in mentioned]
    cells = replace(
        cells,
        categorical=[*flags.categorical, *flags.strata, flags.groups],
        is_typed=contents.is_typed,
        trusts_text=contents.trusts_text,
        precision=contents.precision,
    )
    uses = _uses(flags)
    read = {
        name: read_declared(
            name, contents, cells, uses.get(name, Use.TERM), _wants_codes(name, flags)
        )
        for name in used
    }
    tell_of_scales(list(read.values()), contents)
    data = pd.DataFrame({name: column.values for name, column in read.items()}, copy=False)
    if contents.weight is not None and contents.weight in (flags.weights, flags.freq_weights):
        data[contents.weight] = data[contents.weight].fillna(0).clip(lower=0)  # as SPSS takes them
    name_the_event(flags.formula or "", data, contents.labels)
    if flags.na is None:
        _show_written_gaps(raw, data, flags)
    if used != kept:
        data = data.reindex(columns=kept, fill_value=0.0)
    in_calls = uses_in(flags.formula or "").in_calls
    data.attrs[CODES] = {
        name: own.codes for name, own in read.items() if own.codes and name in in_calls
    }
    return data, flags


def _responses(flags: argparse.Namespace) -> set[str]:
    return words(flags.formula.partition("~")[0]) if flags.formula else {flags.response}


def _wants_codes(name: str, flags: argparse.Namespace) -> bool:
    return flags.codes and name not in _responses(flags)


def _uses(flags: argparse.Namespace) -> dict[str, Use]:
    """Return the uses of the columns that are more than terms."""
    in_formula = uses_in(flags.formula or "")
    uses = dict.fromkeys(in_formula.as_numbers, Use.COMPUTED)
    uses |= dict.fromkeys(in_formula.converted, Use.CONVERTED)
    as_numbers = {flags.weights, flags.offset, flags.freq_weights, flags.imputation}
    as_numbers |= _responses(flags) & in_formula.as_numbers
    if not traits_of(flags.family).is_binomial:  # which takes two labels as they are
        as_numbers |= _responses(flags) - in_formula.as_factors - in_formula.compared_with_text
    return uses | dict.fromkeys(as_numbers, Use.NUMBERS)


def _apply_own_weight(contents: Contents, flags: argparse.Namespace) -> None:
    """Count the rows as the file says, unless a flag gives its weight another part."""
    name = contents.weight
    if name is None or name in (flags.weights, flags.freq_weights):
        return
    fact = f"The file is weighted by {name!r}"
    if name in flags.exclude or name in [getattr(flags, role) for role in _ROLES]:
        tell("note", f"{fact}, but the rows were not weighted by it.")
        return
    are_counts = not (contents.columns[name].clip(lower=0).dropna() % 1).any()
    role = "freq_weights" if are_counts else "weights"
    if getattr(flags, role) is not None:
        raise ValueError(f"{fact}. To use {_spelt(role)} instead, pass --exclude {name}.")
    setattr(flags, role, name)
    way_out = f"To ignore that, pass --exclude {name}."
    if are_counts:
        tell(
            "note", f"{fact}, so each row counts that many times, as with --freq-weights. {way_out}"
        )
    else:
        warn(
            f"{fact}, whose values are not whole, so they act as --weights. Unlike in SPSS, they "
            f"do not change the number of observations. {way_out}"
        )


def _show_written_gaps(raw: pd.DataFrame, data: pd.DataFrame, flags: argparse.Namespace) -> None:
    """In a factor, NA may be North America."""
    counted = pd.Series(True, data.index)
    for name in filter(None, [flags.weights, flags.freq_weights, flags.imputation]):
        counted &= data[name] != 0
    for name in data.columns[[dtype.kind == "O" for dtype in data.dtypes]]:
        written = raw[name][data[name].isna() & counted].dropna().astype(str).str.strip()
        written = written[written != ""]
        if len(written):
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
    parts = read_formula(formula, table)
    others = {name for variable in parts.variables for name in variable.evaluate.sources}
    return others.union(columns[j] for j in parts.terms.source_positions(table))


def load_design(
    arguments: argparse.Namespace, imputing: Imputing | None = None, groups_apart: bool = False
) -> tuple[Design, pd.Series | None]:
    """Return the design, and the column of groups. With `groups_apart`, the design lacks them."""
    if traits_of(arguments.family).is_survival and not arguments.formula:
        raise ValueError("--family cox needs two columns: --formula 'Surv(time, event) ~ .'")
    try:
        data, arguments = load_columns(arguments)
    except MemoryError as error:
        raise MemoryError(
            "There is not enough memory to read the file. Save fewer rows or columns. For least "
            "squares, Python can also read it with Dask."
        ) from error
    _require_values(data, arguments)
    groups = data[arguments.groups] if arguments.groups else None
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    options |= {"strata": arguments.strata or None, "groups": arguments.groups}
    options |= {"terms": None, "intercept": True, "tol": 1e-7}
    if imputing is not None:
        imputing = replace(imputing, column=arguments.imputation)
    if groups_apart and arguments.groups:
        options["groups"] = None
        if arguments.groups not in arguments.strata:
            del data[arguments.groups]
    if arguments.formula:
        design = checked_design(arguments.formula, data, True, options, imputing)
    else:
        response, others = data[arguments.response], data.drop(columns=arguments.response)
        design = checked_design(response, others, False, options, imputing)
    _warn_of_counters(data, design)
    return design, groups


def _require_values(data: pd.DataFrame, flags: argparse.Namespace) -> None:
    """The usual advice on gaps, to drop their rows, would leave none."""
    computed_with = uses_in(flags.formula or "").as_numbers  # a formula may fill the gaps
    named = {getattr(flags, role) for role in _ROLES} | words(flags.formula or "")
    for name in data.columns[data.iloc[0].isna()]:
        if name not in computed_with and not data[name].count():
            is_needed = name in named or name in flags.strata
            advice = "Fill it in, or use another" if is_needed else "Leave it out with --exclude"
            raise ValueError(f"Column {name!r} has no values. {advice}.")


def _warn_of_counters(data: pd.DataFrame, design: Design) -> None:
    terms = design.terms
    first = data.columns[0]
    if first in terms.names and data[first].dtype.kind in "iuf":
        counts_rows = data[first].iloc[0] in (0, 1) and (np.diff(data[first]) == 1).all()
        if counts_rows:
            warn(f"Column {first!r} just counts the rows. If it is no predictor, use --exclude.")
