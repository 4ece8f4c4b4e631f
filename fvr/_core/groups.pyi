import numpy as np

from .rows import Rows

def group_sums(
    rows: Rows,
    members: np.ndarray,
    bounds: np.ndarray,
    columns: np.ndarray,
    basis: np.ndarray | None,
    effects: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray: ...
