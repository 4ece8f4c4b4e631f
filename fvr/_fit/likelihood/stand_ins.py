"""Stand-ins by likelihood-ratio tests."""

from collections.abc import Sequence

import numpy as np

from ..._core.tails import surprisals
from ..._support.threads import single_blas_thread
from ..swaps import StandIns, best_first, may_replace
from .base import Regression

_WORTH_A_FIT = -np.log(0.3)  # a candidate with a larger p-value by score is far from 0.05


def stand_ins(regression: Regression, terms: Sequence[int]) -> list[StandIns]:
    """For each of `terms`. The tests allow for the chosen model's dispersion."""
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
            in_place = surprisals((model.deviance - swapped) / dispersion, df)
            own_df = model.add(term)
            model.fit()
            df_beside, both = model.try_adds(others)
            own_df = own_df + df_beside - df
            beside = surprisals((swapped - both) / dispersion * (own_df > 0), own_df)
            adds = surprisals((model.deviance - both) / dispersion * (df_beside > 0), df_beside)
            found.append(best_first(others, in_place, beside, adds))
    return found
