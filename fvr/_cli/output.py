"""The results of `fvr fit` as a table, CSV or JSON."""

import json
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

from .. import __version__
from .._results.selection import Selection
from .._results.splits import FVRResults
from .messages import in_shell_terms, tell

# Keys may be added under one version. A change to an existing key needs a new one.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Run:
    results: FVRResults
    chosen: Selection
    seed: int

    @property
    def categorical(self) -> list[str]:
        variables = self.results.path._design.terms.variables
        return list(dict.fromkeys(v.label for v in variables if v.levels is not None))

    def facts(self) -> str:
        descriptives = self.results.path._design.descriptives
        return (
            f"Seed: {self.seed}. Rows used: {descriptives.nobs} of {descriptives.n_given}. "
            f"Read as categorical: {', '.join(map(repr, self.categorical)) or 'none'}."
        )


def _table(run: Run) -> None:
    summary = run.results._summary(run.chosen._q, run.chosen._estimate, 30)
    summary = replace(summary, notes=list(map(in_shell_terms, summary.notes)))
    print(run.facts(), summary, run.chosen.summary(), sep="\n\n")


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        "'" + text if text.startswith(("\t", "\r")) or text.lstrip()[:1] in tuple("=+-@") else text
    )


def _csv(run: Run) -> None:
    tell("note", run.facts())
    frame = run.results.to_frame()
    frame["term"] = frame["term"].map(_inert)
    frame["selected"] = frame.index <= run.chosen.size
    frame.to_csv(sys.stdout, lineterminator="\n")


def _numbers(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _json(run: Run) -> None:
    tell("note", run.facts())
    results, chosen, path = run.results, run.chosen, run.results.path
    by_size = results.to_frame().drop(columns="term").assign(lam=results.lam)
    document = {
        "format_version": FORMAT_VERSION,
        "fvr_version": __version__,
        "response": path._design.response_name,
        "seed": run.seed,
        "nobs": path.nobs,
        "n_dropped": path.n_dropped,
        "categorical": run.categorical,
        "included": [path._design.terms.names[term] for term in path._design.problem.include],
        "n_splits": len(results.split_orders),
        "test": results._settings.test,
        "q": chosen._q,
        "estimate": chosen._estimate,
        "selected": chosen.names,
        "coefficients": dict(zip(chosen._refit.names, _numbers(chosen._refit.params), strict=True)),
        "stop_reason": in_shell_terms(path.stop_reason),
        "order": path.order,
        **{name: _numbers(values) for name, values in by_size.items()},
    }
    print(json.dumps(document, indent=2))


WRITERS = {"table": _table, "csv": _csv, "json": _json}
