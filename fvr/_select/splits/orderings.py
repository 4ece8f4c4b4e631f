"""Orderings by another selector than the forward path."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.layout import Status
from ..._design.design import Design
from ..._design.reduced import ReducedDesign, columns_for
from ..._design.rows import LocalBatch
from ..._fit.least_squares.engine import Paths
from ..._support.checks import choice, optional_module
from ..._support.environment import environment_kept
from ..._support.threads import check_in

Selector = Callable[[np.ndarray, np.ndarray], Any]


def make_ordering(design: Design, ordering: Any) -> tuple[str, "CustomOrdering | None"]:
    """The ordering's name, and its implementation unless it is the forward path."""
    if callable(ordering):
        design.local("A callable ordering")
        return f"{getattr(ordering, '__name__', 'custom')}()", CustomOrdering(design, ordering)
    if choice(ordering, "ordering", ("forward", "lasso")) == "forward":
        return "forward", None
    design.local("ordering='lasso'")
    with environment_kept():
        optional_module("sklearn.linear_model", "sklearn", "ordering='lasso'")
    return "lasso", CustomOrdering(design, None)


@dataclass(frozen=True)
class CustomOrdering:
    design: Design
    selector: Selector | None  # the lasso if None

    def __call__(self, batch: LocalBatch, steps: int) -> Paths:
        orders = np.full((len(batch.n_train), steps), -1, np.intp)
        statuses = np.empty(len(orders), np.intp)
        for split in range(len(orders)):
            check_in()
            members = batch.members(split, True)
            endog, exog = self._adjusted(batch, members)
            if self.selector is None:
                ranking = _lasso_order(endog, exog, self.design.layout.capacity(steps))
            else:
                ranking = self.selector(endog, exog)
            order, statuses[split] = self._follow(batch, members, self._terms(ranking), steps)
            orders[split, : len(order)] = order
        return orders, statuses

    def _adjusted(self, batch: LocalBatch, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted rows in the user's units, less their fit on what every model holds."""
        design = self.design
        matrix = batch.rows.take(members, np.arange(design.layout.n_columns))
        base = np.ascontiguousarray(matrix[:, columns_for(design, [])])
        basis = ReducedDesign(design, [], base, len(members)).subset().basis
        before = np.linalg.norm(matrix, axis=0)
        for _ in range(2):
            matrix -= basis.T @ (basis @ matrix)
        matrix[:, np.linalg.norm(matrix, axis=0) <= 1e-13 * before] = 0
        matrix /= design.units.scale
        return matrix[:, -1], matrix[:, 1:-1]

    def _terms(self, ranking: Any) -> list[int]:
        """A term takes the place of the first of its columns to be named."""
        terms = self.design.terms
        if isinstance(ranking, str) or not isinstance(ranking, Iterable):
            raise TypeError(f"ordering must return column positions or names, not {ranking!r}.")
        items = list(ranking)
        if all(isinstance(item, str) for item in items):
            return terms.find(items, "ordering")
        columns, width = np.asarray(items), terms.starts[-1] - 1
        if columns.ndim != 1 or columns.dtype.kind not in "iu":
            raise TypeError("ordering must return whole-number column positions, best first.")
        if columns.min() < 0 or columns.max() >= width:
            raise ValueError(f"ordering must return column positions from 0 to {width - 1}.")
        owners = np.searchsorted(terms.starts, columns + 1, side="right") - 1
        return list(dict.fromkeys(owners.tolist()))

    def _follow(
        self, batch: LocalBatch, members: np.ndarray, ranking: list[int], steps: int
    ) -> tuple[list[int], Status]:
        """Enter terms as ranked, under the rules of the forward path."""
        design = self.design
        candidates = set(design.candidates.tolist())
        waiting = [term for term in ranking if term in candidates]
        matrix = batch.rows.take(members, columns_for(design, waiting))
        reduced = ReducedDesign(design, list(waiting), matrix, len(members))
        number = {term: i for i, term in enumerate(reduced.all_terms)}
        subset, margins = reduced.subset(), design.terms.margins
        entered = list(design.problem.include)
        order: list[int] = []
        while True:
            blocked = set(margins[~np.isin(margins[:, 0], entered), 1]) if len(margins) else ()
            term = next((term for term in waiting if term not in blocked), None)
            if subset.ssr <= subset.ssr_floor:
                return order, Status.PERFECT_FIT
            if len(order) == steps < len(candidates):
                return order, Status.STEP_LIMIT
            if term is None:
                return order, Status.NO_CANDIDATES
            waiting.remove(term)
            if 0 < subset.score_add(number[term])[0] < len(members) - subset.rank:
                subset.add(number[term])
                entered.append(term)
                order.append(term)


def _lasso_order(endog: np.ndarray, exog: np.ndarray, wanted: int) -> np.ndarray:
    """Columns in the order in which they first enter the lasso path on standardised data."""
    from sklearn.linear_model import lars_path

    norms = np.linalg.norm(exog, axis=0)
    alive = np.flatnonzero(norms)
    if not len(alive) or not endog.any():
        return alive[:0]
    standardised = exog[:, alive] / norms[alive]
    # scikit-learn ends the path at a fixed small penalty, so give it room below the first.
    response = endog * (1e3 * len(endog) / np.linalg.norm(endog))
    knots = 2 * wanted
    while True:
        coef = lars_path(standardised, response, method="lasso", max_iter=knots)[2]
        active = coef != 0
        entered = np.flatnonzero(active.any(axis=1))
        if len(entered) >= wanted or coef.shape[1] <= knots:
            return alive[entered[np.argsort(active[entered].argmax(axis=1), kind="stable")]]
        knots *= 2
