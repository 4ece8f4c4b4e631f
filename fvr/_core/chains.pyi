import numpy as np

from .layout import Layout
from .rows import Rows

def backward_chains(
    layout: Layout,
    rows: Rows,
    nobs: int,
    n_forced: int,
    inflations: np.ndarray,
    df_caps: np.ndarray,
    sizes: np.ndarray,
) -> tuple[np.ndarray, ...]: ...
