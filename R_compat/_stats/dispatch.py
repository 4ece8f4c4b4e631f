"""From a fit to the object that answers for its kind of model."""

from typing import Any

from .coxph import CoxFit
from .glm import GlmFit
from .kinds.base import Kind
from .kinds.generalised import Generalised
from .kinds.hazards import Hazards
from .kinds.linear import Linear
from .lm import Fit

_KINDS: dict[type[Fit], type[Kind]] = {GlmFit: Generalised, CoxFit: Hazards, Fit: Linear}


def kind_of(fit: Any) -> Kind:
    for fit_class, kind in _KINDS.items():
        if isinstance(fit, fit_class):
            return kind(fit)
    raise TypeError(
        f"fit must come from R_compat.lm, glm, coxph or step, not be a {type(fit).__name__}."
    )
