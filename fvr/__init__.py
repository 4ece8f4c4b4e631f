"""Stepwise regression that estimates how many of its chosen variables are false."""

import importlib

from . import datasets, simulate
from ._fvr_results import FVRResults
from ._graph import DependenceGraph
from ._models import FVR, Stepwise
from ._path_results import StepwiseResults
from ._search_results import SearchResults
from ._selection import Selection
from ._truth import FalseSelections, false_selections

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
    "datasets",
    "false_selections",
    "simulate",
]


def __getattr__(name: str) -> object:
    if name == "sklearn":  # slow to import, and an optional dependency
        return importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
