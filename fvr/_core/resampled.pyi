import numpy as np

from .layout import Layout
from .rows import Rows

AT_ONCE: int

class ResampledTests:
    df: np.ndarray
    counts: np.ndarray
    is_certain: np.ndarray
    def __init__(self, layout: Layout, rows: Rows, n_forced: int) -> None: ...
    def count(self, draws: np.ndarray, flips: bool) -> None: ...
