"""Stepwise regression that estimates how many of its chosen variables are false."""

import importlib

from . import datasets, simulate
from ._models import FVR, Stepwise, select
from ._results.path import StepwiseResults
from ._results.search import SearchResults
from ._results.selection import Selection
from ._results.splits import FVRResults
from ._results.subsets import SubsetResults
from ._support.pickles import admit_old_pickles as _admit_old_pickles
from ._truth.graph import DependenceGraph
from ._truth.selections import FalseSelections, false_selections

__version__ = "0.1.0"

__all__ = [
    "FVR",
    "DependenceGraph",
    "FVRResults",
    "FalseSelections",
    "SearchResults",
    "Selection",
    "Stepwise",
    "StepwiseResults",
    "SubsetResults",
    "datasets",
    "false_selections",
    "select",
    "simulate",
]

_admit_old_pickles(__name__)


def __getattr__(name: str) -> object:
    if name == "sklearn":  # slow to import, and an optional dependency
        return importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
