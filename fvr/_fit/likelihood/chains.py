"""The chains of a likelihood path.

Wald's statistics of the Firth fit order a chain. Its steps are then tested by the likelihood ratio
between Firth fits, since Wald's loses its power near separation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.chains import backward_chains
from ..._core.generalised import GeneralisedModel
from ..._core.rows import Rows
from ..._core.tails import surprisals
from ..._design.reduced import plain_layout
from ..._support.threads import check_in, run_tasks, single_blas_thread
from ..chains import Chains
from .base import Regression, pearson_squares
from .fit import is_separated
from .wald import LEAST_ROOM, TermEffects

ROWS_PER_COLUMN = 4  # effective rows
_KNOWN_VARIANCE = 10**8  # so many residual df make an F test Wald's
_NEARLY_EXACT = 0.9  # of a row's leverage
_TOLERANCE = 1e-10
_NEARLY_SINGULAR_TOLERANCE = 1e-3  # above the rounding error of such a log determinant


@dataclass(frozen=True)
class _Fit:
    rank: int
    deviance: float
    effective_rows: float
    dispersion: float

    @classmethod
    def of(cls, regression: Regression, model: GeneralisedModel) -> "_Fit":
        check_in()
        tolerance = _TOLERANCE
        if any(map(regression.has_outlier, model.terms)):
            # Firth's penalty has a second maximum, where a coefficient is so small that the
            # outlier keeps its information. The right one lies near the plain fit.
            model.fit()
            if is_separated(model):
                tolerance = _NEARLY_SINGULAR_TOLERANCE
        model.fit(firth=True, tolerance=tolerance)
        return cls(
            model.rank,
            model.deviance,
            regression.effective_rows(model),
            regression.dispersion(model),
        )


def path_chains(regression: Regression, terms: Sequence[int], first: int) -> Chains:
    """For the sizes from `first` on, for as long as the effective rows suffice."""
    with single_blas_thread():
        fits, inflations, orders, etas = _along_path(regression, terms, first)
        if not orders:
            return Chains.none()
        fits.update(_fit_leading_parts(regression, terms, orders, etas, set(fits)))
    shape = len(orders), len(inflations)
    chains = Chains(np.full(shape, -1, np.intp), np.zeros(shape), np.ones(shape))
    for row, order in enumerate(orders):
        nested = [vars(fits[frozenset(order[:j])]).values() for j in range(len(order) + 1)]
        rank, deviance, rows, dispersion = np.array(list(map(list, nested))).T
        df_resid = np.maximum(rows - regression.n_columns(rank), 1)[1:]
        gains = -np.diff(deviance) * np.minimum(df_resid / rows[1:], 1)
        statistics = gains / dispersion[1:] / np.take(inflations, order) * (np.diff(rank) > 0)
        own = row, slice(len(order))
        chains.steps[own], chains.df_resid[own] = order, df_resid
        chains.surprisal[own] = surprisals(statistics, np.diff(rank))
    return chains


def _along_path(
    regression: Regression, terms: Sequence[int], first: int
) -> tuple[dict[frozenset[int], _Fit], list[float], list[list[int]], list[np.ndarray]]:
    """The fits by their steps, each step's inflation, and each chain's order and predictor."""
    model = regression.model(len(terms))
    fits = {frozenset[int](): (fit := _Fit.of(regression, model))}
    inflations, orders, etas = [], [], []
    leverage, squares = TermEffects.of(model, np.empty(0, np.intp)).leverage, pearson_squares(model)
    for size, term in enumerate(terms, 1):
        model.add(term)
        # A first term that separates all rows leaves few effective ones, and is plainly real.
        rows_before, fit = fit.effective_rows * (size == 1), _Fit.of(regression, model)
        if not max(fit.effective_rows, rows_before) >= ROWS_PER_COLUMN * regression.n_columns(
            fit.rank
        ):
            break
        fits[frozenset(range(size))] = fit
        estimates = TermEffects.of(model, np.array([term], np.intp))
        inflations.append(max(1, _sandwich_ratio(estimates, leverage, squares) / fit.dispersion))
        leverage, squares = estimates.leverage, pearson_squares(model)
        if size >= first:
            orders.append(_wald_order(regression, model))
            etas.append(model.eta)
    return fits, inflations, orders, etas


def _sandwich_ratio(entering: TermEffects, leverage: np.ndarray, squares: np.ndarray) -> float:
    """HC3 over the model's variance, less its usual excess. The arrays are of the fit before.

    A row that the step fits almost exactly, as the only one of its level, has no residual to speak
    of. As in least squares, it counts with its residual from before the step.
    """
    room, room_before = (np.maximum(1 - h, LEAST_ROOM) for h in (entering.leverage, leverage))
    as_before = np.maximum(room_before - room, 0) * squares / room_before**2
    by_row = np.where(
        entering.leverage < _NEARLY_EXACT,
        (entering.parts**2).sum(axis=0) / room**2,
        as_before * (leverage < _NEARLY_EXACT),
    )
    return by_row.sum() * (1 - entering.leverage.mean()) / max(len(entering.values), 1)


def _wald_order(regression: Regression, model: GeneralisedModel) -> list[int]:
    """Backward elimination on the least-squares problem that has the fit's Wald statistics."""
    design, rank, terms = regression.design, model.rank, np.array(model.terms, np.intp)
    intercept, n_forced = design.layout.intercept, len(design.problem.include)
    whitened = np.linalg.inv(model.covariance_root)
    matrix = np.zeros((rank + 1, rank + 2 - intercept))
    matrix[:-1, 1 - intercept : -1], matrix[:-1, -1] = whitened, whitened @ model.coef
    matrix[-1, -1] = np.sqrt(_KNOWN_VARIANCE)
    owners = np.searchsorted(design.terms.starts, model.columns, side="right") - 1
    layout = plain_layout(
        (terms[:, None] == owners).sum(axis=1),
        np.zeros(matrix.shape[1]),
        intercept=intercept,
        centred=False,
        tol=1e-14,
        margins=design.terms.margins_among(terms),
    )
    size = len(terms) - n_forced
    chains = backward_chains(
        layout, Rows(matrix), _KNOWN_VARIANCE, n_forced, np.ones(size), np.array([size], np.intp)
    )
    return chains[0][0].tolist()


def _fit_leading_parts(
    regression: Regression,
    terms: Sequence[int],
    orders: list[list[int]],
    etas: list[np.ndarray],
    known: set[frozenset[int]],
) -> dict[frozenset[int], _Fit]:
    """Each set of steps is fitted once, for the first chain that has it."""
    wanted = []
    for order in orders:
        parts = [frozenset(order[:j]) for j in range(1, len(order))]
        wanted.append({len(part): part for part in parts if part not in known})
        known.update(parts)

    def fit_chain(task: range) -> dict[frozenset[int], _Fit]:
        parts, fits = wanted[task.start], {}
        if parts:
            model = regression.model(max(parts))
            model.start_from(etas[task.start])
            for size, step in enumerate(orders[task.start][: max(parts)], 1):
                model.add(terms[step])
                if size in parts:
                    fits[parts[size]] = _Fit.of(regression, model)
        return fits

    tasks = [range(row, row + 1) for row in range(len(orders))]
    brief = regression.design.nobs * len(orders) ** 2 < 300_000
    found = run_tasks(fit_chain, tasks, n_jobs=None, progress="auto", unit="chain", brief=brief)
    return {part: fit for fits in found for part, fit in fits.items()}
