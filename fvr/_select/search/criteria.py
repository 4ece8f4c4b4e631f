"""The settings, rules and penalties of the searches that `Stepwise.search` offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from ..._fit.families import Family, PathFits, scope_of
from ..._fit.scope import Scope
from ..._fit.steppers import Moves, Stepper
from ..._support.dialects import setting
from ..._support.pickles import Stored
from ..._support.threads import single_blas_thread
from .engine import Stop, first_least, possible_adds, search

CRITERIA = "aic", "bic", "aicc", "ebic", "cp", "adjr2", "pvalue"


@dataclass(frozen=True)
class SearchSettings(Stored):
    direction: str
    criterion: str  # one of CRITERIA, or "criterion" for a penalty of the user's
    penalty: float  # for each df, where the criterion has no other
    start: list[int]
    max_steps: float
    enter: float = 0.05
    remove: float = 0.1

    @property
    def column(self) -> str:
        """The name of the criterion that is listed for each step."""
        return "aic" if self.criterion == "pvalue" else self.criterion


@dataclass(frozen=True)
class ByPValue:
    """Remove the weakest term while one is due; otherwise enter the strongest."""

    enter: float
    remove: float
    converged: ClassVar[Stop] = Stop.NOTHING_DUE

    @property
    def undoes_entries(self) -> bool:
        return self.enter > self.remove

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        """On the log scale, since tiny p-values would tie at zero."""
        surprisal = stepper.tests(drops)[1]
        if len(surprisal) and surprisal.min() < -np.log(self.remove):
            return drops.take([first_least(surprisal, stepper.rounding)])
        adds = possible_adds(stepper, scope, None)
        surprisal = stepper.tests(adds)[1]
        if len(surprisal) and surprisal.max() > -np.log(self.enter):
            return adds.take([first_least(-surprisal, stepper.rounding)])
        return None


class _Onwards:
    """The forward path, which goes on when AIC rises."""

    converged: ClassVar[Stop] = Stop.CONVERGED
    undoes_entries: ClassVar[bool] = False

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        adds = possible_adds(stepper, scope, 2)
        if not len(adds.terms):
            return None
        return adds.take([first_least(2 * adds.df - stepper.chi_square(adds), stepper.rounding)])


def penalty_of(family: Family, settings: SearchSettings) -> float | Callable[[Any, Any], Any]:
    """What is added to -2 log-likelihood. `size` counts the forced terms too."""
    n, design = family.sample_size, family.design
    n_forced = len(design.problem.include)
    m = len(np.union1d(design.candidates, settings.start))

    def aicc(rank: Any, size: Any) -> Any:
        spare_df = n - rank - 1
        return np.where(spare_df > 0, 2 * rank * n / np.maximum(spare_df, 1), np.inf)

    def ebic(rank: Any, size: Any) -> Any:
        k = size - n_forced
        return rank * np.log(n) + 2 * (gammaln(m + 1) - gammaln(k + 1) - gammaln(m - k + 1))

    def adjr2(rank: Any, size: Any) -> Any:
        return -n * np.log(n - rank)  # with n log(SSR), the log of the residual variance

    return {"aicc": aicc, "ebic": ebic, "adjr2": adjr2}.get(settings.criterion, settings.penalty)


def require_estimable(family: Family, stepper: Stepper, criterion: str) -> None:
    if stepper.rank > family.max_rank:
        trouble = f"leaves no residual degrees of freedom on {stepper.nobs} rows"
    elif criterion == "aicc" and stepper.rank >= family.sample_size - 1:
        trouble = f"has {stepper.rank} coefficients, too many for AICc at n = {family.sample_size}"
    elif not np.isfinite(stepper.deviance):
        trouble = "does not converge"
    else:
        return
    raise ValueError(
        f"The start model {trouble}. "
        f"Name fewer terms in start or include, or search with {setting('direction', 'both')}."
    )


def full_variance(family: Family, free: list[int]) -> float:
    full = family.stepper(free, free)
    if full.rank >= full.nobs or full.is_perfect:
        raise ValueError(
            f"{setting('criterion', 'cp')} takes the error variance from the model of all "
            "candidates, which here fits every row exactly. Use 'aicc' or 'ebic', or fewer "
            "candidates."
        )
    return full.deviance / (full.nobs - full.rank)


def forward_among(family: Family, terms: Sequence[int]) -> PathFits:
    """The forward path among just these terms. Any that add nothing come last."""
    with single_blas_thread():
        stepper = family.stepper(sorted(terms), [])
        order = search(stepper, _Onwards(), scope_of(family, list(terms), []), np.inf).terms
        rest = sorted(
            set(terms) - set(order), key=lambda term: (family.design.terms.degrees[term], term)
        )
        return family.fit_order([*order, *rest])
