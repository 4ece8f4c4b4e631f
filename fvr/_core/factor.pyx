"""A QR factorisation X = QR that grows one column at a time, from cross-products or from rows.

What is computed. For a new column x, `project` finds z = Q'x, the coefficients b = inv(R) z, the
squared pivot d^2 = |x - Xb|^2, and the product c of that residual with y. `accept` then appends
(z, d) to R, (-b, 1) / d to inv(R) and c / d to Q'y, and lowers the SSR by c^2 / d^2.

Invariant. With k = `rank` columns kept: `inverse` holds inv(R), `effects` Q'y, `coef` their
product, `variance` the diagonal of inv(X'X), and `ssr` the residual sum of squares.

Error model. With eps the machine epsilon, a column of norm |x| from which the offset m was taken
is known to within e(x) = eps (16 |x| + |m| sqrt(sum of weights)). The second part is the rounding
of the data as stored. Errors of different columns are added in quadrature, so the bounds are first
order estimates with generous constants, and not worst cases:

    pivot_error^2 = e(x)^2 + sum (b_i e(x_i))^2     the error of the residual x - Xb
    gross_norm^2  = |x|^2 + sum (b_i |x_i|)^2       the size of what cancels in that residual

`ssr_floor` and `response_gross_norm`^2 are the same two sums for y. A column adds rank if
d > max(tol * its centred norm, pivot_error), and a fit is perfect if `ssr` <= `ssr_floor`.

- By QR, the error of d is within pivot_error.
- By Cholesky, entry (i, j) of X'X has the error u |x_i| |x_j|. Since d^2 = v'(X'X)v for
  v = (-b, 1), the error of d^2 is about u gross_norm^2. So digits are lost twice as fast, and a
  result with too few is reported as UNSURE, for the caller to redo by QR.

References. Golub and Van Loan, Matrix Computations, 4th ed., sections 4.2 (Cholesky) and 6.5
(updating QR). Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., chapters 10 and 19.
Daniel, Gragg, Kaufman and Stewart (1976), Math. Comp. 30, for the second orthogonalisation.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, hypot, sqrt
from libc.string cimport memcpy, memmove, memset
from scipy.linalg.cython_lapack cimport dtrtri

from .blas cimport add_multiple, add_rows, dot, dot_rows, rotate
from .instructions cimport aligned
from .layout cimport Layout
from .rows cimport Rows
from .vectors cimport LANES, combine_rows, extend_inverse, scaled_squares


cdef inline double square(double value) noexcept nogil:
    return value * value


cdef inline void pad(double* end) noexcept nogil:
    """The zeros that let a vector be read in whole packs."""
    memset(end, 0, 4 * sizeof(double))


cdef aligned_zeros(Py_ssize_t n_rows, Py_ssize_t least_width):
    """Each row starts on a cache line, an odd number of them after the last."""
    matrix = aligned((n_rows, (least_width + 7) // 16 * 16 + 8), float)
    matrix.fill(0)
    return matrix


cdef class Factor:
    """What both factorisations share. `project` a column, then `accept` it if it adds rank."""

    def __init__(self, Layout layout, Py_ssize_t capacity):
        cdef double[:, ::1] vectors = aligned_zeros(7, capacity + LANES)
        self.effects, self.coef, self.variance = vectors[0], vectors[1], vectors[2]
        self.column_norms, self.column_errors = vectors[3], vectors[4]
        self.along, self.solved = vectors[5], vectors[6]
        self.marked = np.empty((2, capacity + 1))
        self.columns = np.empty(capacity + 1, np.intp)
        self.inverse = aligned_zeros(capacity + 1, capacity + LANES)
        self.offsets = layout.offsets
        self.centred = layout.centred
        self.tol = layout.tol

    cdef Verdict project(self, Py_ssize_t column) noexcept nogil:
        return UNSURE

    cdef void accept(self, Py_ssize_t column) noexcept nogil:
        pass

    cdef bint is_accurate(self) noexcept nogil:
        """Whether `ssr` has the digits asked for."""
        return True

    cdef void mark(self) noexcept nogil:
        self.marked_rank, self.marked_ssr, self.ssr_error = self.rank, self.ssr, 0
        memcpy(&self.marked[0, 0], &self.coef[0], self.rank * sizeof(double))
        memcpy(&self.marked[1, 0], &self.variance[0], self.rank * sizeof(double))

    cdef void roll_back(self) noexcept nogil:
        """Forget the columns accepted since `mark`."""
        self.rank, self.ssr = self.marked_rank, self.marked_ssr
        memcpy(&self.coef[0], &self.marked[0, 0], self.rank * sizeof(double))
        memcpy(&self.variance[0], &self.marked[1, 0], self.rank * sizeof(double))
        self.bound_errors()

    cdef double rounding(self, Py_ssize_t column, double norm) noexcept nogil:
        """e(x), for a column whose norm is `norm` once its offset is taken off."""
        return DBL_EPSILON * (16 * norm + fabs(self.offsets[column]) * self.root_weight)

    cdef void bound_errors(self) noexcept nogil:
        """Bring `ssr_floor` and `response_gross_norm` up to date."""
        cdef double error_square, gross_square
        pad(&self.coef[self.rank])
        scaled_squares(
            self.rank, &self.coef[0], &self.column_errors[0], &self.column_norms[0],
            &error_square, &gross_square,
        )
        self.ssr_floor = error_square + square(self.rounding(self.response, self.response_norm))
        self.response_gross_norm = sqrt(gross_square + square(self.response_norm))

    cdef void solve(self, Py_ssize_t column, double explained) noexcept nogil:
        """Complete a projection: its coefficients, and the least square that counts as rank.

        `explained` is the square of `along`, without the intercept's part if the rule is centred.
        """
        cdef Py_ssize_t k = self.rank
        cdef double* solved = &self.solved[0]
        cdef double error_square, gross_square
        combine_rows(k, k, &self.inverse[0, 0], self.inverse.shape[1], &self.along[0], solved, True)
        scaled_squares(
            k, solved, &self.column_errors[0], &self.column_norms[0], &error_square, &gross_square
        )
        error_square += square(self.rounding(column, self.norm))
        self.pivot_error = sqrt(error_square)
        self.gross_norm = sqrt(gross_square + square(self.norm))
        self.centred_square = self.pivot_square + explained
        self.threshold = max(self.tol * self.tol * self.centred_square, error_square)

    cdef void extend(self, Py_ssize_t column, double ssr) noexcept nogil:
        """Keep the column last projected, which leaves the sum of squares `ssr`."""
        cdef Py_ssize_t k = self.rank
        cdef double reciprocal = 1 / sqrt(self.pivot_square)
        cdef double effect = self.cross * reciprocal
        cdef double* inverse = &self.inverse[k, 0]
        extend_inverse(
            k, &self.solved[0], -reciprocal, effect, inverse, &self.coef[0], &self.variance[0]
        )
        inverse[k] = reciprocal
        self.coef[k], self.variance[k] = reciprocal * effect, square(reciprocal)
        self.columns[k] = column
        self.effects[k] = effect
        self.column_norms[k] = self.norm
        self.column_errors[k] = self.rounding(column, self.norm)
        # The new direction is off by the angle pivot_error / d, which moves the residual r by that
        # share of the effect. A move of length t changes |r|^2 by at most t (t + 2 |r|).
        cdef double residual_error = (
            self.pivot_error * reciprocal * fabs(effect) + 4 * DBL_EPSILON * sqrt(self.ssr)
        )
        self.rank += 1
        self.ssr = ssr if self.rank < self.nobs else 0
        self.ssr_error += residual_error * (residual_error + 2 * sqrt(self.ssr))
        self.bound_errors()


cdef class CholeskyFactor(Factor):
    """Rank-one Cholesky updates on the lower triangle of the cross-products.

    An entry's error is taken as `unit_error` times the norms of its two columns over all the rows
    that were summed to reach it. A result whose relative error may pass `accuracy` is UNSURE.
    With `in_order`, the columns come from left to right, so those passed need no updates.
    """

    def __init__(
        self, Layout layout, Py_ssize_t capacity, Py_ssize_t width, Py_ssize_t n_summed,
        double accuracy, bint in_order,
    ):
        Factor.__init__(self, layout, capacity)
        self.table = aligned_zeros(capacity + 1, width + LANES)
        self.amplification = np.ones(capacity + 2)
        self.in_order = in_order
        self.accuracy = accuracy
        # This is u. Sums run in blocks of about 256 rows, whose errors add like a random walk.
        self.unit_error = DBL_EPSILON * (8 + sqrt(n_summed / 256.0))

    cdef void reset(
        self, const double* gram, Py_ssize_t stride, Py_ssize_t width,
        const double* total_squares, Py_ssize_t nobs,
    ) noexcept nogil:
        self.gram, self.stride, self.total_squares = gram, stride, total_squares
        self.rank, self.nobs, self.response = 0, nobs, width - 1
        self.root_weight = sqrt(max(gram[0], 0.0))
        self.ssr = max(self.entry(self.response, self.response), 0.0)
        self.response_norm = sqrt(total_squares[self.response])
        self.bound_errors()

    cdef double entry(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.gram[i * self.stride + j] if i >= j else self.gram[j * self.stride + i]

    cdef bint is_accurate(self) noexcept nogil:
        return self.unit_error * square(self.response_gross_norm) <= self.accuracy * self.ssr

    cdef Verdict project(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t i, k = self.rank, stride = self.table.shape[1]
        cdef const double* entries = &self.table[0, column]
        cdef const double* effects = &self.effects[0]
        cdef double* along = &self.along[0]
        cdef double explained = 0, shared = 0
        cdef bint skips = self.centred and k > 0
        cdef double constant = entries[0] if skips else 0
        along[0] = constant
        for i in range(skips, k):
            along[i] = entries[i * stride]
            explained += square(entries[i * stride])
            shared += entries[i * stride] * effects[i]
        self.norm = sqrt(self.total_squares[column])
        self.pivot_square = self.entry(column, column) - square(constant) - explained
        self.cross = self.entry(self.response, column) - constant * effects[0] - shared
        self.solve(column, explained)
        cdef double error = self.unit_error * self.gross_norm * self.gross_norm
        if k == self.nobs or self.pivot_square + error <= self.threshold:
            return ALIASED
        if self.pivot_square - error > self.threshold:
            return ADDS_RANK if error <= self.accuracy * self.pivot_square else UNSURE
        # The default tolerance lies at the edge of what cross-products resolve. A pivot this
        # near zero is an exact dependence, such as a duplicate, and not worth a QR of all rows.
        if fabs(self.pivot_square) <= self.threshold / 2 and error <= 16 * self.threshold:
            return ALIASED
        return UNSURE

    cdef void accept(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t j, width = self.response + 1, stride = self.stride
        cdef Py_ssize_t first = column if self.in_order else 0
        cdef const double* gram = self.gram
        cdef double* row = &self.table[self.rank, 0]
        cdef double reciprocal = 1 / sqrt(self.pivot_square)
        combine_rows(
            self.rank, width - first, &self.table[0, first], self.table.shape[1], &self.along[0],
            row + first, False,
        )
        for j in range(first, column):
            row[j] = (gram[column * stride + j] - row[j]) * reciprocal
        for j in range(column, width):
            row[j] = (gram[j * stride + column] - row[j]) * reciprocal
        # The squared Frobenius norm of inv(R) with the columns of X scaled to unit norm, plus 1.
        # By Cauchy-Schwarz it bounds (gross_norm / |x|)^2 for any other column x.
        self.amplification[self.rank + 1] = (
            self.amplification[self.rank] + square(self.gross_norm * reciprocal)
        )
        # The fall is c^2 / d^2. With t = c / d^2, its error is t^2 error(d^2) + 2 |t| error(c).
        cdef double scaled = fabs(self.cross) / self.pivot_square * self.gross_norm
        self.ssr_error += self.unit_error * scaled * (scaled + 2 * self.response_gross_norm)
        self.extend(column, max(self.ssr - self.cross * (self.cross / self.pivot_square), 0.0))


cdef class QRFactor(Factor):
    """Gram-Schmidt with reorthogonalisation on some rows, which stand for `nobs` observations."""

    def __init__(
        self, Layout layout, Py_ssize_t capacity, Rows rows, const Py_ssize_t[::1] members,
        Py_ssize_t nobs,
    ):
        self.rows, self.members, self.nobs = rows, members, nobs
        self.height = members.shape[0]
        self.response = rows.n_columns - 1
        capacity = min(capacity, self.height)
        Factor.__init__(self, layout, capacity)
        self.basis = aligned((capacity + 1, self.height), float)
        self.triangle = np.zeros((capacity + 1, capacity + 1))
        self.correction = np.empty(capacity + 1)
        self.peak_variance = np.zeros(capacity + 1)
        cdef double[:, ::1] vectors = np.empty((3, self.height))
        self.residual, self.marked_residual, self.vector = vectors[0], vectors[1], vectors[2]
        rows.gather_column(0, &members[0], self.height, &self.vector[0])
        self.root_weight = sqrt(dot(self.height, &self.vector[0], &self.vector[0]))
        rows.gather_column(self.response, &members[0], self.height, &self.residual[0])
        self.ssr = dot(self.height, &self.residual[0], &self.residual[0])
        self.response_norm = sqrt(self.ssr)
        self.bound_errors()

    cdef void mark(self) noexcept nogil:
        Factor.mark(self)
        memcpy(&self.marked_residual[0], &self.residual[0], self.height * sizeof(double))

    cdef void roll_back(self) noexcept nogil:
        Factor.roll_back(self)
        self.n_axes = min(self.n_axes, self.rank)
        memcpy(&self.residual[0], &self.marked_residual[0], self.height * sizeof(double))

    cdef double orthogonalise(self, double* vector, double* along) noexcept nogil:
        """Move the basis's share of `vector` into `along`; return the square of what is left."""
        cdef Py_ssize_t i, axes = self.n_axes, k = self.rank - axes, m = self.height - axes
        cdef const double* others = &self.basis[axes, 0] + axes
        for i in range(axes):
            along[i] += self.basis[i, i] * vector[i]
            vector[i] = 0
        vector += axes
        if k:
            dot_rows(k, m, others, self.height, vector, &self.correction[0])
            add_rows(k, m, -1, others, self.height, &self.correction[0], vector)
            add_multiple(k, 1, &self.correction[0], along + axes)
        return dot(m, vector, vector)

    cdef Verdict project(self, Py_ssize_t column) noexcept nogil:
        cdef double* vector = &self.vector[0]
        self.rows.gather_column(column, &self.members[0], self.height, vector)
        self.norm = sqrt(dot(self.height, vector, vector))
        memset(&self.along[0], 0, self.rank * sizeof(double))
        self.pivot_square = self.orthogonalise(vector, &self.along[0])
        if self.pivot_square < square(self.norm) / 2:  # Q'x lost digits; twice is enough
            self.pivot_square = self.orthogonalise(vector, &self.along[0])
        self.cross = dot(self.height, vector, &self.residual[0])
        cdef double* rest = &self.along[self.centred]
        self.solve(column, dot(max(self.rank - self.centred, 0), rest, rest))
        if self.rank < min(self.height, self.nobs) and self.pivot_square > self.threshold:
            return ADDS_RANK
        return ALIASED

    cdef void accept(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t i, k = self.rank
        cdef double pivot = sqrt(self.pivot_square)
        cdef double* direction = &self.basis[k, 0]
        cdef bint is_axis = self.n_axes == k and fabs(self.vector[k]) == pivot
        for i in range(k + 1, self.height * is_axis):
            is_axis &= self.vector[i] == 0
        if is_axis:
            memset(direction, 0, self.height * sizeof(double))
            direction[k] = self.vector[k] / pivot
            self.n_axes += 1
        else:
            for i in range(self.height):
                direction[i] = self.vector[i] / pivot
        memcpy(&self.triangle[k, 0], &self.along[0], k * sizeof(double))
        self.triangle[k, k] = pivot
        self.peak_variance[k] = 0
        add_multiple(self.height, -self.cross / pivot, direction, &self.residual[0])
        self.extend(column, dot(self.height, &self.residual[0], &self.residual[0]))

    cdef void remove(self, Py_ssize_t position) noexcept nogil:
        """Downdate by Givens rotations; call `invert` or `settle` after the last removal.

        The direction that left and its effect stay just past the new rank.
        """
        cdef Py_ssize_t i, last = self.rank - 1, stride = self.triangle.shape[1]
        cdef double length, cosine, sine
        self.n_axes = min(self.n_axes, position)
        for i in range(self.rank):
            self.peak_variance[i] = max(self.peak_variance[i], self.variance[i])
        for i in range(position, last):
            self.peak_variance[i], self.variance[i] = self.peak_variance[i + 1], 0
            memcpy(&self.triangle[i, 0], &self.triangle[i + 1, 0], (i + 2) * sizeof(double))
            self.columns[i] = self.columns[i + 1]
            self.column_norms[i] = self.column_norms[i + 1]
            self.column_errors[i] = self.column_errors[i + 1]
        for i in range(position, last):
            length = hypot(self.triangle[i, i], self.triangle[i, i + 1])
            cosine, sine = self.triangle[i, i] / length, self.triangle[i, i + 1] / length
            rotate(last - i, &self.triangle[i, i], &self.triangle[i, i + 1], stride, cosine, sine)
            self.triangle[i, i + 1] = 0
            rotate(self.height, &self.basis[i, 0], &self.basis[i + 1, 0], 1, cosine, sine)
            rotate(1, &self.effects[i], &self.effects[i + 1], 1, cosine, sine)
            # The same rotation of inv(R) moves the removed column's row into the last direction.
            self.inverse[i, i + 1] = 0
            rotate(i + 2, &self.inverse[i, 0], &self.inverse[i + 1, 0], 1, cosine, sine)
            memmove(
                &self.inverse[i, position], &self.inverse[i, position + 1],
                (i + 1 - position) * sizeof(double),
            )
            self.inverse[i, i + 1] = 0
        add_multiple(self.height, self.effects[last], &self.basis[last, 0], &self.residual[0])
        self.rank = last
        self.ssr = dot(self.height, &self.residual[0], &self.residual[0])

    cdef void invert(self) noexcept nogil:
        """Work out afresh all that follows from the triangle."""
        cdef int k = self.rank, stride = self.inverse.shape[1], info
        cdef Py_ssize_t i
        for i in range(k):
            memcpy(&self.inverse[i, 0], &self.triangle[i, 0], (i + 1) * sizeof(double))
            self.peak_variance[i] = 0
        dtrtri("U", "N", &k, &self.inverse[0, 0], &stride, &info)
        self.sum_inverse()

    cdef void settle(self) noexcept nogil:
        """As `invert`, but in O(k^2) from the rotated inverse, unless that has lost digits.

        A row of inv(R) keeps the absolute error of its longest state, as when its column still had
        a near twin. So the triangle is inverted again once a row is a tenth of that length.
        """
        cdef Py_ssize_t i
        self.sum_inverse()
        for i in range(self.rank):
            if self.peak_variance[i] > 100 * self.variance[i]:
                self.invert()
                return

    cdef void sum_inverse(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double* coef = &self.coef[0]
        cdef double* variance = &self.variance[0]
        cdef const double* column
        cdef double effect
        for i in range(self.rank):
            coef[i], variance[i], column, effect = 0, 0, &self.inverse[i, 0], self.effects[i]
            for j in range(i + 1):
                coef[j] += column[j] * effect
                variance[j] += column[j] * column[j]
        self.bound_errors()
