"""Stepwise regression that estimates how many of its chosen variables are false."""

from . import datasets
from ._fvr_results import FVRResults
from ._models import FVR, Stepwise
from ._path_results import StepwiseResults
from ._selection import Selection

__version__ = "0.1.0"

__all__ = ["FVR", "FVRResults", "Selection", "Stepwise", "StepwiseResults", "datasets"]
