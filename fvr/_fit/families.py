"""A family is the one object that the stages ask how to fit a design, and how to name things."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from .._core.layout import Status
from .._design.design import Design
from .._design.partitions import all_rows
from .._design.reduced import ReducedDesign
from .._design.rows import LocalRows
from .._support.dialects import setting, spelled
from .._support.memory import require_memory
from .._support.threads import single_blas_thread
from .chains import Chains
from .influence import Influence
from .least_squares import by_row as least_squares_rows
from .least_squares import path as least_squares_path
from .least_squares.fit import LeastSquaresFit, total_squares
from .likelihood import by_row as likelihood_rows
from .likelihood import path as likelihood_path
from .likelihood.base import Regression
from .likelihood.binomial import LogisticRegression
from .likelihood.cox import CoxRegression
from .likelihood.fit import LikelihoodFit, explained_share
from .likelihood.poisson import PoissonRegression
from .neighbours import Neighbours
from .pooled import PooledFit
from .scope import Scope
from .steppers import LeastSquaresStepper, LikelihoodStepper, Stepper
from .swaps import Surroundings

SingleFit = LeastSquaresFit | LikelihoodFit
ModelFit = SingleFit | PooledFit

_REGRESSIONS: dict[str, type[Regression]] = {
    "binomial": LogisticRegression,
    "poisson": PoissonRegression,
    "cox": CoxRegression,
}
_USUAL_MEAN_WEIGHT = 0.8  # from this to its reciprocal


class PathFits(Protocol):
    """The fit at each size of a path, from 0. Methods that take a design need its rows."""

    rank: np.ndarray
    coefs: np.ndarray  # in the kernels' units

    @property
    def design(self) -> Design: ...

    @property
    def terms(self) -> list[int]: ...

    @property
    def columns(self) -> np.ndarray:
        """The design's columns that the last fit keeps, in the order of `coefs`."""

    @property
    def deviance(self) -> np.ndarray: ...

    @property
    def explained(self) -> np.ndarray:
        """The share of the deviance, which for least squares is R-squared."""

    @property
    def statistics(self) -> np.ndarray:
        """The test of each step."""

    @property
    def pvalues(self) -> np.ndarray: ...

    @property
    def separating_terms(self) -> list[int]:
        """Those with which some coefficient became infinite."""

    def fit(self, terms: Sequence[int], design: Design | None = None) -> SingleFit:
        """The forced terms, and these of the path's in this order. `design` may add groups."""

    def chains(self, design: Design, size: int, first: int = 1) -> Chains:
        """Those of the sizes from `first` to `size` that the rows allow."""

    def surroundings(self, design: Design, terms: Sequence[int]) -> Surroundings:
        """Those of the model of these terms."""

    def rows_needed(self, size: int) -> str:
        """What the direct estimate lacks at this size."""

    def notes(self, size: int) -> tuple[str | None, bool]:
        """Any trouble up to this size, and whether it deserves a warning."""


class LeastSquaresFamily:
    # Names in tables, and headings in summaries.
    deviance, gain, statistic = "ssr", "sum_sq", "fvalue"
    deviance_title, statistic_title, explained_title = "SSR", "F", "R-squared"
    ratio = None

    def __init__(self, design: Design) -> None:
        self.design, self.sample_size, self.max_rank = design, design.nobs, design.nobs - 1
        self._reduced: ReducedDesign | None = None

    def require_least_squares(self, what: str) -> None:
        pass

    def few_rows_advice(self) -> str | None:
        return None

    @property
    def n_events(self) -> float:
        return self.design.nobs

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return eta

    def minus_two_loglik(self, deviance: Any) -> Any:
        return self.design.deviance(deviance)

    def unscale(self, deviance: Any) -> Any:
        """From a stepper's units to the user's."""
        return self.design.unscale_ssr(deviance)

    def explained(self, stepper: Any) -> tuple[float, bool]:
        """R-squared of a stepper of this family's, and whether it is about the mean."""
        assert self._reduced is not None
        is_centred = stepper.subset.spans(0)
        return max(
            0, 1 - stepper.deviance / total_squares(self._reduced)[int(is_centred)]
        ), is_centred

    def facts(self) -> list[tuple[str, object]]:
        facts: list[tuple[str, object]] = []
        if self.design.descriptives.log_weights is not None:
            facts.append(("Weights", "precision"))
        if not self.design.layout.intercept:
            facts.append(("Intercept", "none"))
        return facts

    def advice(self) -> list[str]:
        ranges, source = self.design.descriptives, self.design.source
        if (ranges.low[-1], ranges.high[-1]) != (0, 1) or not isinstance(source, LocalRows):
            return []
        is_binary = not (source.matrix[:, -1] % 1).any()
        if not is_binary:
            return []
        logistic = spelled('family="binomial"')
        return [f"The response is 0 or 1, and was fitted by least squares. Try {logistic}."]

    def forward_path(self, steps: int) -> tuple[PathFits, Status]:
        return least_squares_path.forward_path(self.design, steps)

    def neighbours(self, fit: Any) -> Neighbours:
        batch = all_rows(self.design, len(fit.columns) + 2)
        return Neighbours.of(
            batch.total(least_squares_rows.neighbour_summary(fit)), fit.design.nobs
        )

    def last_influence(self, terms: Sequence[int]) -> Influence:
        return least_squares_rows.last_influence(self.design, terms)

    def _reduce(self, terms: Sequence[int]) -> ReducedDesign:
        """A search and the fits that follow it share one pass over the rows."""
        if self._reduced is None or not set(terms) <= set(self._reduced.terms):
            width = len(self.design.terms.columns(terms))
            needed = 40.0 * min(self.design.n_rows, width) * width
            require_memory(needed, "The search", "Use fewer columns, or fit().")
            self._reduced = ReducedDesign.on_all_rows(self.design, terms)
            return self._reduced
        return self._reduced.only(terms)

    def fit_order(self, terms: Sequence[int]) -> PathFits:
        return least_squares_path.LeastSquaresPath(self._reduce(terms))

    def fit(self, terms: Sequence[int]) -> SingleFit:
        return LeastSquaresFit(self._reduce(terms))

    def stepper(self, terms: Sequence[int], start: Sequence[int], scale: float = 0) -> Stepper:
        """The forced terms and `start`, as a model that can move among `terms`."""
        reduced = self._reduce(terms)
        widths = np.diff(self.design.terms.starts)[reduced.all_terms]
        stepper = LeastSquaresStepper(
            reduced.subset(), reduced.nobs, widths, reduced.all_terms, scale
        )
        for term in start:
            stepper.add(term)
        return stepper


