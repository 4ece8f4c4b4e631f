"""The fit at each size of a likelihood path."""

from collections.abc import Sequence

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._core.layout import Status
from ..._core.tails import surprisals
from ..._design.design import Design
from ..._support.checks import listing
from ..._support.pickles import Stored
from ..._support.threads import check_in, single_blas_thread
from ..chains import Chains
from ..swaps import Surroundings
from .base import Regression
from .by_row import neighbours
from .chains import ROWS_PER_COLUMN, path_chains
from .fit import (
    LikelihoodFit,
    explained_share,
    fit_fully,
    infinite_variance,
    is_separated,
    separating_terms,
)
from .forward import SHORTLIST, forward_order
from .stand_ins import stand_ins

_EVENTS_PER_COLUMN = 10  # with fewer, separation is what overfitting does, and no surprise


class LikelihoodPath(Stored):
    """`separating` lists each size at which more rows are separated, with the terms to blame."""

    def __init__(self, regression: Regression, terms: Sequence[int]) -> None:
        self.regression, self.design, self.terms = regression, regression.design, list(terms)
        self.separating: list[tuple[int, list[int]]] = []
        model, fits, n_infinite = regression.model(len(terms)), [], 0
        with single_blas_thread():
            for size in range(len(terms) + 1):
                check_in()
                if size:
                    model.add(terms[size - 1])
                if not fit_fully(model) and not size:
                    regression.require_null_fit()
                fits.append((model.rank, model.deviance, model.coef))
                if (count := _count_infinite(model)) > n_infinite:
                    blamed = [terms[size - 1]] if size else separating_terms(model)
                    self.separating += [(size, blamed)] * bool(blamed)
                    n_infinite = count
        self.rank, self.deviance = (np.array([fit[i] for fit in fits]) for i in range(2))
        self.coefs = np.array([np.pad(coef, (0, model.rank - rank)) for rank, _, coef in fits])
        self.columns = model.columns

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
        return path_chains(self.regression.on(design).with_unit_weights(), self.terms[:size], first)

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


def forward_path(regression: Regression, steps: int) -> tuple[LikelihoodPath, Status]:
    with single_blas_thread():
        order, status = forward_order(regression, regression.all_rows, steps, SHORTLIST)
    return LikelihoodPath(regression, order), status
