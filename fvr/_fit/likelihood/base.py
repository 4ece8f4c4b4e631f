"""What the algorithms of this folder ask of a likelihood."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._core.likelihood import Likelihood
from ..._core.rows import Rows
from ..._design.design import Design
from ..._support.cached import cached_property
from ..._support.dialects import spelled
from ..._support.memory import require_memory
from ..._support.pickles import Stored

_OUTLYING = 0.25  # one row's share of a column's sum of squares


class Regression(Stored, ABC):
    """One family on the rows of one design."""

    ratio: ClassVar[str]  # what the exponential of a coefficient is called
    events: ClassVar[str]  # what `count_events` counts
    separation: ClassVar[str]  # what a term with an infinite coefficient does
    sandwich_power: ClassVar[int] = 1  # of 1 - leverage: 1 for HC2, and 2 for HC3
    rows_per_weight: ClassVar[float] = 1  # effective rows for a working weight of 1
    may_be_overdispersed: bool = False

    def __init__(self, design: Design, weight_unit: float = 1) -> None:
        """The weights are divided by `weight_unit`."""
        assert design.observed is not None
        self.design, self.observed, self.weight_unit = design, design.observed, weight_unit
        self.response = design.observed.response
        weights, offset = self.response.weights, self.observed.offset
        self.counts = np.ones(design.n_rows) if design.counts is None else design.counts
        self.frequencies = design.frequencies
        # Of one copy of each row, and then of all that the row stands for.
        self.weights = (np.ones(design.n_rows) if weights is None else weights) / weight_unit
        self.prior = self.weights * self.frequencies
        self.offset = np.zeros(design.n_rows) if offset is None else offset
        self._has_outlier: dict[int, bool] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"design": self.design, "weight_unit": self.weight_unit}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, state["design"], state.get("weight_unit", 1))

    def on(self, design: Design) -> "Regression":
        """Return the same regression on a part or a variant of its design."""
        return type(self)(design, self.weight_unit)

    @abstractmethod
    def likelihood(self, rows: np.ndarray) -> Likelihood: ...

    @abstractmethod
    def count_events(self, rows: np.ndarray | slice) -> float: ...

    @abstractmethod
    def mean(self, eta: np.ndarray) -> np.ndarray:
        """What `predict` gives for a linear predictor."""

    @property
    def case_weights(self) -> np.ndarray:
        """The weights without the trials."""
        trials = self.response.trials
        return self.weights if trials is None else self.weights / trials

    def with_unit_weights(self) -> "Regression":
        """The same with case weights of mean 1, for the tests behind the estimates of the FVR.

        Larger ones would weaken Firth's penalty and the model's variance, which guard those tests
        against rare columns.
        """
        mean = np.average(self.case_weights, weights=self.frequencies)
        return type(self)(self.design, self.weight_unit * mean)

    @property
    def saturated_loglik(self) -> float:
        return 0

    @property
    def deviance_origin(self) -> float:
        """What the weights add to the deviance, whatever the model."""
        return 0

    @property
    def sample_size(self) -> float:
        """The n of BIC."""
        return self.design.nobs

    def facts(self) -> list[tuple[str, object]]:
        return []

    def arranged(self, rows: np.ndarray) -> np.ndarray:
        """Those of the rows that the likelihood needs, in its order."""
        return rows

    def counts_of(self, rows: np.ndarray) -> np.ndarray:
        """Return how many observations each of some `arranged` rows stands for.

        A row that is listed several times shares its count among them.
        """
        return self.counts[rows] / self._times_listed(rows)

    def _times_listed(self, rows: np.ndarray) -> np.ndarray | int:
        return 1

    def can_be_fitted(self) -> bool:
        return self.count_events(np.flatnonzero(self.counts)) > 0

    def comparable_columns(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the values on these rows, less any part that the likelihood cannot see."""
        source = self.design.local("A likelihood")
        return Rows(source.matrix, source.units.scale, source.units.shift).take(rows, columns)

    def comparable_residuals(self, model: GeneralisedModel) -> np.ndarray:
        """Return Pearson's residuals."""
        return np.sign(model.likelihood.residuals) * np.sqrt(pearson_squares(model))

    def _columns(self, rows: np.ndarray) -> Rows:
        source = self.design.local("A likelihood")
        return Rows(source.matrix, source.units.scale, source.units.shift)

    def _parts(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.response.y[rows], self.prior[rows] / self._times_listed(rows), self.offset[rows]

    @cached_property
    def all_rows(self) -> np.ndarray:
        return self.arranged(np.flatnonzero(self.counts))

    def model(self, n_terms: int, rows: np.ndarray | None = None) -> GeneralisedModel:
        """The forced terms, not yet fitted, with room for so many more. `rows` are `arranged`."""
        model = self._without_terms(n_terms, self.all_rows if rows is None else rows)
        for term in self.design.problem.include:
            model.add(term)
        return model

    def _without_terms(self, n_terms: int, rows: np.ndarray) -> GeneralisedModel:
        layout = self.design.layout
        capacity = layout.capacity(n_terms)
        require_memory(
            8.0 * min(capacity, len(rows)) * (3 * len(rows) + 7 * capacity),
            f"A model of {capacity:,} columns on {len(rows):,} rows",
            f"Lower {spelled('max_steps')}, or merge the levels of the largest factor.",
        )
        return GeneralisedModel(layout, self._columns(rows), rows, self.likelihood(rows), capacity)

    @cached_property
    def null_deviance(self) -> float:
        model = self._without_terms(0, self.all_rows)
        model.fit()
        return self.deviance_origin if model.is_perfect else model.deviance

    def require_null_fit(self) -> None:
        """Call it when a fit fails, before any term is blamed."""
        if not self._without_terms(0, self.all_rows).fit():
            raise ValueError(
                "The fit does not converge even without any term. Check that the offset is on the "
                "scale of the linear predictor, as log(exposure) is, and that no value is extreme."
            )

    def n_columns(self, rank: Any) -> Any:
        return rank - self.design.layout.intercept

    def has_outlier(self, term: int) -> bool:
        """Whether one row holds much of a column's variance. A rare level does not count."""
        if term not in self._has_outlier:
            starts, matrix = self.design.terms.starts, self.design.local("A likelihood").matrix
            columns = matrix[:, starts[term] : starts[term + 1]].T
            self._has_outlier[term] = any(_has_outlier(own, self.frequencies) for own in columns)
        return self._has_outlier[term]

    def effective_rows(self, model: GeneralisedModel) -> float:
        return min(self.design.nobs, self.rows_per_weight * model.likelihood.weights.sum())

    def few_rows_advice(self) -> str | None:
        """Say what to do if a few rows hold many events, so that the rows limit the estimate."""
        return None

    def dispersion(self, model: GeneralisedModel) -> float:
        """Pearson's estimate, but at least 1."""
        if not self.may_be_overdispersed:
            return 1
        squares = pearson_squares(model).sum()
        return max(1, squares / max(self.design.nobs - model.rank, 1))


def event_fact(label: str, event: str | None) -> tuple[str, object]:
    """Return the summary's line on what counts as an event. A comparison is shown as it is."""
    is_comparison = event == "1" and any(sign in label for sign in ("==", "!=", "<", ">"))
    return "Event", label if is_comparison else f"{label} = {event}"


def _has_outlier(column: np.ndarray, frequencies: np.ndarray) -> bool:
    low, high = column.min(), column.max()
    if ((column == low) | (column == high)).all():
        return False
    squares = ((column - np.average(column, weights=frequencies)) / (high - low)) ** 2
    return bool(squares.max() > _OUTLYING * (squares @ frequencies))


def pearson_squares(model: GeneralisedModel) -> np.ndarray:
    return model.likelihood.residuals**2 / np.maximum(model.likelihood.weights, 1e-300)
