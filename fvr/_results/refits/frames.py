"""The columns that a statsmodels model is built on. It needs one even if there are none."""

from typing import Any

import numpy as np
import pandas as pd

from ..._fit.basis import Basis


def exog_frame(matrix: np.ndarray, index: Any, names: list[str]) -> pd.DataFrame:
    exog = pd.DataFrame(matrix, index, names)
    if not names:
        exog["(none)"] = 0.0
    return exog


def empty_basis() -> Basis:
    """That of the column of zeros."""
    zero = np.zeros(1)
    return Basis(np.ones(1), zero, np.zeros((1, 1)), 0, zero, zero, zero)
