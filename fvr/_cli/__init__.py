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
from . import demo, fit, paper, select
from .messages import tell

_COMMANDS = {
    "select": (select, "choose a model for the data in a file, and tell how much of it is junk"),
    "fit": (fit, "estimate the FVR on a file by random splits of its rows, and choose a model"),
    "demo": (demo, "choose a model for the diabetes data, in both ways"),
    "paper": (paper, "redraw the paper's simulations, as figures and tables"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fvr: error: {message} (see '{self.prog} --help')\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fvr",
        description="Stepwise regression that estimates how many of its chosen variables are "
        "false: the false variable rate (FVR).",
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
    with warnings.catch_warnings():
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
