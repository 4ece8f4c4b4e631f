from collections.abc import Callable

import numpy as np

from .layout import Layout
from .rows import Rows

class HeldOutTests:
    fvalues: np.ndarray
    df: np.ndarray
    df_resid: np.ndarray
    last_above: np.ndarray
    above: np.ndarray
    untested: np.ndarray
    unreliable: np.ndarray
    def __init__(
        self,
        layout: Layout,
        orders: np.ndarray,
        nobs: np.ndarray,
        critical: Callable[[int, int], float],
    ) -> None: ...
    def from_cross_products(self, training: np.ndarray, total: np.ndarray) -> None: ...
    def from_rows(self, rows: Rows, held_out: np.ndarray) -> None: ...
    def columns_of(self, split: int) -> np.ndarray: ...
    def from_matrix(self, split: int, matrix: np.ndarray) -> None: ...
