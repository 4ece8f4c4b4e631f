from .rows cimport Rows


cdef enum Verdict:
    ADDS_RANK
    ALIASED
    UNSURE


cdef class Factor:
    cdef Py_ssize_t rank, nobs, response
    cdef bint centred
    cdef double tol, root_weight, response_norm, ssr
    cdef double ssr_error  # a bound on the error of the fall in `ssr` since `mark`
    cdef double ssr_floor  # the sum of squares that rounding alone leaves in a perfect fit
    cdef double response_gross_norm  # the size of what cancels in the response's residual
    cdef const double[::1] offsets

    # One entry for each kept column. Row k of `inverse` is column k of the inverse of R.
    cdef Py_ssize_t[::1] columns
    cdef double[:, ::1] inverse
    cdef double[::1] effects, coef, variance, column_norms, column_errors

    # The column last projected: Q'x, its coefficients, its residual's square and product with y.
    cdef double[::1] along, solved
    cdef double pivot_square, cross, norm, pivot_error, gross_norm, threshold, centred_square

    cdef Py_ssize_t marked_rank
    cdef double marked_ssr
    cdef double[:, ::1] marked

    cdef Verdict project(self, Py_ssize_t column) noexcept nogil
    cdef void accept(self, Py_ssize_t column) noexcept nogil
    cdef bint is_accurate(self) noexcept nogil
    cdef void mark(self) noexcept nogil
    cdef void roll_back(self) noexcept nogil
    cdef double rounding(self, Py_ssize_t column, double norm) noexcept nogil
    cdef void bound_errors(self) noexcept nogil
    cdef void solve(self, Py_ssize_t column, double explained) noexcept nogil
    cdef void extend(self, Py_ssize_t column, double ssr) noexcept nogil


cdef class CholeskyFactor(Factor):
    cdef const double* gram
    cdef const double* total_squares
    cdef Py_ssize_t stride
    cdef double accuracy, unit_error
    cdef bint in_order
    cdef double[:, ::1] table  # Q'X
    # By rank: how far the kept columns can magnify errors in any other column's square.
    cdef double[::1] amplification

    cdef void reset(
        self, const double* gram, Py_ssize_t stride, Py_ssize_t width,
        const double* total_squares, Py_ssize_t nobs,
    ) noexcept nogil
    cdef double entry(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil


cdef class QRFactor(Factor):
    cdef Rows rows
    cdef const Py_ssize_t[::1] members
    cdef Py_ssize_t height
    cdef Py_ssize_t n_axes  # leading directions that are coordinate axes, as triangular rows give
    cdef double[:, ::1] basis, triangle  # row k of each is column k of Q and of R
    cdef double[::1] residual, marked_residual, vector, correction
    cdef double[::1] peak_variance  # of each kept column, since the triangle was last inverted

    cdef double orthogonalise(self, double* vector, double* along) noexcept nogil
    cdef void remove(self, Py_ssize_t position) noexcept nogil
    cdef void invert(self) noexcept nogil
    cdef void sum_inverse(self) noexcept nogil
    cdef void settle(self) noexcept nogil
