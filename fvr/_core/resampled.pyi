import numpy as np

from .layout import Layout
from .rows import Rows

AT_ONCE: int

class ResampledTests:
    df: np.ndarray
    counts: np.ndarray
    known: np.ndarray
    span: np.ndarray
    def __init__(self, layout: Layout, rows: Rows, n_forced: int) -> None: ...
    def count_shuffles(self, permutations: np.ndarray, products: np.ndarray) -> None: ...
    def count_flips(self, signs: np.ndarray, flipped: np.ndarray, total: np.ndarray) -> None: ...
