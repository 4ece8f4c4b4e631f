"""What a paper needs of any chosen model: its table, and what the flags ask for besides."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._results.chosen import ChosenModel
from .._results.labelled import record_of
from .._results.table import sets_summary
from .._results.validation import Validation

KEYS = """\
  table                        the columns of to_frame(), and name
  description                  a paragraph for a methods section
  credible_sets                with --sets, the columns of credible_sets()
  validation                   with --validate: scores, inclusion and models by
                               column, and n_failed"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a paper").add_argument
    add("--validate", action="store_true", help="repeat the selection in folds and subsamples")
    add("--sets", action="store_true", help="list each chosen term's credible set")
    add("--describe", action="store_true", help="print a paragraph for a methods section")


@dataclass(frozen=True)
class Report:
    chosen: ChosenModel
    validation: Validation | None
    has_sets: bool
    has_description: bool

    @classmethod
    def of(cls, chosen: ChosenModel, arguments: argparse.Namespace, seed: int | None) -> "Report":
        validation = None
        if arguments.validate:
            validation = chosen.validate(rng=seed, n_jobs=arguments.jobs)
        return cls(chosen, validation, arguments.sets, arguments.describe)

    def texts(self) -> list[str]:
        parts: list[object] = []
        if self.has_sets:
            parts.append(sets_summary(self.chosen.credible_sets()))
        if self.validation is not None:
            parts.append(self.validation.summary())
        if self.has_description:
            parts.append(self.chosen.describe())
        return [str(part) for part in parts]

    def by_term(self) -> pd.DataFrame:
        """Return the table's rows for the terms of one column, and the shares of all terms."""
        table = self.chosen.to_frame()[record_of(self.chosen).fit.columns > 0]
        table = table.drop_duplicates("term", keep=False).set_index("term").drop(columns="chance")
        table = table.reindex(self.chosen.names)
        return table if self.validation is None else table.join(self.validation.inclusion)

    def document(self) -> dict[str, Any]:
        chosen, validation = self.chosen, self.validation
        keys: dict[str, Any] = {
            "table": by_column(chosen.to_frame().reset_index(names="name")),
            "description": chosen.describe(),
        }
        if self.has_sets:
            keys["credible_sets"] = by_column(chosen.credible_sets())
        if validation is not None:
            keys["validation"] = {
                "scores": by_column(validation.scores.reset_index()),
                "inclusion": by_column(validation.inclusion.reset_index()),
                "models": by_column(validation.models),
                "n_failed": validation.n_failed,
            }
        return keys


def numbers(values: Any) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [float(value) if math.isfinite(value) else None for value in values]


def by_column(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {
        str(name): numbers(values) if values.dtype.kind == "f" else values.tolist()
        for name, values in frame.items()
    }
