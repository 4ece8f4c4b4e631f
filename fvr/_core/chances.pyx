"""The chance of each term of a chain: how many of its rivals would do as well by luck.

What is computed. The surprisals s = -log p are made non-increasing by isotonic regression. With
the hazard h = -log(1 - p), the j-th of m candidates has (m - j + 1) h rivals that do as well. Those
that a stronger term has already beaten are not new, so twice the smoothed increase in that count
serves where it is lower. A step that takes much of the residual renews the rivals' luck, so only
the share exp(-s^2 / df) of its hazard counts as beaten.

Invariant. Chances lie between 0 and 1, and never fall along a chain.

Reference. Barlow, Bartholomew, Bremner and Brunk, Statistical Inference under Order Restrictions,
chapter 1, for pooling adjacent violators.
"""

import numpy as np

from libc.math cimport exp, log1p


cdef void make_increasing(
    Py_ssize_t count, double* values, double* means, double* lengths
) noexcept nogil:
    """Isotonic regression in place. The other two arrays are scratch space for the pools."""
    cdef Py_ssize_t i, top = -1
    cdef double total
    for i in range(count):
        top += 1
        means[top], lengths[top] = values[i], 1
        while top > 0 and means[top - 1] > means[top]:
            top -= 1
            total = means[top] * lengths[top] + means[top + 1] * lengths[top + 1]
            lengths[top] += lengths[top + 1]
            means[top] = total / lengths[top]
    for i in range(count - 1, -1, -1):
        values[i] = means[top]
        lengths[top] -= 1
        top -= lengths[top] == 0


def chances(
    const double[:, ::1] surprisal, const double[:, ::1] df_resid, const Py_ssize_t[::1] sizes,
    double n_candidates,
):
    """For chains in rows, of which row i has sizes[i] terms. The rest of each row is NaN."""
    result = np.full((surprisal.shape[0], surprisal.shape[1]), np.nan)
    cdef double[:, ::1] view = result, scratch = np.empty((4, surprisal.shape[1] + 1))
    cdef double* log_p = &scratch[0, 0]
    cdef double* increase = &scratch[1, 0]
    cdef double hazard, beaten, highest
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(sizes.shape[0]):
            for j in range(sizes[i]):
                log_p[j] = -surprisal[i, j]
            make_increasing(sizes[i], log_p, &scratch[2, 0], &scratch[3, 0])
            beaten = highest = 0
            for j in range(sizes[i]):
                hazard = -log1p(-min(exp(log_p[j]), 1 - 1e-12))
                view[i, j] = (n_candidates - j) * hazard
                increase[j] = (n_candidates - j) * (hazard - beaten)
                beaten = hazard * exp(-log_p[j] * log_p[j] / df_resid[i, j])
            make_increasing(sizes[i], increase, &scratch[2, 0], &scratch[3, 0])
            for j in range(sizes[i]):
                highest = max(highest, min(1.0, view[i, j], 2 * increase[j]))
                view[i, j] = highest
    return result
