import numpy as np

from .layout import Layout
from .rows import Rows

def best_subsets(
    layout: Layout, rows: Rows, nobs: int, n_forced: int, max_size: int
) -> np.ndarray: ...
