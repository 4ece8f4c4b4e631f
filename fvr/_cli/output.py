"""The results of `fvr select` and `fvr fit` as a table, CSV, JSON or a plot."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from .._results.path import StepwiseResults
from .._results.selection import Selection
from .._results.splits import FVRResults
from .._show.summary import Summary
from .._support.checks import optional_module
from .messages import in_shell_terms, tell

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


@dataclass(frozen=True)
class _Run:
    path: StepwiseResults
    chosen: Selection

    @property
    def categorical(self) -> list[str]:
        variables = self.path._design.terms.variables
        return list(dict.fromkeys(v.label for v in variables if v.levels is not None))

    def facts(self) -> str:
        return (
            f"Rows used: {self.path.nobs} of {self.path._design.descriptives.n_given}. "
            f"Read as categorical: {', '.join(map(repr, self.categorical)) or 'none'}."
        )

    def _about_data(self) -> dict[str, Any]:
        design = self.path._design
        return {
            "nobs": self.path.nobs,
            "n_dropped": self.path.n_dropped,
            "categorical": self.categorical,
            "included": [design.terms.names[term] for term in design.problem.include],
        }

    def _about_choice(self) -> dict[str, Any]:
        refit = self.chosen._refit
        return {
            "q": self.chosen._q,
            "estimate": self.chosen._estimate,
            "selected": self.chosen.names,
            "coefficients": dict(zip(refit.names, _numbers(refit.params), strict=True)),
            "stop_reason": in_shell_terms(self.path.stop_reason),
            "order": self.path.order,
        }


@dataclass(frozen=True)
class DirectRun(_Run):
    def summaries(self) -> list[Summary]:
        return [self.chosen.summary()]

    def frame(self) -> pd.DataFrame:
        stand_ins = [" | ".join(map(_inert, names)) for names in self.chosen.stand_ins.values()]
        frame = self.chosen.chance.reset_index().assign(stand_ins=stand_ins)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="rank"))

    def document(self) -> dict[str, Any]:
        chosen = self.chosen
        curve = chosen._direct_estimate().curve
        return {
            **self._about_data(),
            **self._about_choice(),
            "chance": chosen.chance.to_dict(),
            "stand_ins": chosen.stand_ins,
            "fvr": chosen.fvr,
            "n_candidates": chosen._how and chosen._how.n_candidates,
            "fvr_direct": _numbers(self.path._padded(curve)),
        }

    def plot(self) -> Any:
        return self.chosen.plot()


@dataclass(frozen=True)
class SplitRun(_Run):
    results: FVRResults
    seed: int

    def facts(self) -> str:
        return f"Seed: {self.seed}. {super().facts()}"

    def summaries(self) -> list[Summary]:
        estimates = self.results._summary(self.chosen._q, self.chosen._estimate, 30)
        return [estimates, self.chosen.summary()]

    def frame(self) -> pd.DataFrame:
        frame = self.results.to_frame()
        frame.insert(frame.shape[1] - 1, "selected", frame["term"].isin(self.chosen.names))
        return frame

    def document(self) -> dict[str, Any]:
        by_size = self.results.to_frame().drop(columns="term").assign(lam=self.results.lam)
        by_size["fvr_direct"] = by_size.pop("fvr_direct")  # keys keep their released order
        return {
            "seed": self.seed,
            **self._about_data(),
            "n_splits": len(self.results.split_orders),
            "test": self.results._settings.test,
            **self._about_choice(),
            **{name: _numbers(values) for name, values in by_size.items()},
        }

    def plot(self) -> Any:
        return self.results._plot(None, self.chosen._q, self.chosen._estimate)


def write(run: DirectRun | SplitRun, arguments: argparse.Namespace) -> None:
    if arguments.plot:
        run.plot().figure.savefig(arguments.plot, dpi=150)
    if arguments.format == "table":
        print(run.facts(), *map(_for_shell, run.summaries()), sep="\n\n")
        return
    tell("note", run.facts())
    if arguments.format == "csv":
        frame = run.frame()
        frame.assign(term=frame["term"].map(_inert)).to_csv(sys.stdout, lineterminator="\n")
        return
    head = {
        "format_version": FORMAT_VERSION,
        "fvr_version": __version__,
        "response": run.path._design.response_name,
    }
    print(json.dumps(head | run.document(), indent=2))


def _for_shell(summary: Summary) -> Summary:
    return replace(summary, notes=list(map(in_shell_terms, summary.notes)))


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        "'" + text if text.startswith(("\t", "\r")) or text.lstrip()[:1] in tuple("=+-@") else text
    )


def _numbers(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]
