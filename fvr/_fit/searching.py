"""The searches that `Stepwise.search` offers, on any family."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from .._support.dialects import setting
from .._support.threads import single_blas_thread
from .families import Family, Fits
from .search import ByCriterion, Rule, Scope, Stop, Trace, first_least, possible_adds, search
from .steppers import Moves, Stepper

CRITERIA = "aic", "bic", "aicc", "ebic", "cp", "adjr2", "pvalue"


@dataclass(frozen=True)
class SearchSettings:
    direction: str
    criterion: str  # one of CRITERIA, or "criterion" for a penalty of the user's
    penalty: float  # for each df, where the criterion has no other
    start: list[int]
    max_steps: float
    enter: float = 0.05
    remove: float = 0.1


@dataclass(frozen=True)
class ByPValue:
    """Remove the weakest term while one is due; otherwise enter the strongest."""

    enter: float
    remove: float
    converged: ClassVar[Stop] = Stop.NOTHING_DUE

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        """On the log scale, since tiny p-values would tie at zero."""
        if len(surprisal := stepper.tests(drops)[1]) and surprisal.min() < -np.log(self.remove):
            return drops.take([first_least(surprisal, stepper.rounding)])
        adds = possible_adds(stepper, scope, None)
        if len(surprisal := stepper.tests(adds)[1]) and surprisal.max() > -np.log(self.enter):
            return adds.take([first_least(-surprisal, stepper.rounding)])
        return None


class _Onwards:
    """The forward path, which goes on when AIC rises."""

    converged: ClassVar[Stop] = Stop.CONVERGED

    def pick(self, stepper: Stepper, scope: Scope, drops: Moves) -> Moves | None:
        if not len((adds := possible_adds(stepper, scope, 2)).terms):
            return None
        return adds.take([first_least(2 * adds.df - stepper.chi_square(adds), stepper.rounding)])


def scope_of(family: Family, addable: Any, droppable: Any) -> Scope:
    terms = family.design.terms
    flags = np.zeros((2, len(terms.names)), bool)
    flags[0, addable] = flags[1, droppable] = True
    return Scope(flags[0], flags[1], terms.degrees, terms.margins, family.max_rank)


@dataclass(frozen=True)
class Search:
    """The moves, each model's deviance explained and criterion, and the fits of the last."""

    trace: Trace
    deviance: np.ndarray
    explained: np.ndarray
    criterion: np.ndarray
    chosen: list[int]
    fits: Fits


def run_search(family: Family, settings: SearchSettings) -> Search:
    design, name, n = family.design, settings.criterion, family.design.nobs
    forced = design.problem.include
    free = np.setdiff1d(np.arange(len(design.terms.names)), forced).tolist()
    addable: Any = design.candidates if settings.direction != "backward" else []
    scope = scope_of(family, addable, free if settings.direction != "forward" else [])
    if name in ("cp", "adjr2"):
        family.require_least_squares(setting("criterion", name))
    penalty, shares = _penalty(family, settings), []
    with single_blas_thread():
        scale = _full_variance(family, free) if name == "cp" else 0
        stepper = family.stepper(free, settings.start, scale)
        _require_room(family, stepper, name)
        rule: Rule = (
            ByPValue(settings.enter, settings.remove) if name == "pvalue" else ByCriterion(penalty)
        )
        trace = search(
            stepper,
            rule,
            scope,
            settings.max_steps,
            lambda: shares.append(family.explained(stepper)),
        )
        chosen = stepper.terms[len(forced) :]
        fits = family.fit_order(chosen)
    deviance, (explained, is_centred) = family.unscale(trace.deviance), np.array(shares).T
    if name == "cp":
        values = trace.deviance / scale - n + 2 * trace.rank
    elif name == "adjr2":
        values = 1 - (1 - explained) * (n - is_centred) / (n - trace.rank)
    else:
        sizes = len(forced) + len(settings.start) + np.cumsum([0, *np.where(trace.added, 1, -1)])
        cost = penalty(trace.rank, sizes) if callable(penalty) else penalty * trace.rank
        values = family.minus_two_loglik(deviance) + cost
    return Search(trace, deviance, explained, values, chosen, fits)


def _penalty(family: Family, settings: SearchSettings) -> float | Callable[[Any, Any], Any]:
    """What is added to -2 log-likelihood. `size` counts the forced terms too."""
    n, design = family.sample_size, family.design
    n_forced = len(design.problem.include)
    m = len(np.union1d(design.candidates, settings.start))

    def aicc(rank: Any, size: Any) -> Any:
        room = n - rank - 1
        return np.where(room > 0, 2 * rank * n / np.maximum(room, 1), np.inf)

    def ebic(rank: Any, size: Any) -> Any:
        k = size - n_forced
        return rank * np.log(n) + 2 * (gammaln(m + 1) - gammaln(k + 1) - gammaln(m - k + 1))

    def adjr2(rank: Any, size: Any) -> Any:
        return -n * np.log(n - rank)  # with n log(SSR), the log of the residual variance

    return {"aicc": aicc, "ebic": ebic, "adjr2": adjr2}.get(settings.criterion, settings.penalty)


def _require_room(family: Family, stepper: Stepper, criterion: str) -> None:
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


def _full_variance(family: Family, free: list[int]) -> float:
    full = family.stepper(free, free)
    if full.rank >= full.nobs or full.is_perfect:
        raise ValueError(
            f"{setting('criterion', 'cp')} takes the error variance from the model of all "
            "candidates, which here fits every row exactly. Use 'aicc' or 'ebic', or fewer "
            "candidates."
        )
    return full.deviance / (full.nobs - full.rank)


def forward_among(family: Family, terms: Sequence[int]) -> Fits:
    """The forward path among just these terms. Any that add nothing come last."""
    with single_blas_thread():
        stepper = family.stepper(sorted(terms), [])
        order = search(stepper, _Onwards(), scope_of(family, list(terms), []), np.inf).terms
        rest = sorted(
            set(terms) - set(order), key=lambda term: (family.design.terms.degrees[term], term)
        )
        return family.fit_order([*order, *rest])
