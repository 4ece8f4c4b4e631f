"""Likelihood fits of any set of a formula's terms, from R's start and by R's stopping rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fvr._seam import GeneralisedModel, Layout, Likelihood, Rows, warn

from .._language.model_matrix import TermColumns
from .lm import Fit


class Refit(NamedTuple):
    rank: int
    deviance: float
    aic: float
    doubts: list[str]  # R's warnings


def warn_of(refits: Iterable[Refit]) -> None:
    for doubt in dict.fromkeys(doubt for refit in refits for doubt in refit.doubts):
        warn(doubt)


class Refitter(ABC):
    """`members` are the rows of the sample that the likelihood holds, in its order."""

    relative_change: ClassVar[float]
    max_iterations: ClassVar[int]

    def __init__(
        self, columns: TermColumns, layout: Layout, rows: Rows, members: np.ndarray
    ) -> None:
        self.columns, self.layout, self.rows, self.members = columns, layout, rows, members
        self.model = self.new_model()

    @abstractmethod
    def new_likelihood(self) -> Likelihood: ...

    @abstractmethod
    def describe(self) -> Refit:
        """The fit that `model` holds."""

    def new_model(self) -> GeneralisedModel:
        capacity = len(self.columns.scale)
        return GeneralisedModel(
            self.layout, self.rows, self.members, self.new_likelihood(), capacity
        )

    def refit(self, terms: Iterable[int]) -> Refit:
        wanted, present = dict.fromkeys(terms), set(self.model.terms)
        for term in present.difference(wanted):
            self.model.drop(term)
        for term in wanted:
            if term not in present:
                self.model.add(term)
        self.model.fit_by_change(self.relative_change, self.max_iterations)
        return self.describe()

    def null_deviance(self) -> float:
        """Call it before any `refit`."""
        self.model.fit(tolerance=1e-14)
        return self.model.deviance

    def kept_columns(self) -> np.ndarray:
        """Those that add rank, as the kernel scales them."""
        return self.rows.take(self.members, self.model.columns)

    def next_step(self, kept_columns: np.ndarray) -> np.ndarray:
        """How one more iteration would change the kernel's coefficients."""
        root = self.model.covariance_root
        return root @ (root.T @ (self.model.likelihood.residuals @ kept_columns))

    def by_name(self, values: np.ndarray, intercept: bool) -> pd.Series:
        """From the kernel's coefficients, or their errors, to R's. Aliased columns get NaN."""
        named, kept = np.full(len(self.columns.names), np.nan), self.model.columns
        named[kept] = values * self.columns.scale[kept]
        return pd.Series(named, self.columns.names).iloc[int(not intercept) :]


class LikelihoodFit(Fit):
    """What the fits of `glm` and `coxph` share."""

    standard_errors: pd.Series
    aic: float
    loglik: float
    null_deviance: float
    converged: bool

    def _coefficient_text(self) -> str:
        table = pd.DataFrame({"Estimate": self.coefficients, "Std. Error": self.standard_errors})
        note = "" if self.converged else "\n\nThe fit did not converge."
        return f"Coefficients:\n{table.to_string() if self.rank else 'none'}{note}"

    def _is_perfect(self) -> bool:
        return False  # R's methods have no such warning
