"""What each way of choosing a model has to show."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._design.design import Design
from .._results.cautions import cautions
from .._results.chosen import ChosenModel
from .._results.labelled import names_of, record_of
from .._results.search import SearchResults
from .._results.selection import Selection
from .._results.split_summary import split_summary
from .._results.splits import FVRResults
from .._show.plots import plot_estimates
from .._show.summary import Summary
from .report import KEYS, by_column, numbers

# Parts of --help, which is the reference for what `frame` and `document` give.
SHARED_OUTPUT = f"""\
  The numbers of to_frame() follow, for chosen terms of one column, and with
  --validate their share and share_with_stand_ins.
  A name that starts with =, +, - or @ gets a leading ', so that no spreadsheet
  runs it.

--format json:
  Later releases may add keys, but keep these under format_version 1. A number
  that does not exist is null.
  format_version, fvr_version  1, and the release that wrote it
  response, included           the names of the response and the forced terms
  categorical                  the columns that were read as factors
  family, event                the family, and the value that is an event
  nobs, n_dropped              rows used, and rows left out for missing values
  selected, coefficients       the chosen terms, and their refit by column name
  stop_reason                  why the path or the search ended
  cautions                     what the summary says of the rows and the fit
  n_groups, n_imputations      their numbers, if there are any
  imputed                      the number of values imputed, by column
  seed                         that of all that was random, if anything was
  ties                         for Cox, the rule for tied times
{KEYS}"""
PATH_KEYS = """\
  q, estimate                  the target, and the estimate that was held to it
  order                        the forward path on all rows
  fvr_direct                   the direct estimate for each size from 1"""


@dataclass(frozen=True)
class _Run:
    chosen: ChosenModel
    seed: int | None

    @property
    def design(self) -> Design:
        return record_of(self.chosen).design

    @property
    def categorical(self) -> list[str]:
        variables = self.design.terms.variables
        return list(dict.fromkeys(v.label for v in variables if v.levels is not None))

    def facts(self) -> str:
        design = self.design
        n_rows = design.n_counted or design.nobs
        seed = "" if self.seed is None else f"Seed: {self.seed}. "
        return (
            f"{seed}Rows used: {n_rows} of {design.descriptives.n_given}. "
            f"Read as categorical: {', '.join(map(repr, self.categorical)) or 'none'}."
        )

    def cautions(self) -> list[str]:
        return cautions(record_of(self.chosen))

    def later_keys(self) -> dict[str, Any]:
        """Return the keys that follow those of the first releases."""
        design = record_of(self.chosen).rows.design
        return {
            "cautions": self.cautions(),
            "n_groups": design.n_groups,
            "n_imputations": design.n_sets if design.n_sets > 1 else None,
            "imputed": design.imputed,
            "seed": self.seed,
            "ties": design.problem.ties if design.problem.traits.is_survival else None,
        }

    def about_family(self) -> dict[str, Any]:
        observed = self.design.observed
        return {"family": self.design.problem.family, "event": observed and observed.response.event}

    def _about_data(self) -> dict[str, Any]:
        design = self.design
        return {
            "nobs": design.nobs,
            "n_dropped": design.descriptives.n_dropped,
            "categorical": self.categorical,
            "included": [design.terms.names[term] for term in design.problem.include],
        }

    def _about_model(self) -> dict[str, Any]:
        refit = record_of(self.chosen).fit
        return {
            "selected": self.chosen.names,
            "coefficients": dict(zip(refit.names, numbers(refit.params), strict=True)),
        }


@dataclass(frozen=True)
class SearchRun(_Run):
    chosen: SearchResults

    def summaries(self) -> list[Summary]:
        return [self.chosen.summary()]

    def frame(self) -> pd.DataFrame:
        frame = self.chosen.chance.reset_index()
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="rank"))

    def document(self) -> dict[str, Any]:
        found, settings = self.chosen, record_of(self.chosen).settings
        names = "criterion", "direction", *("enter", "remove") * (settings.criterion == "pvalue")
        return {
            **self._about_data(),
            **{name: getattr(settings, name) for name in names},
            **self._about_model(),
            "stop_reason": found.stop_reason,
            "chance": dict(zip(found.names, numbers(found.chance), strict=True)),
            "fvr": numbers([found.fvr])[0],
            "steps": by_column(found.steps),
        }


@dataclass(frozen=True)
class _PathRun(_Run):
    chosen: Selection

    def _about_choice(self) -> dict[str, Any]:
        record = record_of(self.chosen)
        return {
            "q": record.q,
            "estimate": record.estimate,
            **self._about_model(),
            "stop_reason": record.path.end.reason,
            "order": names_of(record.design, record.path.terms),
        }


@dataclass(frozen=True)
class DirectRun(_PathRun):
    def summaries(self) -> list[Summary]:
        return [self.chosen.summary()]

    def frame(self) -> pd.DataFrame:
        stand_ins = [" | ".join(map(inert, names)) for names in self.chosen.stand_ins.values()]
        frame = self.chosen.chance.reset_index().assign(stand_ins=stand_ins)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="rank"))

    def document(self) -> dict[str, Any]:
        chosen, record = self.chosen, record_of(self.chosen)
        return {
            **self._about_data(),
            **self._about_choice(),
            "chance": chosen.chance.to_dict(),
            "stand_ins": chosen.stand_ins,
            "fvr": chosen.fvr,
            "n_candidates": record.n_candidates,
            "fvr_direct": numbers(record.path.direct_curve(record.n_candidates)),
        }

    def plot(self) -> Any:
        return self.chosen.plot()


@dataclass(frozen=True)
class SplitRun(_PathRun):
    results: FVRResults

    def summaries(self) -> list[Summary]:
        chosen = record_of(self.chosen)
        estimates = split_summary(record_of(self.results), chosen.q, chosen.estimate, 30)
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
            "test": record_of(self.results).test,
            **self._about_choice(),
            **{name: numbers(values) for name, values in by_size.items()},
        }

    def plot(self) -> Any:
        return plot_estimates(
            self.results.to_frame(), record_of(self.chosen).q, self.chosen.size, None
        )


def inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        "'" + text if text.startswith(("\t", "\r")) or text.lstrip()[:1] in tuple("=+-@") else text
    )
