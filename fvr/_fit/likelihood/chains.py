"""The chains of a likelihood path.

Wald's statistics of the Firth fit order a chain. Its steps are then tested by the likelihood ratio
between Firth fits, since Wald's loses its power near separation.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.chains import backward_chains
from ..._core.generalised import GeneralisedModel
from ..._core.rows import Rows
from ..._design.reduced import plain_layout
from ..._support.threads import one_by_one, run_tasks, single_blas_thread
from ..chains import Chains
from ..guards import Guards, capped_surprisals
from .base import Regression
from .firth import FirthFit, firth_path
from .guards import EntryMeter, path_guards

ROWS_PER_COLUMN = 4  # effective rows
_KNOWN_VARIANCE = 10**8  # so many residual df make an F test Wald's
_SEPARATING = 0.5  # the share of the effective rows under which a step is said to use them up


def path_chains(regression: Regression, terms: Sequence[int], first: int) -> Chains:
    """For the sizes from `first` on, for as long as the effective rows suffice."""
    with single_blas_thread():
        fits, guards, orders, etas = _along_path(regression, terms, first)
        if not orders:
            return Chains.none()
        fits.update(_fit_leading_parts(regression, terms, orders, etas, set(fits)))
    shape = len(orders), len(guards.inflation)
    steps, df_resid = np.full(shape, -1, np.intp), np.ones(shape)
    ranks, deviances, dispersions = np.zeros(shape), np.zeros(shape), np.ones(shape)
    fvalues, df = np.zeros(shape), np.zeros(shape)
    for row, order in enumerate(orders):
        nested = [fits[frozenset(order[:j])] for j in range(len(order) + 1)]
        rank = np.array([fit.rank for fit in nested])
        deviance = np.array([fit.deviance for fit in nested])
        rows = np.array([fit.effective_rows for fit in nested[1:]])
        dispersion = np.array([fit.dispersion for fit in nested[1:]])
        own = row, slice(len(order))
        steps[own], df_resid[own] = order, np.maximum(rows - regression.n_columns(rank[1:]), 1)
        ranks[own], deviances[own], dispersions[own] = rank[1:], deviance[1:], dispersion
        gains = -np.diff(deviance) * np.minimum(df_resid[own] / rows, 1)
        statistics = gains / dispersion / guards.inflation[order] * (np.diff(rank) > 0)
        fvalues[own], df[own] = statistics / np.maximum(np.diff(rank), 1), np.diff(rank)
    surprisal = capped_surprisals(fvalues, df, guards.df_cap[steps])
    uncapped = None if regression.design.groups is None else (fvalues, df, np.inf)
    return Chains(steps, surprisal, df_resid, ranks, deviances, dispersions, guards, uncapped)


def _has_enough_rows(regression: Regression, before: FirthFit, fit: FirthFit, size: int) -> bool:
    """A step that separates the outcomes leaves few effective rows just because it is so strong.

    It is judged by the rows of the model before it, and so is a first step.
    """
    rows = fit.effective_rows
    if size == 1 or rows < _SEPARATING * before.effective_rows:
        rows = max(rows, before.effective_rows)
    return rows >= ROWS_PER_COLUMN * regression.n_columns(fit.rank)


def _along_path(
    regression: Regression, terms: Sequence[int], first: int
) -> tuple[dict[frozenset[int], FirthFit], Guards, list[list[int]], list[np.ndarray]]:
    """The fits by their steps, the steps' guards, and each chain's order and predictor."""
    path = firth_path(regression, [], terms)
    model, before = next(path)
    meter = EntryMeter(regression, model, before) if regression.design.n_sets == 1 else None
    fits, orders, etas = {frozenset[int](): before}, [], []
    for size, (model, fit) in enumerate(path, 1):
        if not _has_enough_rows(regression, before, fit, size):
            break
        fits[frozenset(range(size))] = before = fit
        if meter is not None:
            meter.measure(model, fit)
        if size >= first:
            orders.append(_wald_order(regression, model))
            etas.append(model.eta)
    guards = path_guards(regression, terms[: len(fits) - 1]) if meter is None else meter.guards()
    return fits, guards, orders, etas


def _wald_order(regression: Regression, model: GeneralisedModel) -> list[int]:
    """Backward elimination on the least-squares problem that has the fit's Wald statistics."""
    design, rank, terms = regression.design, model.rank, np.array(model.terms, np.intp)
    intercept, n_forced = design.layout.intercept, len(design.problem.include)
    whitened = np.linalg.inv(model.covariance_root)
    matrix = np.zeros((rank + 1, rank + 2 - intercept))
    matrix[:-1, 1 - intercept : -1], matrix[:-1, -1] = whitened, whitened @ model.coef
    matrix[-1, -1] = np.sqrt(_KNOWN_VARIANCE)
    owners = design.terms.owners(model.columns)
    layout = plain_layout(
        (terms[:, None] == owners).sum(axis=1),
        np.zeros(matrix.shape[1]),
        intercept=intercept,
        centred=False,
        tol=1e-14,
        margins=design.terms.margins_among(terms),
    )
    size = len(terms) - n_forced
    plain, sizes = Guards.none(size), np.array([size], np.intp)
    chains = backward_chains(
        layout, Rows(matrix), _KNOWN_VARIANCE, n_forced, plain.inflation, plain.df_cap, sizes
    )
    return chains[0][0].tolist()


def _fit_leading_parts(
    regression: Regression,
    terms: Sequence[int],
    orders: list[list[int]],
    etas: list[np.ndarray],
    known: set[frozenset[int]],
) -> dict[frozenset[int], FirthFit]:
    """Each set of steps is fitted once, for the first chain that has it."""
    wanted = []
    for order in orders:
        parts = [frozenset(order[:j]) for j in range(1, len(order))]
        wanted.append({len(part): part for part in parts if part not in known})
        known.update(parts)

    def fit_chain(task: range) -> dict[frozenset[int], FirthFit]:
        parts, fits = wanted[task.start], {}
        if parts:
            model = regression.model(max(parts))
            model.start_from(etas[task.start])
            for size, step in enumerate(orders[task.start][: max(parts)], 1):
                model.add(terms[step])
                if size in parts:
                    fits[parts[size]] = FirthFit.of(regression, model)
        return fits

    tasks = one_by_one(range(len(orders)))
    brief = regression.design.n_rows * len(orders) ** 2 < 300_000
    found = run_tasks(fit_chain, tasks, n_jobs=None, progress="auto", unit="chain", brief=brief)
    return {part: fit for fits in found for part, fit in fits.items()}
