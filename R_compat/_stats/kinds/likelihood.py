"""The criterion and the search that `glm` and `coxph` share."""

from collections.abc import Sequence

import numpy as np

from fvr._seam import LikelihoodStepper, Trace

from ..lm import Fit
from ..refitter import LikelihoodFit, Refit, Refitter, warn_of
from .base import Kind, Path, Penalty

_LEAST_RISE = 1e-7  # of a criterion, that ends a search


class RefittingStepper(LikelihoodStepper):
    """Scores moves by warm fits. Its `refitter` then gives R's numbers for the moves made."""

    def __init__(self, refitter: Refitter, start: list[int]) -> None:
        super().__init__(refitter.new_model, start, len(refitter.members))
        self.refitter, self.start = refitter, start


class ByLikelihood(Kind):
    fit: LikelihoodFit

    def criterion(self, penalty: Penalty) -> float:
        return self.fit.aic + (penalty.k - 2) * self.fit.rank

    def as_refit(self) -> Refit:
        """It has no doubts, since the fit has warned already."""
        return Refit(self.fit.rank, self.fit.deviance, self.fit.aic, [])

    def path(self, stepper: RefittingStepper, trace: Trace, penalty: Penalty) -> Path:
        """A scaled deviance only approximates the AIC, so a move can turn out to raise it."""
        terms, refits = set(stepper.start), [self.as_refit()]
        criteria = [self.criterion(penalty)]
        for term in trace.terms:
            terms ^= {term}
            refit = stepper.refitter.refit(sorted(terms))
            criterion = refit.aic + (penalty.k - 2) * refit.rank
            if refit.rank != refits[-1].rank and criterion >= criteria[-1] + _LEAST_RISE:
                break
            refits.append(refit)
            criteria.append(criterion)
        warn_of(refits[:-1])  # the last model warns when it is made
        return Path(*ranks_and_deviances(refits), np.array(criteria))


def ranks_and_deviances(refits: Sequence[Refit | Fit]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([r.rank for r in refits]), np.array([r.deviance for r in refits])
