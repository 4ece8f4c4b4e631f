"""How far a forward path may go, and why it ends."""

from dataclasses import dataclass
from typing import Any

from .._core.layout import Status
from .._design.design import Design
from .._fit.families import PathFits
from .._support.checks import listing, whole_number
from .._support.dialects import spelled
from .._support.pickles import Stored

_DEFAULT_STEPS = 100


@dataclass(frozen=True)
class PathEnd(Stored):
    """Why a path ends. It is cut short unless its terms ran out or its fit is perfect."""

    reason: str
    cut_short: bool


@dataclass(frozen=True)
class StepLimit:
    """The most steps to take, and the reason to give if a path gets that far."""

    steps: int
    reason: str
    given: int | None = None  # by the user

    @classmethod
    def of(cls, design: Design, max_steps: Any, least: int = 0) -> "StepLimit":
        option = spelled("max_steps")
        if max_steps is None:
            wanted = _DEFAULT_STEPS
            reason = f"the default limit of {wanted} steps was reached ({option} raises it)"
        else:
            wanted = whole_number(max_steps, "max_steps", least)
            reason = f"the limit of {option}={wanted} was reached"
        steps = min(wanted, len(design.candidates), design.nobs)
        return cls(steps, reason, None if max_steps is None else wanted)


def path_end(fits: PathFits, status: int, limit: StepLimit, is_forward: bool = True) -> PathEnd:
    """Put a kernel's status for the whole of `fits` into words."""
    design = fits.design
    last_terms = fits.terms[-1:] or design.problem.include
    last = listing([design.terms.names[term] for term in last_terms], 5)
    if status == Status.NO_CANDIDATES:
        reason = "no candidate is left that adds rank"
        if not is_forward:
            reason = "the ordering names no further term that adds rank"
        return PathEnd(all_entered(design, len(fits.terms)) or reason, cut_short=False)
    if status == Status.PERFECT_FIT:
        reason = "the fit is perfect"
        if fits.separating_terms and last_terms:
            reason += f": {last} completes the separation"
        return PathEnd(reason, cut_short=False)
    if status == Status.NO_RESIDUAL_DF:
        return PathEnd("the residual degrees of freedom ran out", cut_short=True)
    if status == Status.UNRELIABLE:
        reason = f"the fit does not converge with {last}, which nearly separates"
        return PathEnd(reason, cut_short=True)
    return PathEnd(limit.reason, cut_short=True)


def all_entered(design: Design, size: int) -> str | None:
    """What to say of a model of `size` terms, if it holds every candidate."""
    if not 0 < len(design.candidates) <= size:
        return None
    if size + len(design.problem.include) < len(design.terms.names):
        return "every term entered that is not constant"
    return "every term entered"
