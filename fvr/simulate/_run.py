"""Run the replicates of a simulation."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.families import traits_of
from .._models import FVR
from .._results.labelled import record_of
from .._select.path import PathRecord
from .._support.checks import whole_number
from .._support.seeds import draw_entropy
from .._support.threads import check_in, check_jobs, check_progress, run_tasks
from .._truth.population import Population
from ._designs import PAPER, Design
from ._results import SimulationResults

_TRAINING_PATHS = 5  # per replicate; more would barely lower the Monte Carlo error
_MOST_TASKS = 50


def run(
    design: Design,
    *,
    n_replicates: int = 100,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **fit_keywords: Any,
) -> SimulationResults:
    """Draw many data sets, and record the true and the estimated rates along each path.

    Parameters
    ----------
    design : Design
        The true model.
    n_replicates : int, default 100
        The number of data sets.
    rng : int or numpy.random.Generator, optional
        The seed. One seed gives one result, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of workers. By default all cores, or what `joblib.parallel_config` says.
    progress : "auto" or bool, default "auto"
        Whether to show a progress bar; "auto" shows it on runs of over two seconds.
    **fit_keywords
        Passed to `fvr.FVR.fit`, such as ``max_steps``, ``n_splits`` or ``lam``.

    Returns
    -------
    SimulationResults
    """
    if not isinstance(design, Design):
        example = f"fvr.simulate.PAPER[{next(iter(PAPER))!r}]"
        raise TypeError(f"design must be a Design, such as {example}, not {design!r}.")
    count = whole_number(n_replicates, "n_replicates")
    if isinstance(fit_keywords.get("splits"), Iterator):
        fit_keywords["splits"] = list(fit_keywords["splits"])
    size = -(-count // _MOST_TASKS)
    parts = run_tasks(
        functools.partial(_replicates, design, draw_entropy(rng), fit_keywords),
        [range(first, min(first + size, count)) for first in range(0, count, size)],
        n_jobs=check_jobs(n_jobs),
        progress=check_progress(progress),
        unit="replicate",
        nbytes=3 * design.cov.nbytes,
    )
    return SimulationResults([replicate for part in parts for replicate in part])


def _replicates(
    design: Design, entropy: list[int], fit_keywords: dict[str, Any], numbers: range
) -> list[dict[str, np.ndarray]]:
    truth, records = design._truth, []  # noqa: SLF001
    for number in numbers:
        check_in()
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))
        try:
            model = FVR(*design.sample(rng), family=design.family)
            results = model.fit(rng=rng, n_jobs=1, progress=False, **fit_keywords)
        except ValueError as error:
            if traits_of(design.family).is_least_squares:
                raise
            raise ValueError(f"In replicate {number}: {error}") from None  # events are random
        found, path = record_of(results), results.path.indices
        sizes = np.arange(1, len(path) + 1)
        halves = [_true_fvp(truth, order) for order in results.split_orders[:_TRAINING_PATHS]]
        records.append(
            {
                "true_marginal": truth.marginally_null(path).cumsum() / sizes,
                "true_fdr": truth.null_in_full_model(path).cumsum() / sizes,
                "true_fvr": _true_fvp(truth, path),
                "true_fvr_half": np.mean(halves, axis=0),
                "fvr": found.incremental.mean,
                "fvr_projected": found.projected.mean,
                **_direct_record(truth, found.path),
            }
        )
    return records


def _direct_record(truth: Population, path: PathRecord) -> dict[str, np.ndarray]:
    """The curve; and for each model that some q chooses, the least such q and the truth."""
    estimate = path.rows.if_possible(path.estimate)
    if estimate is None:
        return {}
    levels, choices = [], list[list[int]]()
    for level in estimate.levels:
        terms = path.terms_at(estimate.choice(level).steps)
        if not choices or set(terms) != set(choices[-1]):
            levels.append(level)
            choices.append(terms)
    return {
        "fvr_direct": path.direct_curve(),
        "direct_levels": np.array(levels),
        "direct_sizes": np.array([len(terms) for terms in choices]),
        "direct_true_fvr": np.array([_true_fvp(truth, np.array(terms))[-1] for terms in choices]),
    }


def _true_fvp(truth: Population, order: np.ndarray) -> np.ndarray:
    """At each size. As in the estimates, each step past the end of a path is one false term."""
    path = order[order >= 0]
    not_false = np.append(0, np.count_nonzero(truth.projections(path), axis=0))
    sizes = np.arange(1, len(order) + 1)
    return 1 - not_false[np.minimum(sizes, len(path))] / sizes
