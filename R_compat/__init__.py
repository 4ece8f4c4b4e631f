"""R's `lm`, `step`, `add1`, `drop1` and `anova` without R, and checks against a live R."""

from ._crosscheck import crosscheck
from ._lm import Fit, extractAIC, lm
from ._report import Report
from ._step import step
from ._tables import add1, anova, drop1

__all__ = ["Fit", "Report", "add1", "anova", "crosscheck", "drop1", "extractAIC", "lm", "step"]
