from .factor cimport Factor
from .layout cimport Layout


cdef enum:
    NO_TERM = -1
    UNSURE_TERM = -2


cdef struct Bounds:
    double low
    double high


cdef class Screen:
    cdef Layout layout
    cdef Factor factor
    cdef unsigned char[::1] open, dead  # terms that may enter; columns that can add no rank

    # By column: its square, its residual's square, and its residual's product with y. `pairs`
    # holds the products of residuals within a term. Whoever measures `squares` and `pairs`
    # allocates them.
    cdef double[::1] squares, residual_squares, cross, pairs
    # Error bounds of `cross` and `residual_squares`: a factor by column, times a common scale.
    cdef double[::1] cross_error, square_error
    cdef double cross_error_scale, square_error_scale
    cdef double[::1] max_gain  # a bound on how far each column alone can lower the SSR
    cdef bint has_max_gain  # whether the feeder has just worked that out, for one `shortlist`

    # The cost of a fit is SSR * exp(rate * df) + price * df, up to a constant.
    cdef double rate, price
    cdef Py_ssize_t max_rank
    cdef bint lacked_df, remeasures, is_finest
    cdef double fits_allowed  # contenders' columns, after which a finer screen would be quicker

    cdef Py_ssize_t[::1] contenders
    # By contender: the upper bound of its gain, and once it is fitted the lower bound of its cost.
    cdef double[::1] bounds
    cdef double[::1] solution
    cdef double[:, ::1] block
    cdef double unreported

    cdef void absorb(self, const double* row, double effect, double sign) noexcept nogil
    cdef Py_ssize_t best(self) except -3 nogil
    cdef Py_ssize_t shortlist(self) noexcept nogil
    cdef Py_ssize_t decide(self, Py_ssize_t count) except -3 nogil
    cdef bint surely_adds_rank(self, Py_ssize_t column, double square) noexcept nogil
    cdef Bounds bound_column(self, Py_ssize_t j) noexcept nogil
    cdef Bounds bound_block(self, Py_ssize_t term) noexcept nogil
    cdef double cost(self, double ssr, Py_ssize_t df) noexcept nogil
    cdef Py_ssize_t enter(self, Py_ssize_t term) noexcept nogil
