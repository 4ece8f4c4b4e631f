"""The rows on which a statsmodels model is built. A counted row is repeated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._fit.families import SingleFit
from ..._input.problem import Observed
from ..._input.responses import rows_of
from .frames import exog_frame


@dataclass(frozen=True)
class RefitRows:
    """All are copies, so a user may write to them."""

    exog: pd.DataFrame
    response: np.ndarray  # less any offset, for least squares
    weights: np.ndarray | None
    observed: Observed | None
    groups: np.ndarray | None

    @classmethod
    def of(cls, fit: SingleFit) -> "RefitRows":
        design = fit.design
        matrix, rows = design.local("A refit").matrix, np.arange(design.n_rows)
        labels, columns = design.row_labels, matrix[:, fit.columns]
        if design.counts is not None:
            rows = rows.repeat(design.counts.astype(np.intp))
            labels, columns = pd.Index(rows) if labels is None else labels[rows], columns[rows]
        return cls(
            exog_frame(columns, labels, fit.names),
            matrix[rows, -1],
            rows_of(design.row_weights, rows),
            design.observed and design.observed.take(rows),
            rows_of(design.groups, rows),
        )
