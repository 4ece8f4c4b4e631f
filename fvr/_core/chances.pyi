import numpy as np

def chances(
    surprisal: np.ndarray, df_resid: np.ndarray, sizes: np.ndarray, n_candidates: float
) -> np.ndarray: ...
