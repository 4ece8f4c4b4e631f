from typing import Any

import numpy as np

from .likelihood import Likelihood
from .rows import Rows

def arrange(time: np.ndarray, event: np.ndarray, strata: np.ndarray) -> np.ndarray: ...

class RowsWithinStrata(Rows):
    def __init__(
        self,
        data: Any,
        scale: np.ndarray | None,
        shift: np.ndarray | None,
        strata: np.ndarray,
    ) -> None: ...

class Cox(Likelihood):
    def __init__(
        self,
        y: np.ndarray,
        prior: np.ndarray,
        offset: np.ndarray,
        time: np.ndarray,
        strata: np.ndarray,
        efron: bool,
        counts: np.ndarray | None = None,
    ) -> None: ...
