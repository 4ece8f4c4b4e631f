import numpy as np
from numpy.typing import ArrayLike

def surprisals(
    statistics: ArrayLike, df: ArrayLike, df_resid: ArrayLike | None = None
) -> np.ndarray: ...
