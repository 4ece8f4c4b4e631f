"""The sums behind each entering term's jackknife (HC3) variance, in one pass over the rows.

What is computed. A row of Q is the row of X times inv(R). Its partial sums give the row's leverage
h and residual r at every size of the path. The step from (h0, r0) to (h, r) gives the row the
weight h - h0 in the new term's estimate, and r / (1 - h) is its residual when it is left out. A row
that the step fits exactly has no such residual, and takes the one from before the step.

Invariant. The three sums of a step add up over parts of the rows: (h - h0) times the squared
left-out residual; r^2 / (1 - h); and 1 - h. The last two skip rows that are fitted exactly.

Reference. MacKinnon and White (1985), Journal of Econometrics 29.
"""

import numpy as np

from .blas cimport multiply
from .rows cimport CHUNK, Rows
from .watch cimport poll

cdef double EXACT_FIT = 1e-8  # of 1 - h


cdef void add_row(
    const double* q, double residual, const double* effects, const Py_ssize_t[::1] ranks,
    double* sums,
) noexcept nogil:
    cdef Py_ssize_t size, j = 0
    cdef double room = 1, room_before = 0, left_out = 0, weight
    for size in range(ranks.shape[0]):
        weight = 0
        while j < ranks[size]:
            weight += q[j] * q[j]
            residual -= q[j] * effects[j]
            j += 1
        room -= weight
        if room > EXACT_FIT:
            left_out = residual / room
            sums[3 * size + 1] += residual * left_out
            sums[3 * size + 2] += room
        if room_before > EXACT_FIT:
            sums[3 * size] += weight * left_out * left_out
        room_before = room


def jackknife_sums(
    Rows rows, const Py_ssize_t[::1] columns, const double[:, ::1] inverse,
    const double[::1] effects, const Py_ssize_t[::1] ranks,
):
    """Three sums for each step. `columns` ends with the response, and `ranks` starts at size 0."""
    cdef Py_ssize_t k = effects.shape[0], first = 0, height, i
    sums = np.zeros((ranks.shape[0], 3))
    cdef double[:, ::1] view = sums, chunk = np.empty((CHUNK, k + 1)), q = np.empty((CHUNK, k))
    cdef Py_ssize_t[::1] members = np.empty(CHUNK, np.intp)
    cdef double unreported = 0
    with nogil:
        while first < rows.n_rows:
            height = min(<Py_ssize_t>CHUNK, rows.n_rows - first)
            for i in range(height):
                members[i] = first + i
            rows.gather_block(&members[0], height, &columns[0], k + 1, &chunk[0, 0], k + 1, 1)
            multiply(height, k, k, &chunk[0, 0], k + 1, &inverse[0, 0], k, &q[0, 0], k)
            for i in range(height):
                add_row(&q[i, 0], chunk[i, k], &effects[0], ranks, &view[0, 0])
            first += height
            poll(&unreported, 2.0 * height * k * (k + 50), 0)
    return sums[1:]
