import numpy as np

from .rows import Rows

def jackknife_sums(
    rows: Rows, columns: np.ndarray, inverse: np.ndarray, effects: np.ndarray, ranks: np.ndarray
) -> np.ndarray: ...
