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
from .far_out import FarOutColumns
from .guards import path_guards
from .quadratic import QuadraticGains
from .screening import LEAST_WIDE_COLUMNS

_WORTH_A_FIT = -np.log(0.3)  # a candidate with a larger p-value by score is far from 0.05
_MOST_UNDERSTATED = 3.6  # the same margin, as a ratio of statistics
# For a credible set, so many candidates are fitted at most, if they come so near the best one in
# log-likelihood. Any others have under 1e-5 of its probability, or share it with very many.
_MOST_FITTED, _WITHIN_REACH = 100, 12
_FITTED_AT_ONCE = 25
_SLACK = 1e-4  # of a gain, for what the fits leave undone


def _tests(statistics: np.ndarray, df: np.ndarray) -> Tests:
    return Tests(statistics * (df > 0) / np.maximum(df, 1), df, np.full(len(df), np.inf))


class _Vacancy:
    """The chosen model without one term. It leaves `model` fitted so."""

    def __init__(
        self,
        model: GeneralisedModel,
        term: int,
        others: np.ndarray,
        quadratic: QuadraticGains,
        far_out: FarOutColumns,
    ) -> None:
        self._model, self.others = model, others
        deviance, rank = model.deviance, model.rank
        model.drop(term)
        model.fit()
        self.deviance, self.own_df = model.deviance, rank - model.rank
        self.own_gain = self.deviance - deviance
        self._is_fitted = np.zeros(len(others), bool)
        self._has_fair_score = term not in far_out.terms
        hidden = far_out.best(model, others, _FITTED_AT_ONCE, LEAST_SIGNIFICANT)
        self._hidden = np.searchsorted(others, hidden)
        wald = quadratic.wald(term)
        self._is_near_quadratic = 2 / 3 < wald / max(self.own_gain, 1e-300) < 3 / 2
        # The guesses are scaled so that a copy of the term would get the term's own gain.
        if self._is_near_quadratic:
            self.df = np.ones(len(others), np.intp)
            self.gains = quadratic.in_place(term, others) * self.own_gain / wald
            unknown = np.isnan(self.gains)
            self.df[unknown], self.gains[unknown] = self._scaled_scores(term, others[unknown])
        else:
            self.df, self.gains = self._scaled_scores(term, others)
        self.fit(self._hidden)

    def _scaled_scores(self, term: int, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not len(others):
            return np.empty(0, np.intp), np.empty(0)
        df, scores = self._model.scores(np.append(others, term))
        has_effect = min(self.own_gain, scores[-1]) > self._model.unit
        scale = self.own_gain / scores[-1] if has_effect and self._has_fair_score else 1
        return df[:-1], scale * scores[:-1]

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
        by_score = np.flatnonzero(surprisals(scores / dispersion, df) > _WORTH_A_FIT)
        return np.union1d(by_score, self._hidden)

    def may_stand_in(self, gains: np.ndarray, dispersion: float, of_term: Guards) -> np.ndarray:
        """Flag the gains with which a candidate could pass both tests of a stand-in.

        Only one that gains nearly as much as the term can leave the term weak beside it.
        """
        gains = gains * (1 + _SLACK) + _SLACK * self._model.unit
        shortfalls = np.maximum(self.own_gain - gains, 0) / dispersion
        beside = _tests(shortfalls, np.full(len(gains), self.own_df)).surprisals(of_term)
        return (gains > LEAST_SIGNIFICANT * dispersion) & (beside < BESIDE)

    def place(self, term: int, divisor: float, sample_size: float) -> Place:
        """Fit the best guesses, a few at a time, since each fit can change which are in reach."""
        for _ in range(_MOST_FITTED // _FITTED_AT_ONCE):
            ratios = self._place(term, divisor, sample_size).log_ratios
            best_known = ratios[np.append(self._is_fitted, True)].max()
            near = np.flatnonzero(~self._is_fitted & (ratios[:-1] > best_known - _WITHIN_REACH))
            if not len(near):
                break
            self.fit(near[np.argsort(-ratios[near], kind="stable")[:_FITTED_AT_ONCE]])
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
        bounds, far_out = GainBounds(model), FarOutColumns(regression)
        for term in terms:
            check_in()
            of_term = term_guards(terms, term, guard)
            others = np.flatnonzero(may_replace(design, terms, term))
            vacancy = _Vacancy(model, term, others, quadratic, far_out)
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
