"""Stand-ins by likelihood-ratio tests, and the likelihood of each candidate in a term's place."""

from collections.abc import Sequence

import numpy as np

from ..._core.gains import GainBounds
from ..._core.generalised import GeneralisedModel
from ..._core.tails import surprisals
from ..._design.design import Design
from ..._support.threads import check_in, single_blas_thread
from ..guards import Guards
from ..swaps import (
    BESIDE,
    LEAST_SIGNIFICANT,
    Place,
    StandIns,
    Swaps,
    Tests,
    best_first,
    may_replace,
    term_guards,
)
from .base import Regression
from .guards import path_guards
from .quadratic import QuadraticGains
from .screening import LEAST_WIDE_COLUMNS

_WORTH_A_FIT = -np.log(0.3)  # a candidate with a larger p-value by score is far from 0.05
_MOST_UNDERSTATED = 3.6  # the same margin, as a ratio of statistics
# For a credible set, so many candidates are fitted at most, if they come so near the best one in
# log-likelihood. Any others have under 1e-5 of its probability, or share it with very many.
_MOST_FITTED, _WITHIN_REACH = 100, 12
_SLACK = 1e-4  # of a gain, for what the fits leave undone


def _tests(statistics: np.ndarray, df: np.ndarray) -> Tests:
    return Tests(statistics * (df > 0) / np.maximum(df, 1), df, np.full(len(df), np.inf))


class _Vacancy:
    """The chosen model without one term. It leaves `model` fitted so."""

    def __init__(
        self, model: GeneralisedModel, term: int, others: np.ndarray, quadratic: QuadraticGains
    ) -> None:
        self._model, self.others = model, others
        deviance, rank = model.deviance, model.rank
        model.drop(term)
        model.fit()
        self.deviance, self.own_df = model.deviance, rank - model.rank
        self.own_gain = self.deviance - deviance
        # Where Wald's statistic overstates the term, the quadratic overstates its rivals too.
        shrinkage = min(1, self.own_gain / max(quadratic.wald(term), 1e-300))
        self._is_near_quadratic = 2 / 3 < quadratic.wald(term) / max(self.own_gain, 1e-300) < 3 / 2
        self.gains = shrinkage * quadratic.in_place(term, others)
        self.df = np.ones(len(others), np.intp)
        unknown = np.isnan(self.gains)
        self.df[unknown], self.gains[unknown] = model.scores(others[unknown])
        self._is_fitted = np.zeros(len(others), bool)

    def fit(self, which: np.ndarray) -> None:
        """Replace the gains at these positions by those of the likelihood itself."""
        which = which[~self._is_fitted[which]]
        self.df[which], deviances = self._model.try_adds(self.others[which])
        self.gains[which], self._is_fitted[which] = self.deviance - deviances, True

    def suspects(self, dispersion: float, of_term: Guards) -> np.ndarray:
        """Return the positions of the candidates that are not far from being stand-ins."""
        if self._is_near_quadratic and len(self.others) >= LEAST_WIDE_COLUMNS:
            return np.flatnonzero(
                self.may_stand_in(_MOST_UNDERSTATED * self.gains, dispersion, of_term)
            )
        df, scores = self._model.scores(self.others)
        return np.flatnonzero(surprisals(scores / dispersion, df) > _WORTH_A_FIT)

    def may_stand_in(self, gains: np.ndarray, dispersion: float, of_term: Guards) -> np.ndarray:
        """Flag the gains with which a candidate could pass both tests of a stand-in.

        Only one that gains nearly as much as the term can leave the term weak beside it.
        """
        gains = gains * (1 + _SLACK) + _SLACK * self._model.unit
        shortfalls = np.maximum(self.own_gain - gains, 0) / dispersion
        beside = _tests(shortfalls, np.full(len(gains), self.own_df)).surprisals(of_term)
        return (gains > LEAST_SIGNIFICANT * dispersion) & (beside < BESIDE)

    def place(self, term: int, divisor: float, sample_size: float) -> Place:
        guess = self._place(term, divisor, sample_size).log_ratios
        near = np.flatnonzero(guess[:-1] > guess.max() - _WITHIN_REACH)
        self.fit(near[np.argsort(-guess[near], kind="stable")[:_MOST_FITTED]])
        return self._place(term, divisor, sample_size)

    def _place(self, term: int, divisor: float, sample_size: float) -> Place:
        gains = np.append(self.gains, self.own_gain) / 2 / divisor
        df = np.append(self.df, self.own_df)
        return Place.of(np.append(self.others, term), gains, df, sample_size)


def stand_ins(regression: Regression, terms: Sequence[int]) -> tuple[list[StandIns], list[Place]]:
    """Return those of each of `terms`. The tests allow for the chosen model's dispersion."""

    def last_guards(order: list[int]) -> Guards:
        return path_guards(regression, order, len(order) - 1)

    if not terms:
        return [], []
    design, guard = regression.design, None if regression.design.has_plain_rows else last_guards
    found, places, model = [], [], regression.model(len(terms) + 1)
    with single_blas_thread():
        for term in terms:
            model.add(term)
        model.fit()
        dispersion, quadratic = regression.dispersion(model), QuadraticGains(design, model)
        bounds = GainBounds(model)
        for term in terms:
            check_in()
            of_term = term_guards(terms, term, guard)
            others = np.flatnonzero(may_replace(design, terms, term))
            vacancy = _Vacancy(model, term, others, quadratic)
            divisor = dispersion * of_term.inflation[0]
            places.append(vacancy.place(term, divisor, regression.sample_size))
            suspects = vacancy.suspects(dispersion, of_term)
            most = _greatest_gains(design, bounds, others[suspects])
            suspects = suspects[vacancy.may_stand_in(most, dispersion, of_term)]
            vacancy.fit(suspects)
            suspects = suspects[vacancy.may_stand_in(vacancy.gains[suspects], dispersion, of_term)]
            model.add(term)
            model.fit()
            swaps = _swaps(model, vacancy, suspects, dispersion)
            found.append(best_first(swaps, terms, term, of_term, guard))
    return found, places


def _greatest_gains(design: Design, bounds: GainBounds, terms: np.ndarray) -> np.ndarray:
    """A block has no bound."""
    starts, gains = design.terms.starts, np.full(len(terms), np.inf)
    is_single = starts[terms + 1] - starts[terms] == 1
    gains[is_single] = bounds.of(starts[terms[is_single]])[0]
    return gains


def _swaps(
    model: GeneralisedModel, vacancy: _Vacancy, suspects: np.ndarray, dispersion: float
) -> Swaps:
    """`model` is the chosen one, fitted."""
    others, df, gains = vacancy.others[suspects], vacancy.df[suspects], vacancy.gains[suspects]
    df_beside, both = model.try_adds(others)
    beside = _tests((vacancy.deviance - gains - both) / dispersion, vacancy.own_df + df_beside - df)
    adds = _tests((model.deviance - both) / dispersion, df_beside)
    return Swaps(others, _tests(gains / dispersion, df), beside, adds)
