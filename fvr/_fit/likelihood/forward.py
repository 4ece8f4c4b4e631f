"""The order in which terms enter a likelihood model."""

from collections.abc import Callable

import numpy as np

from ..._core.gains import GainBounds
from ..._core.generalised import GeneralisedModel
from ..._core.layout import Status
from ..._support.threads import check_in
from ..scope import Scope
from .base import Regression
from .far_out import FarOutColumns
from .screening import Screen

# In simulations without far-out values, the best by likelihood was among the first 11 by score.
SHORTLIST = 16
MOST_FAR_OUT = 8  # that join the shortlist, if their clipped scores are beyond what luck gives
_ORDERING_TOLERANCE = 1e-7  # scores are corrected for the step that remains, so they need no more
_SLACK = 1e-4  # of a bound on a gain, for what the fits leave undone

Fit = Callable[[GeneralisedModel], bool]  # it tells whether the fit converged


def order_by_scores(
    regression: Regression, rows: np.ndarray, steps: int
) -> tuple[list[int], Status]:
    """Return the order of a split, in which the score statistic decides."""
    model = regression.model(steps + 1, rows)

    def best(scope: Scope) -> int | None:
        terms, df, scores = _scored(model, scope, _open_terms(model, scope))
        return _first_least(model, terms, 2 * df - scores)

    return _follow(regression, model, steps, lambda _: model.fit(False, _ORDERING_TOLERANCE), best)


def order_by_fits(
    regression: Regression, steps: int, fit: Fit = GeneralisedModel.fit
) -> tuple[list[int], Status]:
    """Return the order on all rows, in which AIC decides among the best few by score."""
    model = regression.model(steps + 1)
    screen, bounds = Screen(regression, model, steps), GainBounds(model)
    far_out, by_luck = FarOutColumns(regression), 2 * np.log1p(len(regression.design.candidates))

    def best(scope: Scope) -> int | None:
        terms = _open_terms(model, scope)
        hidden = far_out.best(model, terms, MOST_FAR_OUT, by_luck)
        terms, df, scores = _scored(
            model, scope, screen.contenders(terms, scope.addable, SHORTLIST)
        )
        terms = terms[np.argsort(2 * df - scores, kind="stable")[:SHORTLIST]]
        if len(hidden):
            terms = np.append(terms, _scored(model, scope, np.setdiff1d(hidden, terms))[0])
        terms = np.sort(_may_be_best(regression, model, bounds, terms))
        if len(terms) == 1:
            return int(terms[0])
        df, deviances = model.try_adds(terms)
        return _first_least(model, terms, 2 * df + deviances - model.deviance)

    return _follow(regression, model, steps, fit, best)


def _follow(
    regression: Regression,
    model: GeneralisedModel,
    steps: int,
    fit: Fit,
    best: Callable[[Scope], int | None],
) -> tuple[list[int], Status]:
    """UNRELIABLE marks a fit that diverged."""
    design, order = regression.design, list[int]()
    is_candidate = np.zeros(len(design.terms.names), bool)
    is_candidate[design.candidates] = True
    n_rows = model.likelihood.n
    scope = Scope(is_candidate, is_candidate, is_candidate, design.terms.margins, n_rows)
    while True:
        check_in()
        if not fit(model):
            return order, Status.UNRELIABLE
        if model.is_perfect:
            return order, Status.PERFECT_FIT
        if len(order) == steps < len(design.candidates):
            return order, Status.STEP_LIMIT
        term = best(scope)
        if term is None:
            return order, Status.NO_CANDIDATES
        is_candidate[term] = False
        if model.add(term):
            order.append(term)
        else:  # only a large `tol` denies rank to a column that has a score
            model.drop(term)


def _open_terms(model: GeneralisedModel, scope: Scope) -> np.ndarray:
    # This runs at each step of each split, with the GIL, so it avoids needless calls.
    return (scope.adds(model.terms) if len(scope.margins) else scope.addable).nonzero()[0]


def _scored(
    model: GeneralisedModel, scope: Scope, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return those that add rank, with their df and scores. The others leave the scope."""
    df, scores = model.scores(terms)
    if np.count_nonzero(df) == len(df):
        return terms, df, scores
    scope.addable[terms[df == 0]] = False
    return terms[df > 0], df[df > 0], scores[df > 0]


def _first_least(model: GeneralisedModel, terms: np.ndarray, costs: np.ndarray) -> int | None:
    if not len(terms):
        return None
    least = float(costs[costs.argmin()])
    rounding = 1e-7 * model.unit + 1e-10 * abs(least)
    return int(terms[(costs <= least + rounding).argmax()])


def _may_be_best(
    regression: Regression, model: GeneralisedModel, bounds: GainBounds, terms: np.ndarray
) -> np.ndarray:
    """Leave out the single columns that surely gain less than the first of them."""
    starts = regression.design.terms.starts
    singles = np.flatnonzero(starts[terms + 1] - starts[terms] == 1)
    greatest, least = bounds.of(starts[terms[singles]], with_least=True)
    is_beaten = greatest * (1 + _SLACK) + _SLACK * model.unit < least
    return np.delete(terms, singles[is_beaten])
