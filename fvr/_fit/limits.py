"""How far a forward path may go, and why it ends."""

from dataclasses import dataclass

from .._core.layout import Status
from .._design.design import Design

_DEFAULT_STEPS = 100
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
            reason += " was reached (max_steps raises it)"
        else:
            wanted, reason = max_steps, f"the limit of max_steps={max_steps} was reached"
        return cls(min(wanted, len(design.candidates), design.nobs), reason)

    def stop_reason(self, status: Status) -> str:
        return _STOP_REASONS.get(status, self.reason)


def is_cut_short(stop_reason: str) -> bool:
    """Whether a limit, and not the terms or the fit, ended a path."""
    natural = _STOP_REASONS[Status.NO_CANDIDATES], _STOP_REASONS[Status.PERFECT_FIT]
    return not stop_reason.startswith(natural)
