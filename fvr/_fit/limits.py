"""How far a forward path may go, and why it ends."""

from dataclasses import dataclass

from .._core.layout import Status
from .._design.design import Design
from .._support.dialects import spelled

_DEFAULT_STEPS = 100
_ALL_ENTERED = "every term entered"
_STOP_REASONS = {
    Status.NO_CANDIDATES: "no candidate is left that adds rank",
    Status.PERFECT_FIT: "the fit is perfect",
    Status.NO_RESIDUAL_DF: "the residual degrees of freedom ran out",
}


@dataclass(frozen=True)
class StepLimit:
    """The most steps to take, and the reason to give if a path gets that far."""

    steps: int
    reason: str

    @classmethod
    def of(cls, design: Design, max_steps: int | None) -> "StepLimit":
        if max_steps is None:
            wanted, reason = _DEFAULT_STEPS, f"the default limit of {_DEFAULT_STEPS} steps"
            reason += f" was reached ({spelled('max_steps')} raises it)"
        else:
            wanted, reason = (
                max_steps,
                f"the limit of {spelled('max_steps')}={max_steps} was reached",
            )
        return cls(min(wanted, len(design.candidates), design.nobs), reason)

    def stop_reason(self, status: Status) -> str:
        return _STOP_REASONS.get(status, self.reason)


def all_entered(design: Design, size: int) -> str | None:
    """What to say of a model of `size` terms, if it holds every candidate."""
    if not 0 < len(design.candidates) <= size:
        return None
    has_constants = size + len(design.problem.include) < len(design.terms.names)
    return _ALL_ENTERED + " that is not constant" * has_constants


def explained_end(stop_reason: str, design: Design, size: int, ordering: str) -> str:
    """The kernels have one status for all the ways of running out of candidates."""
    if stop_reason != _STOP_REASONS[Status.NO_CANDIDATES]:
        return stop_reason
    if ordering != "forward":
        stop_reason = "the ordering names no further term that adds rank"
    return all_entered(design, size) or stop_reason


def is_cut_short(stop_reason: str) -> bool:
    """Whether a limit, and not the terms or the fit, ended a path."""
    natural = _STOP_REASONS[Status.NO_CANDIDATES], _STOP_REASONS[Status.PERFECT_FIT]
    return not stop_reason.startswith((_ALL_ENTERED, *natural))
