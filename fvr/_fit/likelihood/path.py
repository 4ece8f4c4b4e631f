"""The fit at each size of a likelihood path."""

import queue
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._core.layout import Status
from ..._core.tails import surprisals
from ..._design.design import Design
from ..._support.checks import listing
from ..._support.pickles import Stored
from ..._support.threads import check_in, one_by_one, run_tasks, single_blas_thread
from ..chains import Chains
from ..swaps import Surroundings
from .base import Regression
from .by_row import neighbours
from .chains import ROWS_PER_COLUMN, ChainFits
from .fit import (
    LikelihoodFit,
    explained_share,
    fit_fully,
    infinite_variance,
    is_separated,
    separating_terms,
)
from .forward import order_by_fits
from .stand_ins import stand_ins

_EVENTS_PER_COLUMN = 10  # with fewer, separation is what overfitting does, and no surprise


class _Recorder:
    """It fits one growing model to all digits, and notes the fit at each size."""

    def __init__(
        self, regression: Regression, on_entry: Callable[[int], None] | None = None
    ) -> None:
        self._regression, self._on_entry, self._n_infinite = regression, on_entry, 0
        self.ranks: list[int] = []
        self.deviances: list[float] = []
        self.coefs: list[np.ndarray] = []
        self.separating: list[tuple[int, list[int]]] = []
        self.columns = np.empty(0, np.intp)

    def fit(self, model: GeneralisedModel) -> bool:
        size = len(model.terms) - len(self._regression.design.problem.include)
        if size < len(self.ranks):  # a term was tried, and added nothing
            return fit_fully(model)
        if size and self._on_entry is not None:
            self._on_entry(model.terms[-1])
        converged = fit_fully(model)
        if not converged and not size:
            self._regression.require_null_fit()
        self.ranks.append(model.rank)
        self.deviances.append(model.deviance)
        self.coefs.append(model.coef)
        self.columns = model.columns
        n_infinite = _count_infinite(model)
        if n_infinite > self._n_infinite:
            blamed = model.terms[-1:] if size else separating_terms(model)
            if blamed:
                self.separating.append((size, blamed))
            self._n_infinite = n_infinite
        return converged

    def fit_each(self, terms: Sequence[int]) -> "_Recorder":
        model = self._regression.model(len(terms))
        with single_blas_thread():
            self.fit(model)
            for term in terms:
                check_in()
                model.add(term)
                self.fit(model)
        return self


class LikelihoodPath(Stored):
    """`separating` lists each size at which more rows are separated, with the terms to blame."""

    def __init__(
        self, regression: Regression, terms: Sequence[int], fits: _Recorder | None = None
    ) -> None:
        fits = fits or _Recorder(regression).fit_each(terms)
        self.regression, self.design, self.terms = regression, regression.design, list(terms)
        self.separating, self.columns = fits.separating, fits.columns
        self.rank, self.deviance = np.array(fits.ranks), np.array(fits.deviances)
        self.coefs = np.zeros((len(self.rank), self.rank[-1]))
        for row, coef in zip(self.coefs, fits.coefs, strict=True):
            row[: len(coef)] = coef

    @property
    def explained(self) -> np.ndarray:
        return np.asarray(explained_share(self.regression, self.deviance))

    @property
    def statistics(self) -> np.ndarray:
        """The likelihood-ratio statistic of each step."""
        return np.maximum(-np.diff(self.deviance), 0)

    @property
    def pvalues(self) -> np.ndarray:
        return np.exp(-surprisals(self.statistics, np.diff(self.rank)))

    @property
    def separating_terms(self) -> list[int]:
        return [term for _, terms in self.separating for term in terms]

    def fit(self, terms: Sequence[int], design: Design | None = None) -> LikelihoodFit:
        return LikelihoodFit(self.regression.on(design or self.design), terms)

    def chains(self, design: Design, size: int, first: int = 1) -> Chains:
        regression = self.regression.on(design).with_unit_weights()
        return ChainFits(regression, self.terms[:size], size, first).exact()

    def chain_fits(self, size: int) -> ChainFits:
        return ChainFits(self.regression.with_unit_weights(), self.terms[:size], size)

    def surroundings(self, design: Design, terms: Sequence[int]) -> Surroundings:
        found, places = stand_ins(self.regression.on(design).with_unit_weights(), terms)
        return Surroundings(found, places, neighbours(self.regression, terms))

    def rows_needed(self, size: int) -> str:
        needed = ROWS_PER_COLUMN * self.regression.n_columns(self.rank[size])
        cause = f"its {self.regression.events} are few, or are nearly separated"
        rule = f"{ROWS_PER_COLUMN} for each slope"
        if needed > self.design.nobs:
            return f"{needed} rows ({rule}), and there are {self.design.nobs}"
        return f"{needed} effective rows ({rule}), and the fit has fewer: {cause}"

    def _blamed(self, terms: Sequence[int]) -> str:
        return listing([self.design.terms.names[term] for term in terms], 5)

    def notes(self, size: int) -> tuple[str | None, bool]:
        """What to say of separation up to this size, and whether it deserves a warning."""
        found = [(at, terms) for at, terms in self.separating if at <= size]
        if not found:
            return None, False
        (first, blamed), later = found[0], [term for _, terms in found[1:] for term in terms]
        note = (
            f"Separation: with {self._blamed(blamed)}, at size {first}, the model "
            f"{self.regression.separation}. From there on some coefficients are infinite."
        )
        columns, events = (
            self.regression.n_columns(self.rank[first]),
            self.regression.count_events(np.s_[:]),
        )
        note += f" More rows are separated by {self._blamed(later)}." if later else ""
        return note, first <= 1 or _EVENTS_PER_COLUMN * columns <= events


def _count_infinite(model: GeneralisedModel) -> int:
    """The directions in which the coefficients are infinite."""
    if not is_separated(model):
        return 0
    root = model.directions(np.empty(0, np.intp))[3]
    variances = np.linalg.svd(root, compute_uv=False) ** 2 * model.likelihood.mean_prior
    return max(1, int(np.count_nonzero(variances > infinite_variance(model))))


def forward_path(
    regression: Regression, steps: int, on_entry: Callable[[int], None] | None = None
) -> tuple[LikelihoodPath, Status]:
    """`on_entry` hears of each term as soon as it has entered."""
    recorder = _Recorder(regression, on_entry)
    with single_blas_thread():
        order, status = order_by_fits(regression, steps, recorder.fit)
    return LikelihoodPath(regression, order, recorder), status


def path_with_chains(
    regression: Regression, steps: int
) -> tuple[LikelihoodPath, Status, ChainFits]:
    """A second thread starts on the chains while the first is still finding the path."""
    entered: queue.SimpleQueue[int | None] = queue.SimpleQueue()

    def work(task: range) -> Any:
        if task.start == 1:
            return ChainFits(regression.with_unit_weights(), iter(entered.get, None), steps)
        try:
            return forward_path(regression, steps, entered.put)
        finally:
            entered.put(None)

    regression.model(steps + 1)  # so that its errors come first, and from one thread
    found = run_tasks(work, one_by_one(range(2)), n_jobs=None, progress=False, unit="task")
    (path, status), chain_fits = found
    return path, status, chain_fits
