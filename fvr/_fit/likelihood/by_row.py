"""What single rows do in a chosen likelihood model."""

from collections.abc import Sequence

import numpy as np

from ..._core.tails import surprisals
from ..._support.threads import single_blas_thread
from ..influence import Influence
from ..neighbours import Neighbours, neighbour_sums
from .base import Regression
from .guards import last_entry


def neighbours(regression: Regression, terms: Sequence[int]) -> Neighbours:
    design, rows, model = regression.design, regression.all_rows, regression.model(len(terms))
    with single_blas_thread():
        for term in terms:
            model.add(term)
        model.fit()
    residuals = np.bincount(rows, regression.comparable_residuals(model), design.n_rows)
    response = regression.response
    outcome = response.y if response.time is None else response.time
    columns = design.local("A likelihood").matrix[:, model.columns]
    return Neighbours.of(neighbour_sums(residuals, outcome, columns), design.nobs)


def last_influence(regression: Regression, terms: Sequence[int]) -> Influence:
    """Describe the last of `terms` beside the others."""
    if not regression.can_be_fitted():
        return Influence.none(regression.design.n_rows)
    entry = last_entry(regression, terms)
    if not entry.width:
        return Influence.none(regression.design.n_rows)
    return Influence(float(surprisals(entry.statistic, entry.width)), entry.pulls)
