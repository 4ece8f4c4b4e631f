"""The sums behind each entering term's jackknife (HC3) variance, in one pass over the rows.

What is computed. A row of Q is the row of X times inv(R). Its partial sums give the row's leverage
h and residual r at every size of the path. The step from (h0, r0) to (h, r) gives the row the
weight h - h0 in the new term's estimate, and r / (1 - h) is its residual when it is left out. A row
that the step fits exactly has no such residual, and takes the one from before the step.

A second look repeats one step without a few rows. Those rows change the model before the step by a
matrix of low rank, so a look costs a few more columns beside Q, and no new factorisation.

A row that counts c times is weighted by sqrt(c), and each of its copies has 1 / c of its leverage.

Invariant. Five numbers describe a step. The first three add up over parts of the rows: (h - h0)
times the squared left-out residual; r^2 / (1 - h); and 1 - h. The second and third skip rows that
are fitted exactly. The last two are the largest h - h0, and the first row that has it.

Reference. MacKinnon and White (1985), Journal of Econometrics 29.
"""

import numpy as np

from libc.math cimport sqrt

from .blas cimport multiply
from .rows cimport CHUNK, Rows
from .watch cimport poll


cdef enum:
    N_SUMS = 5

cdef double EXACT_FIT = 1e-8  # of 1 - h
cdef double TIE = 1e-9  # weights that differ by less, relatively, go to the earlier row


cdef inline void add_step(
    double* sums, Py_ssize_t row, double count, double room_before, double residual_before,
    double weight, double residual,
) noexcept nogil:
    """Add the copies of one row. `room` is 1 - h."""
    cdef double left_out, room = room_before - weight
    if room > EXACT_FIT:
        left_out = residual / room
        sums[1] += count * residual * left_out
        sums[2] += count * room
    elif room_before > EXACT_FIT:
        left_out = residual_before / room_before
    else:
        return
    sums[0] += count * weight * left_out * left_out
    if weight > sums[3] * (1 + TIE):
        sums[3], sums[4] = weight, row


cdef void add_path(
    Py_ssize_t row, double count, const double* q, double residual, const double* effects,
    const Py_ssize_t[::1] ranks, double* sums,
) noexcept nogil:
    cdef Py_ssize_t size, j = 0
    cdef double room = 1, weight, residual_before
    for size in range(ranks.shape[0]):
        weight, residual_before = 0, residual
        while j < ranks[size]:
            weight += q[j] * q[j]
            residual -= q[j] * effects[j]
            j += 1
        if size:
            add_step(sums, row, count, room, residual_before, weight, residual)
            sums += N_SUMS
        room -= weight


cdef class Chunks:
    """Consecutive rows, each as one of its copies, times a matrix."""

    cdef Rows rows
    cdef const double[::1] counts
    cdef const Py_ssize_t[::1] columns
    cdef const double[:, ::1] matrix
    cdef Py_ssize_t[::1] members
    cdef double[:, ::1] gathered, products
    cdef Py_ssize_t first, height
    cdef double unreported

    def __init__(self, Rows rows, counts, columns, matrix):
        self.rows, self.counts, self.columns, self.matrix = rows, counts, columns, matrix
        self.members = np.empty(CHUNK, np.intp)
        self.gathered = np.empty((CHUNK, len(columns)))
        self.products = np.empty((CHUNK, matrix.shape[1]))

    cdef inline double count(self, Py_ssize_t i) noexcept nogil:
        return 1 if self.counts is None else self.counts[self.first + i]

    cdef bint advance(self) except -1 nogil:
        """Move to the next chunk, and tell whether there is one."""
        cdef Py_ssize_t i, j, n_columns = self.columns.shape[0], width = self.matrix.shape[1]
        cdef double factor
        self.first += self.height
        self.height = min(<Py_ssize_t>CHUNK, self.rows.n_rows - self.first)
        if not self.height:
            return False
        for i in range(self.height):
            self.members[i] = self.first + i
        self.rows.gather_block(
            &self.members[0], self.height, &self.columns[0], n_columns, &self.gathered[0, 0],
            n_columns, 1,
        )
        for i in range(self.height):
            if self.count(i) > 1:
                factor = 1 / sqrt(self.count(i))
                for j in range(n_columns):
                    self.gathered[i, j] *= factor
        multiply(
            self.height, self.matrix.shape[0], width, &self.gathered[0, 0], n_columns,
            &self.matrix[0, 0], width, &self.products[0, 0], width,
        )
        poll(&self.unreported, 2.0 * self.height * width * (n_columns + 50), 0)
        return True


def jackknife_sums(
    Rows rows, counts, columns, inverse, const double[::1] effects, const Py_ssize_t[::1] ranks
):
    """Five numbers for each step. `columns` ends with the response, and `ranks` starts before the
    first step.
    """
    sums = np.zeros((ranks.shape[0] - 1, N_SUMS))
    cdef double[:, ::1] view = sums
    cdef Chunks chunks = Chunks(rows, counts, columns, inverse)
    cdef Py_ssize_t i, k = effects.shape[0]
    with nogil:
        while chunks.advance():
            for i in range(chunks.height):
                add_path(
                    chunks.first + i, chunks.count(i), &chunks.products[i, 0],
                    chunks.gathered[i, k], &effects[0], ranks, &view[0, 0],
                )
    return sums


def look_sums(
    Rows rows, counts, columns, basis, const Py_ssize_t[::1] ranks_before,
    const Py_ssize_t[::1] widths, const Py_ssize_t[:, ::1] left_out,
):
    """The five numbers of each look. The ranks before the steps must not fall.

    `basis` takes a row to Q, as far as the last of those ranks, and then to some columns for each
    look: one for each row left out, whose squares add to h0; `widths` for the term; r0; and r.
    """
    sums = np.zeros((widths.shape[0], N_SUMS))
    cdef double[:, ::1] view = sums
    cdef Chunks chunks = Chunks(rows, counts, columns, basis)
    cdef Py_ssize_t i, j, look, rank, n_looks = widths.shape[0], n_left_out = left_out.shape[1]
    cdef const double* q
    cdef const double* own
    cdef double count, room, room_before, weight
    with nogil:
        while chunks.advance():
            for i in range(chunks.height):
                q, rank, room = &chunks.products[i, 0], 0, 1
                own = q + ranks_before[n_looks - 1]
                for look in range(n_looks):
                    while rank < ranks_before[look]:
                        room -= q[rank] * q[rank]
                        rank += 1
                    count, room_before, weight = chunks.count(i), room, 0
                    for j in range(n_left_out):
                        count -= left_out[look, j] == chunks.first + i
                        room_before -= own[j] * own[j]
                    own += n_left_out
                    for j in range(widths[look]):
                        weight += own[j] * own[j]
                    own += widths[look]
                    if count > 0:
                        add_step(
                            &view[look, 0], chunks.first + i, count, room_before, own[0], weight,
                            own[1],
                        )
                    own += 2
    return sums
