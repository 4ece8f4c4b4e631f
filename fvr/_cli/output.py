"""The results of `fvr select` and `fvr fit` as a table, CSV, JSON or a plot."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from .. import __version__
from .._support.checks import optional_module
from .._support.notes import tell
from . import report
from .runs import DirectRun, SearchRun, SplitRun, inert

Run = DirectRun | SplitRun | SearchRun

# Keys may be added under one version. A change to an existing key needs a new one.
FORMAT_VERSION = 1
_PLOTS = "choice", "coefficients", "validation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the output").add_argument
    add(
        "--format", choices=["table", "csv", "json"], default="table", help="of the results (table)"
    )
    add("--plot", metavar="FILE", type=Path, help="also save a plot, as .png, .pdf or .svg")
    add("--plot-kind", choices=_PLOTS, help="what it shows (choice; a search has coefficients)")
    report.add_arguments(parser)


def prepare(arguments: argparse.Namespace) -> None:
    """Fail now, and not after a long fit, if the plot cannot be drawn."""
    if arguments.plot_kind and not arguments.plot:
        raise ValueError("--plot-kind needs --plot, which names the file.")
    if arguments.plot_kind == "validation" and not arguments.validate:
        raise ValueError("--plot-kind validation needs --validate.")
    if arguments.format == "csv" and (arguments.sets or arguments.describe):
        raise ValueError("--sets and --describe do not go with --format csv. Use json or table.")
    if arguments.plot:
        optional_module("matplotlib", "plot", "--plot").use("Agg")


def _figure(run: Run, paper: report.Report, kind: str | None) -> Any:
    if kind == "validation" and paper.validation is not None:
        return paper.validation.plot()
    if kind == "coefficients" or isinstance(run, SearchRun):
        return run.chosen.plot_coefficients().figure
    return run.plot().figure


def write(run: Run, arguments: argparse.Namespace) -> None:
    paper = report.Report.of(run.chosen, arguments, run.seed)
    if arguments.plot:
        _figure(run, paper, arguments.plot_kind).savefig(arguments.plot, dpi=150)
    if arguments.format == "table":
        print(run.facts(), *run.summaries(), *paper.texts(), sep="\n\n")
        return
    for note in run.facts(), *run.cautions():
        tell("note", note)
    if arguments.format == "csv":
        _write_csv(run, paper)
        return
    head = {
        "format_version": FORMAT_VERSION,
        "fvr_version": __version__,
        "response": run.design.response_name,
    }
    keys = head | run.document() | run.about_family() | run.later_keys() | paper.document()
    print(json.dumps(keys, indent=2))


def _write_csv(run: Run, paper: report.Report) -> None:
    frame = run.frame().join(paper.by_term(), on="term")
    frame.assign(term=frame["term"].map(inert)).to_csv(sys.stdout, lineterminator="\n")
    if paper.validation is not None:
        scores = paper.validation.scores["validated"]
        listed = ", ".join(f"{name} {value:.4g}" for name, value in scores.items())
        tell("note", f"Validated scores: {listed}.")
