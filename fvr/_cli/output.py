"""The results of `fvr select` and `fvr fit` as a table, CSV, JSON or a plot."""

import argparse
import json
import sys
from pathlib import Path

from .. import __version__
from .._support.checks import optional_module
from .._support.notes import tell
from .runs import DirectRun, SearchRun, SplitRun, inert

# Keys may be added under one version. A change to an existing key needs a new one.
FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the output").add_argument
    add(
        "--format", choices=["table", "csv", "json"], default="table", help="of the results (table)"
    )
    add("--plot", metavar="FILE", type=Path, help="also save a plot, as .png, .pdf or .svg")


def prepare(arguments: argparse.Namespace) -> None:
    """Fail now, and not after a long fit, if the plot cannot be drawn."""
    if arguments.plot:
        optional_module("matplotlib", "plot", "--plot").use("Agg")


def write(run: DirectRun | SplitRun | SearchRun, arguments: argparse.Namespace) -> None:
    if arguments.plot and not isinstance(run, SearchRun):
        run.plot().figure.savefig(arguments.plot, dpi=150)
    if arguments.format == "table":
        print(run.facts(), *run.summaries(), sep="\n\n")
        return
    for note in run.facts(), *run.cautions():
        tell("note", note)
    if arguments.format == "csv":
        frame = run.frame()
        frame.assign(term=frame["term"].map(inert)).to_csv(sys.stdout, lineterminator="\n")
        return
    head = {
        "format_version": FORMAT_VERSION,
        "fvr_version": __version__,
        "response": run.design.response_name,
    }
    print(json.dumps(head | run.document() | run.about_family() | run.later_keys(), indent=2))
