import numpy as np

def concordance(
    score: np.ndarray, time: np.ndarray, event: np.ndarray, weights: np.ndarray, strata: np.ndarray
) -> float: ...
