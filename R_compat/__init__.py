"""R's `lm`, `step`, `add1`, `drop1` and `anova` without R, and checks against a live R."""

from fvr._seam import admit_old_pickles as _admit_old_pickles

from ._crosscheck.dispatch import crosscheck
from ._crosscheck.report import Report
from ._stats.lm import Fit, extractAIC, lm
from ._stats.step import step
from ._stats.tables import add1, anova, drop1

__all__ = ["Fit", "Report", "add1", "anova", "crosscheck", "drop1", "extractAIC", "lm", "step"]

_admit_old_pickles(__name__)
