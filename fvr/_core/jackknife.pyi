import numpy as np

from .rows import Rows

def jackknife_sums(
    rows: Rows,
    counts: np.ndarray | None,
    columns: np.ndarray,
    inverse: np.ndarray,
    effects: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray: ...
def look_sums(
    rows: Rows,
    counts: np.ndarray | None,
    columns: np.ndarray,
    basis: np.ndarray,
    ranks_before: np.ndarray,
    widths: np.ndarray,
    left_out: np.ndarray,
) -> np.ndarray: ...
