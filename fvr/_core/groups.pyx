"""The sums behind each entering term's jackknife variance over groups (CR3).

What is computed. Q is an orthonormal basis of the path's columns, and r the residual after a step.
Leaving out the rows g of one group moves the effects by

    pinv(I - Qg' Qg) Qg' rg  =  Qg' pinv(I - Qg Qg') rg

and the term's part of that is its last entries. A large group takes the first form: one Cholesky
factor serves every step, since the models are nested. A small group takes the second, and updates
the inverse column by column. So does a group in which some column lives alone: the matrix is then
singular, and the update keeps its pseudo-inverse. Such a group is first reduced to a few rows with
the same cross-products.

Invariant. Four sums describe a step, and add up over the groups: the squared moves; the squared
scores Qg' rg of the term; the group's leverage on the term; and its square.

References. Bell and McCaffrey (2002), Survey Methodology 28. MacKinnon, Nielsen and Webb (2023),
Journal of Applied Econometrics 38.
"""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpstrf

from .blas cimport add_cross_products, dot, multiply
from .rows cimport CHUNK, Rows
from .watch cimport poll

cdef double NULL_EIGENVALUE = 1e-8
cdef double LEAST_PIVOT = 1e-3  # of a Cholesky factor that is trusted


cdef inline double short_dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    if n > 24:
        return dot(n, x, y)
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef class GroupSums:
    """A row `q` holds its k entries of Q, and then the residual after the last step."""

    cdef Py_ssize_t k, n_steps
    cdef const double[::1] effects
    cdef const Py_ssize_t[::1] ranks
    cdef double[:, ::1] sums, gram, factor, vectors
    cdef double[::1] inverse
    cdef int[::1] pivots

    def __init__(self, effects, ranks, sums):
        self.effects, self.ranks, self.sums = effects, ranks, sums
        self.k, self.n_steps = len(effects), len(sums)
        height = max(CHUNK, self.k + 1)
        self.gram, self.factor = np.empty((2, self.k + 1, self.k + 1))
        self.vectors, self.inverse = np.empty((4, 2 * height)), np.empty(height * height)
        self.pivots = np.empty(self.k + 1, np.intc)

    cdef void record(
        self, Py_ssize_t step, double moves, double scores, double leverage
    ) noexcept nogil:
        self.sums[step, 0] += moves
        self.sums[step, 1] += scores
        self.sums[step, 2] += leverage
        self.sums[step, 3] += leverage * leverage

    cdef void remove_column(self, Py_ssize_t n, const double* column) noexcept nogil:
        """From the pseudo-inverse of M to that of M - column column'."""
        cdef double* inverse = &self.inverse[0]
        cdef double* solved = &self.vectors[2, 0]
        cdef double* twice = &self.vectors[3, 0]
        cdef Py_ssize_t i, j
        for i in range(n):
            solved[i] = short_dot(n, inverse + i * n, column)
        cdef double pivot = 1 - short_dot(n, column, solved), square = short_dot(n, solved, solved)
        cdef double factor
        if pivot > NULL_EIGENVALUE * square:
            for i in range(n):
                factor = solved[i] / pivot
                for j in range(n):
                    inverse[i * n + j] += factor * solved[j]
            return
        # `solved` has become a null vector, so project it out on both sides.
        for i in range(n):
            twice[i] = short_dot(n, inverse + i * n, solved) / square
        factor = short_dot(n, solved, twice) / square
        for i in range(n):
            for j in range(n):
                inverse[i * n + j] += (factor * solved[i] - twice[i]) * solved[j]
                inverse[i * n + j] -= solved[i] * twice[j]

    cdef void add_by_rows(self, const double* q, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, j, step, width = self.k + 1, first = self.ranks[0]
        cdef double* column = &self.vectors[0, 0]
        cdef double* residual = &self.vectors[1, 0]
        cdef double* left_out = residual + n
        cdef double move, score, moves, scores, leverage
        memset(&self.inverse[0], 0, n * n * sizeof(double))
        for i in range(n):
            self.inverse[i * n + i] = 1
            residual[i] = q[i * width + self.k]
            for j in range(first, self.k):
                residual[i] += q[i * width + j] * self.effects[j]
        for step in range(-1, self.n_steps):
            for j in range(self.ranks[step] if step >= 0 else 0, self.ranks[step + 1]):
                for i in range(n):
                    column[i] = q[i * width + j]
                    if step >= 0:
                        residual[i] -= column[i] * self.effects[j]
                self.remove_column(n, column)
            if step < 0:
                continue
            for i in range(n):
                left_out[i] = short_dot(n, &self.inverse[i * n], residual)
            moves = scores = leverage = 0
            for j in range(self.ranks[step], self.ranks[step + 1]):
                move = score = 0
                for i in range(n):
                    move += q[i * width + j] * left_out[i]
                    score += q[i * width + j] * residual[i]
                    leverage += q[i * width + j] * q[i * width + j]
                moves, scores = moves + move * move, scores + score * score
            self.record(step, moves, scores, leverage)

    cdef bint factorise(self) noexcept nogil:
        """Put the Cholesky factor of I - Qg' Qg in `factor`, and tell whether it can be trusted."""
        cdef int k = self.k, stride = self.k + 1, info = 0
        cdef Py_ssize_t i, j
        for i in range(k):
            for j in range(i + 1):
                self.factor[i, j] = (i == j) - self.gram[i, j]
        dpotrf("U", &k, &self.factor[0, 0], &stride, &info)
        for i in range(k):
            if info or self.factor[i, i] < LEAST_PIVOT:
                return False
        return True

    cdef void add_by_cross_products(self) noexcept nogil:
        """`gram` has the lower triangle of the cross-products of the group's rows."""
        if not self.factorise():
            self.add_by_rows(&self.factor[0, 0], self.reduce_to_rows())
            return
        cdef Py_ssize_t i, j, step, end, k = self.k
        cdef double* solved = &self.vectors[0, 0]
        cdef double* scores = &self.vectors[1, 0]
        cdef double* moves = &self.vectors[2, 0]
        cdef double leverage
        memcpy(scores, &self.gram[k, 0], k * sizeof(double))
        for i in range(k):
            solved[i] = (scores[i] - short_dot(i, &self.factor[i, 0], solved)) / self.factor[i, i]
        # Backwards, each step returns its effects to the residual.
        for step in range(self.n_steps - 1, -1, -1):
            end, leverage = self.ranks[step + 1], 0
            for j in range(end - 1, self.ranks[step] - 1, -1):
                moves[j] = solved[j]
                for i in range(j + 1, end):
                    moves[j] -= self.factor[i, j] * moves[i]
                moves[j] /= self.factor[j, j]
                leverage += self.gram[j, j]
            j = self.ranks[step]
            self.record(
                step, short_dot(end - j, moves + j, moves + j),
                short_dot(end - j, scores + j, scores + j), leverage,
            )
            for i in range(self.ranks[step], end):
                for j in range(self.ranks[0], self.ranks[step]):
                    solved[j] -= self.factor[i, j] * self.effects[i]
                    scores[j] += self.gram[i, j] * self.effects[i]

    cdef Py_ssize_t reduce_to_rows(self) noexcept nogil:
        """Put rows with the cross-products `gram` in `factor`, and return their number."""
        cdef int width = self.k + 1, rank = 0, info = 0
        cdef double tolerance = 1e-15, norm = sqrt(self.gram[self.k, self.k])
        cdef Py_ssize_t i, row
        if norm > 0:  # the pivots must not depend on the units of the residual
            for i in range(self.k):
                self.gram[self.k, i] /= norm
            self.gram[self.k, self.k] = 1
        dpstrf(
            "U", &width, &self.gram[0, 0], &width, &self.pivots[0], &rank, &tolerance,
            &self.vectors[0, 0], &info,
        )
        for row in range(rank):
            for i in range(width):
                self.factor[row, self.pivots[i] - 1] = self.gram[i, row] if i >= row else 0
            self.factor[row, self.k] *= norm
        return rank


def group_sums(
    Rows rows, const Py_ssize_t[::1] members, const Py_ssize_t[::1] bounds,
    const Py_ssize_t[::1] columns, const double[:, ::1] basis, effects, ranks,
):
    """Four sums for each step. Group g has the rows members[bounds[g]:bounds[g + 1]].

    `basis` takes a row of `columns` to Q and the last residual, unless it is None and the row holds
    those already. `ranks` starts before the first step.
    """
    sums = np.zeros((len(ranks) - 1, 4))
    cdef GroupSums totals = GroupSums(effects, ranks, sums)
    cdef Py_ssize_t n_columns = columns.shape[0], width = totals.k + 1
    cdef double[:, ::1] gathered = np.empty((CHUNK, n_columns))
    cdef double[:, ::1] q = gathered if basis is None else np.empty((CHUNK, width))
    cdef Py_ssize_t group, first, size, n_groups = bounds.shape[0] - 1, small = 2 + width // 6
    cdef Py_ssize_t top = bounds[0], end = top  # of the members that are in `q`
    cdef double unreported = 0
    with nogil:
        for group in range(n_groups):
            first = bounds[group]
            while first < bounds[group + 1]:
                size = min(<Py_ssize_t>CHUNK, bounds[group + 1] - first)
                if first + size > end:
                    top, end = first, min(first + CHUNK, bounds[n_groups])
                    rows.gather_block(
                        &members[top], end - top, &columns[0], n_columns, &gathered[0, 0],
                        n_columns, 1,
                    )
                    if basis is not None:
                        multiply(
                            end - top, n_columns, width, &gathered[0, 0], n_columns, &basis[0, 0],
                            width, &q[0, 0], width,
                        )
                if size <= small and size == bounds[group + 1] - bounds[group]:
                    totals.add_by_rows(&q[first - top, 0], size)
                else:
                    add_cross_products(
                        size, width, &q[first - top, 0], first > bounds[group], &totals.gram[0, 0],
                        width,
                    )
                    if first + size == bounds[group + 1]:
                        totals.add_by_cross_products()
                first += size
                poll(&unreported, 10.0 * size * width * (n_columns + 50), 0)
    return sums
