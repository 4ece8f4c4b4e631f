"""The cluster-robust covariance of a fit whose information is the identity."""

import numpy as np


def clustered(scores: np.ndarray, groups: np.ndarray, is_adjusted: bool = True) -> np.ndarray:
    """Return the cross-products of the groups' sums, times G / (G - 1) if `is_adjusted`."""
    sums = np.zeros((groups.max() + 1, scores.shape[1]))
    for number, column in enumerate(scores.T):
        sums[:, number] = np.bincount(groups, column)
    n_groups = np.count_nonzero(np.bincount(groups))
    return sums.T @ sums * (n_groups / (n_groups - 1) if is_adjusted else 1)
