"""The questions that every kind of model answers, and the arithmetic that their tables share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fvr._seam import Stepper, Trace, non_negative, warn

from ..._language.formula import Formula, Term
from ..._language.frame import Sample
from ..lm import Fit, Origin

Columns = dict[str, Any]


class Penalty(NamedTuple):
    k: float  # for each degree of freedom
    scale: float  # the known variance or dispersion, or 0

    @classmethod
    def of(cls, k: Any, scale: Any) -> "Penalty":
        return cls(non_negative(k, "k"), non_negative(scale, "scale"))


class Path(NamedTuple):
    """The models of a search, from the start model on."""

    rank: np.ndarray
    deviance: np.ndarray
    criterion: np.ndarray
    criterion_name: str = "AIC"

    @property
    def n_moves(self) -> int:
        return len(self.rank) - 1


class Kind(ABC):
    """The methods of one fit. Terms are positions in a formula."""

    term_tests: ClassVar[tuple[str, ...]]  # of add1 and drop1
    anova_tests: ClassVar[tuple[str, ...]]
    usual_test: ClassVar[str]  # of anova

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @abstractmethod
    def criterion(self, penalty: Penalty) -> float: ...

    @abstractmethod
    def refit(self, sample: Sample, formula: Formula, origin: Origin) -> Fit: ...

    def held_terms(self, formula: Formula) -> set[Term]:
        """Those that a search may neither add nor drop."""
        return set()

    @abstractmethod
    def stepper(
        self, sample: Sample, formula: Formula, start: list[int], penalty: Penalty
    ) -> Stepper: ...

    @abstractmethod
    def path(self, stepper: Any, trace: Trace, penalty: Penalty) -> Path:
        """What this kind's `stepper` went through, up to the last move that stands."""

    @abstractmethod
    def additions(self, sample: Sample, formula: Formula, penalty: Penalty, test: str) -> Columns:
        """The table of add1. In `formula` the candidates follow the terms of the fit."""

    @abstractmethod
    def deletions(
        self, terms: np.ndarray, is_free: np.ndarray, penalty: Penalty, test: str
    ) -> Columns:
        """The table of drop1. A term is free if it is no margin of another."""

    @abstractmethod
    def sequential(self, scale: float, test: str) -> pd.DataFrame: ...

    @abstractmethod
    def comparison(self, fits: list[Any], scale: float, test: str) -> Columns: ...


def warn_of_fewer_rows(used: int, fitted: int) -> None:
    if used < fitted:
        warn(f"Using the {used} of {fitted} rows that are complete for all candidates.")


def chi_square_pvalues(statistic: np.ndarray, df: np.ndarray) -> np.ndarray:
    from scipy.special import chdtrc

    return np.where((df > 0) & (statistic >= 0), chdtrc(df, statistic), np.nan)


def divide(numerator: Any, denominator: Any) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(numerator, denominator)


def falls(values: np.ndarray) -> np.ndarray:
    """From each row of a table to the next."""
    with np.errstate(invalid="ignore"):
        return 0 - np.diff(values, prepend=np.nan)


def blank_first(values: np.ndarray) -> np.ndarray:
    return np.append(np.nan, values[1:])
