"""A fitted set of terms, and what each of them adds to all the others.

What is computed. Row j of inv(R) is, in the coordinates of Q, orthogonal to every kept column but
the j-th. So a term's rows span what the model would lose with it, and the square of Q'y in that
span is the rise in SSR.

Invariant. Every column entered is kept, or is constant, or is listed as aliased with its Q'x. An
aliased column of another term may restore a lost direction, and then lowers the term's df.

Reference. Seber and Lee, Linear Regression Analysis, 2nd ed., chapter 4.
"""

import numpy as np

from libc.math cimport hypot, sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_multiple, dot, dot_rows, rotate
from .factor cimport ADDS_RANK, ALIASED, Factor, QRFactor, Verdict


cdef class Model:
    def __init__(self, Factor factor, Py_ssize_t capacity, Py_ssize_t widest):
        cdef Py_ssize_t length = factor.columns.shape[0]
        self.factor = factor
        self.owners = np.empty(length, np.intp)
        self.aliased_owners, self.aliased_columns = np.empty((2, capacity + 1), np.intp)
        self.aliased_along = np.empty((capacity + 1, length))
        self.aliased_thresholds = np.empty(capacity + 1)
        self.lost = np.empty((min(widest, length), length))
        self.overlap = np.empty(widest)

    cdef void clear(self) noexcept nogil:
        self.n_aliased = 0

    cdef Py_ssize_t enter(self, Py_ssize_t term, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Add a term's columns. Return the rank that they add, or -1 if the factor is unsure."""
        cdef Py_ssize_t column, df = 0
        cdef Verdict verdict
        for column in range(first, last):
            verdict = self.factor.project(column)
            if verdict == ADDS_RANK:
                self.owners[self.factor.rank] = term
                self.factor.accept(column)
                df += 1
            elif verdict == ALIASED:
                self.note_aliased(term, column)
            else:
                return -1
        return df

    cdef void note_aliased(self, Py_ssize_t term, Py_ssize_t column) noexcept nogil:
        if self.factor.centred_square <= self.factor.threshold:
            return  # a constant stands in for nothing
        cdef double* along = &self.aliased_along[self.n_aliased, 0]
        memset(along, 0, self.aliased_along.shape[1] * sizeof(double))
        memcpy(along, &self.factor.along[0], self.factor.rank * sizeof(double))
        self.aliased_owners[self.n_aliased], self.aliased_columns[self.n_aliased] = term, column
        self.aliased_thresholds[self.n_aliased] = self.factor.threshold
        self.n_aliased += 1

    cdef void remove(self, Py_ssize_t position) noexcept nogil:
        """Take one kept column out of the factor, which must be a QRFactor."""
        cdef Py_ssize_t i
        (<QRFactor>self.factor).remove(position)
        for i in range(position, self.factor.rank):
            self.owners[i] = self.owners[i + 1]

    cdef void drop(self, Py_ssize_t term) noexcept nogil:
        """Remove a term, and try the aliased columns of the others again."""
        cdef Py_ssize_t i, column, n_aliased = self.n_aliased
        for i in range(self.factor.rank - 1, -1, -1):
            if self.owners[i] == term:
                self.remove(i)
        (<QRFactor>self.factor).settle()
        self.n_aliased = 0
        for i in range(n_aliased):
            if self.aliased_owners[i] != term:
                column = self.aliased_columns[i]
                self.enter(self.aliased_owners[i], column, column + 1)

    cdef Py_ssize_t lose(self, Py_ssize_t term) noexcept nogil:
        """Find what the model would lose with a term, and return its degrees of freedom.

        The first rows of `lost` become an orthonormal basis of it, in the coordinates of Q. It is
        spanned by the term's rows of the inverse of R, less what aliased columns would restore.
        """
        cdef Py_ssize_t position, i, df = 0, k = self.factor.rank
        cdef double* direction
        cdef double length
        for position in range(k):
            if self.owners[position] != term:
                continue
            direction = &self.lost[df, 0]
            memset(direction, 0, position * sizeof(double))
            for i in range(position, k):
                direction[i] = self.factor.inverse[i, position]
            for i in range(df):
                add_multiple(k, -dot(k, &self.lost[i, 0], direction), &self.lost[i, 0], direction)
            length = 1 / sqrt(dot(k, direction, direction))
            for i in range(k):
                direction[i] *= length
            df += 1
        for i in range(self.n_aliased):
            if df > 0 and self.aliased_owners[i] != term:
                df = self.cover(df, i)
        self.lost_square = 0
        for i in range(df):
            length = dot(k, &self.lost[i, 0], &self.factor.effects[0])
            self.lost_square += length * length
        return df

    cdef Py_ssize_t cover(self, Py_ssize_t df, Py_ssize_t aliased) noexcept nogil:
        """Take out of `lost` the direction that an aliased column restores, if there is one."""
        cdef Py_ssize_t i, k = self.factor.rank
        cdef double* overlap = &self.overlap[0]
        cdef double length
        dot_rows(
            df, k, &self.lost[0, 0], self.lost.shape[1], &self.aliased_along[aliased, 0], overlap
        )
        if dot(df, overlap, overlap) <= self.aliased_thresholds[aliased]:
            return df
        for i in range(df - 1):
            length = hypot(overlap[i], overlap[i + 1])
            if length > 0:
                rotate(
                    k, &self.lost[i + 1, 0], &self.lost[i, 0], 1,
                    overlap[i + 1] / length, overlap[i] / length,
                )
                overlap[i + 1] = length
        return df - 1
