"""Simulate from a known model, to compare the estimates with the true rates.

``PAPER`` maps the names of the five settings of G'Sell, Hastie and Tibshirani (2013) to designs.
"""

from ._designs import PAPER, Design, block_design
from ._results import SimulationResults
from ._run import run

__all__ = ["PAPER", "Design", "SimulationResults", "block_design", "run"]