class LikelihoodFamily:
    deviance, gain, statistic = "deviance", "deviance", "lr"
    deviance_title, statistic_title, explained_title = "deviance", "LR", "Pseudo R2"

    def __init__(self, regression: Regression) -> None:
        self.regression, self.design, self.ratio = (
            regression,
            regression.design,
            regression.ratio,
        )
        self.sample_size, self.max_rank = regression.sample_size, self.design.nobs

    def require_least_squares(self, what: str) -> None:
        raise ValueError(
            f"{what} is for least squares, and does not apply to "
            f"{setting('family', self.design.problem.family)}."
        )

    @property
    def n_events(self) -> float:
        return self.regression.count_events(np.s_[:])

    def mean(self, eta: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.regression.mean(eta)

    def minus_two_loglik(self, deviance: Any) -> Any:
        return deviance - 2 * self.regression.saturated_loglik

    def unscale(self, deviance: Any) -> Any:
        return deviance

    def explained(self, stepper: Any) -> tuple[float, bool]:
        return float(explained_share(self.regression, stepper.deviance)), True

    def facts(self) -> list[tuple[str, object]]:
        problem, response = self.design.problem, self.regression.response
        facts = [("Family", problem.family), *self.regression.facts()]
        if response.weights is not response.trials:
            facts.append(("Weights", "prior"))
        if not problem.intercept:
            facts.append(("Intercept", "none"))
        return facts

    def few_rows_advice(self) -> str | None:
        return self.regression.few_rows_advice()

    def advice(self) -> list[str]:
        weights = self.regression.case_weights
        if (weights == 1).all():
            return []
        if np.allclose(weights, weights.round(), rtol=1e-9, atol=0):
            return [
                "The weights are whole numbers, but the estimates of the FVR take each row as one "
                "observation. If they count identical rows, those estimates run high: give them "
                f"as {spelled('freq_weights')} instead."
            ]
        mean = np.average(weights, weights=self.regression.frequencies)
        if _USUAL_MEAN_WEIGHT < mean < 1 / _USUAL_MEAN_WEIGHT:
            return []
        return [
            f"The weights have a mean of {mean:.3g}, so AIC, BIC and the p-values count "
            f"{mean * self.design.nobs:.4g} observations. AIC also orders the path, so divide "
            "sampling weights by their mean."
        ]

    def forward_path(self, steps: int) -> tuple[PathFits, Status]:
        return likelihood_path.forward_path(self.regression, steps)

    def neighbours(self, fit: Any) -> Neighbours:
        chosen = fit.terms[len(self.design.problem.include) :]
        return likelihood_rows.neighbours(self.regression, chosen)

    def last_influence(self, terms: Sequence[int]) -> Influence:
        return likelihood_rows.last_influence(self.regression.with_unit_weights(), terms)

    def fit_order(self, terms: Sequence[int]) -> PathFits:
        return likelihood_path.LikelihoodPath(self.regression, terms)

    def fit(self, terms: Sequence[int]) -> SingleFit:
        return LikelihoodFit(self.regression, terms)

    def stepper(self, terms: Sequence[int], start: Sequence[int], scale: float = 0) -> Stepper:
        stepper = LikelihoodStepper(
            lambda: self.regression.model(len(terms)), start, self.design.nobs
        )
        if not stepper.model.converged:
            self.regression.require_null_fit()
        return stepper


Family = LeastSquaresFamily | LikelihoodFamily


def family_of(design: Design) -> Family:
    if design.problem.family in _REGRESSIONS:
        return LikelihoodFamily(_REGRESSIONS[design.problem.family](design))
    return LeastSquaresFamily(design)


def scope_of(family: Family, addable: Any, droppable: Any) -> Scope:
    terms = family.design.terms
    flags = np.zeros((2, len(terms.names)), bool)
    flags[0, addable] = flags[1, droppable] = True
    return Scope(flags[0], flags[1], terms.degrees, terms.margins, family.max_rank)


def pooled_fit(fit: SingleFit) -> ModelFit:
    """Return the fit itself, or if its rows are imputations, the pool of their own fits."""
    design, chosen = fit.design, fit.terms[len(fit.design.problem.include) :]
    if design.n_sets == 1:
        return fit
    families = [family_of(design.data_set(number)) for number in range(design.n_sets)]
    with single_blas_thread():
        return PooledFit(fit, [family.fit(chosen) for family in families])
