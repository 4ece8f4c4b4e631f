"""The chance of each term of a chain: how many of its rivals would do as well by luck.

What is computed. Step 4 of the manual's page on the method, whose names are used here. The
logarithms of the p-values are pooled, and each gives a hazard. The count is the hazard times the
term's rivals, and the rise is the part of it that no stronger term has beaten. The chance is the
least of 1, the count and twice the pooled rise.

Invariant. Chances lie between 0 and 1, and never fall along a chain.

Reference. Barlow, Bartholomew, Bremner and Brunk, Statistical Inference under Order Restrictions,
chapter 1, for pooling adjacent violators.
"""

import numpy as np

from libc.math cimport exp, log1p

cdef double GREATEST_PVALUE = 1 - 1e-12  # so that its hazard is finite


cdef void make_increasing(
    Py_ssize_t count, double* values, double* pool_means, double* pool_sizes
) noexcept nogil:
    """Isotonic regression in place. The other two arrays are scratch space."""
    cdef Py_ssize_t i, last = -1
    cdef double total
    for i in range(count):
        # Each value opens a pool, which merges with those before it while they are higher.
        last += 1
        pool_means[last] = values[i]
        pool_sizes[last] = 1
        while last > 0 and pool_means[last - 1] > pool_means[last]:
            total = pool_means[last - 1] * pool_sizes[last - 1]
            total += pool_means[last] * pool_sizes[last]
            pool_sizes[last - 1] += pool_sizes[last]
            pool_means[last - 1] = total / pool_sizes[last - 1]
            last -= 1
    for i in range(count - 1, -1, -1):
        values[i] = pool_means[last]
        pool_sizes[last] -= 1
        if pool_sizes[last] == 0:
            last -= 1


cdef void chances_of_chain(
    Py_ssize_t size, const double* surprisal, const double* df_resid, double n_candidates,
    double[:, ::1] scratch, double* chance,
) noexcept nogil:
    cdef double* log_p = &scratch[0, 0]
    cdef double* count = &scratch[1, 0]
    cdef double* rise = &scratch[2, 0]
    cdef double* pool_means = &scratch[3, 0]
    cdef double* pool_sizes = &scratch[4, 0]
    cdef double hazard, n_rivals, beaten = 0, highest = 0
    cdef Py_ssize_t j

    for j in range(size):
        log_p[j] = -surprisal[j]
    make_increasing(size, log_p, pool_means, pool_sizes)

    for j in range(size):
        hazard = -log1p(-min(exp(log_p[j]), GREATEST_PVALUE))
        n_rivals = n_candidates - j
        count[j] = n_rivals * hazard
        rise[j] = n_rivals * (hazard - beaten)
        beaten = hazard * exp(-log_p[j] * log_p[j] / df_resid[j])
    make_increasing(size, rise, pool_means, pool_sizes)

    for j in range(size):
        highest = max(highest, min(1.0, count[j], 2 * rise[j]))
        chance[j] = highest


def chances(
    const double[:, ::1] surprisal, const double[:, ::1] df_resid, const Py_ssize_t[::1] sizes,
    double n_candidates,
):
    """Return the chances of chains in rows. Row i has sizes[i] terms, and the rest of it is NaN."""
    result = np.full((surprisal.shape[0], surprisal.shape[1]), np.nan)
    cdef double[:, ::1] view = result
    cdef double[:, ::1] scratch = np.empty((5, surprisal.shape[1] + 1))
    cdef Py_ssize_t i
    with nogil:
        for i in range(sizes.shape[0]):
            if sizes[i]:
                chances_of_chain(
                    sizes[i], &surprisal[i, 0], &df_resid[i, 0], n_candidates, scratch, &view[i, 0]
                )
    return result
