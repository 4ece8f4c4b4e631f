"""The `fvr` command. Results go to standard output, and all else to standard error.

It is a front end: it may import any stage, and no stage imports it.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._support.dialects import speaking
from .._support.notes import tell
from . import demo, fit, paper, select
from .dialect import in_shell_terms

_COMMANDS = {
    "select": (select, "choose a model for the data in a file, and tell how much of it is junk"),
    "fit": (fit, "estimate the FVR on a file by random splits of its rows, and choose a model"),
    "demo": (demo, "choose a model for the diabetes data, in both ways"),
    "paper": (paper, "redraw the paper's simulations, as figures and tables"),
}

_FILES = """\
Results go to standard output, and notes, warnings and progress to standard
error. An error takes one line, with exit status 1, or 2 for wrong usage.
Messages number rows as a spreadsheet does. Flags match a column in any case,
unless two columns fit.

files that select and fit read:
  A file's format is told by its content. It may be CSV, TSV, xlsx, Parquet,
  Stata (.dta), SPSS (.sav, .zsav, .por), SAS (.sas7bdat, .xpt), or an R data
  frame or matrix (.rds, .RData), also inside gzip, bz2, xz, zip or tar. The
  extra "files" is needed for every format but CSV and TSV, and for text in a
  non-Western code page.

how the layout is detected, and the flag that overrules it:
  --encoding     UTF-8 or UTF-16; else a guessed code page, with a warning.
  --delimiter    Tab, semicolon, bar, comma or space.
  --header-row   The row that names the response, or the first wide row.
  --skip-footer  Totals or means in the last rows are an error.
  --sheet        The first visible sheet that names the response. Among several
                 tables in an archive or .RData, you must pick.
  Row names, empty rows and stray spaces are ignored.

how cells are read, and the flag that overrules it:
  --decimal      The mark that most numbers need. 1,234 alone is an error.
  --na           Empty cells, NA, N/A, #N/A, NaN and NULL are missing. Among
                 numbers, so are ".", "?", "-", "None" and "missing". To keep a
                 level called NA, pass --na ''.
  --date-format  Dates become days since 1970: 2024-03-18, 18 Mar 2024, 2024-03
                 and 2024Q1 are read, but 01/02/2024 and Apr-24 are errors.
  --categorical  Numbers lose their thousands separators and currencies: ($5)
                 is -5, 5% is 0.05 and TRUE is 1. A stray word among them is an
                 error. Times become days, so 12:00:00 is 0.5. A value such as
                 3 kg or 1:30 is a level, with a warning, and over 12 different
                 ones are an error.
  --categorical, --groups and C(k) keep the codes 1.1 and 1.10 apart.

labels and declared types in Stata, SPSS, SAS, R and Parquet files:
  * Declared and extended missing values are missing. Except in Parquet, the
    text NA is a level.
  * A column that is declared as text is a factor, even if it holds "01", "02".
  * A column with a label for every value is a factor, in the order of its
    codes. Codes that share a label stay apart. --codes reads the codes of all
    such columns as numbers.
  * A column with labels for only some values is read as numbers, with a
    warning. --na takes a label or a code, also in single precision.
  * A labelled response or column of weights gives its codes. Inside I(k),
    log(k) and the like, a labelled column gives its codes too, and can be
    compared with a code or a label. A plain k beside it stays a factor.
  * An SPSS file's WEIGHT BY acts as --freq-weights, or as --weights if its
    values are not whole. Give the column to --exclude to switch it off.
  * SAS catalogs are not read, so their columns are numbers, with a warning.
  * A categorical in Parquet is a factor. Its numeric levels ascend, since
    pandas does not save their order.
  --categorical makes any of them a factor.
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **keywords)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fvr: error: {message} (see '{self.prog} --help')\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fvr",
        description="Stepwise regression that estimates how many of its chosen variables are\n"
        "false: the false variable rate (FVR).",
        epilog=_FILES,
    )
    parser.add_argument("--version", action="version", version=f"fvr {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, (module, purpose) in _COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        # An abbreviation that works today would break when a later release adds an option.
        command = commands.add_parser(
            name, help=purpose, description=description, allow_abbrev=False
        )
        module.add_arguments(command)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8 everywhere; a terminal gets what it can show.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with warnings.catch_warnings(), speaking(in_shell_terms):
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        try:
            _COMMANDS[arguments.command][0].run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as head, has what it wanted
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            return 130
        except OSError as error:
            tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
            return 1
        except (ValueError, TypeError, ImportError, MemoryError) as error:
            tell("error", error)
            return 1
    return 0
