"""The order in which terms enter a likelihood model."""

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._core.layout import Status
from ..._support.threads import check_in
from ..scope import Scope
from .base import Regression

# In simulations the best term by likelihood was always among the first 11 by score.
SHORTLIST = 16
_ORDERING_TOLERANCE = 1e-7  # scores are corrected for the step that remains, so they need no more


def forward_order(
    regression: Regression, rows: np.ndarray, steps: int, shortlist: int
) -> tuple[list[int], Status]:
    """AIC decides among the best `shortlist` by score. AT_RISK marks a fit that diverged."""
    design, order = regression.design, list[int]()
    model = regression.model(steps + 1, rows)
    is_candidate = np.zeros(len(design.terms.names), bool)
    is_candidate[design.candidates] = True
    scope = Scope(is_candidate, is_candidate, is_candidate, design.terms.margins, len(rows))
    while True:
        check_in()
        if not model.fit(tolerance=1e-10 if shortlist > 1 else _ORDERING_TOLERANCE):
            return order, Status.AT_RISK
        if model.is_perfect:
            return order, Status.PERFECT_FIT
        if len(order) == steps < len(design.candidates):
            return order, Status.STEP_LIMIT
        if (term := _best(model, scope, shortlist)) is None:
            return order, Status.NO_CANDIDATES
        is_candidate[term] = False
        if model.add(term):
            order.append(term)
        else:  # only a large `tol` denies rank to a column that has a score
            model.drop(term)


def _best(model: GeneralisedModel, scope: Scope, shortlist: int) -> int | None:
    # This runs at each step of each split, with the GIL, so it avoids needless calls.
    terms = (scope.adds(model.terms) if len(scope.margins) else scope.addable).nonzero()[0]
    df, scores = model.scores(terms)
    if np.count_nonzero(df) < len(df):
        scope.addable[terms[df == 0]] = False
        terms, df, scores = terms[df > 0], df[df > 0], scores[df > 0]
    if not len(terms):
        return None
    costs = 2 * df - scores
    if shortlist > 1:
        terms = np.sort(terms[np.argsort(costs, kind="stable")[:shortlist]])
        df, deviances = model.try_adds(terms)
        costs = 2 * df + deviances - model.deviance
    least = float(costs[costs.argmin()])
    rounding = 1e-7 * model.unit + 1e-10 * abs(least)
    return int(terms[(costs <= least + rounding).argmax()])
