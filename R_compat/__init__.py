"""R's `lm`, `glm`, `coxph`, `step` and their tables without R, and checks against a live R."""

from fvr._seam import admit_old_pickles as _admit_old_pickles

from ._crosscheck.dispatch import crosscheck
from ._crosscheck.report import Report
from ._stats.coxph import coxph
from ._stats.glm import glm
from ._stats.lm import Fit, lm
from ._stats.step import step
from ._stats.tables import add1, anova, drop1, extractAIC

__all__ = [
    "Fit",
    "Report",
    "add1",
    "anova",
    "coxph",
    "crosscheck",
    "drop1",
    "extractAIC",
    "glm",
    "lm",
    "step",
]

_admit_old_pickles(__name__)
