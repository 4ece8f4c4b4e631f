"""Stand-ins by likelihood-ratio tests."""

from collections.abc import Sequence

import numpy as np

from ..._core.tails import surprisals
from ..._support.threads import single_blas_thread
from ..guards import Guards
from ..swaps import StandIns, Swaps, Tests, best_first, may_replace
from .base import Regression
from .guards import path_guards

_WORTH_A_FIT = -np.log(0.3)  # a candidate with a larger p-value by score is far from 0.05


def _tests(statistics: np.ndarray, df: np.ndarray) -> Tests:
    return Tests(statistics * (df > 0) / np.maximum(df, 1), df, np.full(len(df), np.inf))


def stand_ins(regression: Regression, terms: Sequence[int]) -> list[StandIns]:
    """For each of `terms`. The tests allow for the chosen model's dispersion."""

    def last_guards(order: list[int]) -> Guards:
        return path_guards(regression, order, len(order) - 1)

    guard = None if regression.design.has_plain_rows else last_guards
    found, model = [], regression.model(len(terms) + 1)
    with single_blas_thread():
        for term in terms:
            model.add(term)
        model.fit()
        dispersion = regression.dispersion(model)
        for term in terms:
            model.drop(term)
            model.fit()
            others = np.flatnonzero(may_replace(regression.design, terms, term))
            df, scores = model.scores(others)
            others = others[surprisals(scores / dispersion, df) > _WORTH_A_FIT]
            df, swapped = model.try_adds(others)
            in_place = _tests((model.deviance - swapped) / dispersion, df)
            own_df = model.add(term)
            model.fit()
            df_beside, both = model.try_adds(others)
            own_df = own_df + df_beside - df
            beside = _tests((swapped - both) / dispersion, own_df)
            adds = _tests((model.deviance - both) / dispersion, df_beside)
            found.append(best_first(Swaps(others, in_place, beside, adds), terms, term, guard))
    return found
