cdef class Likelihood:
    cdef readonly Py_ssize_t n
    cdef tuple arguments
    cdef const double[::1] y, prior, offset
    cdef const double[::1] trials  # behind each binomial share; they serve only the start
    cdef bint unweighted, free_scale  # the latter if the deviance has no natural unit
    cdef bint is_diagonal  # whether H is
    cdef readonly double mean_prior
    cdef double rounding  # a bound on the rounding error of the deviance

    # At the present linear predictor, by row: the first derivative of the log-likelihood, and the
    # working weight.
    cdef double[::1] residual, weight

    cdef double move(self, const double* eta) noexcept nogil
    cdef double start(self, double* eta) noexcept nogil
    cdef void apply(self, const double* vectors, Py_ssize_t count, double* out) noexcept nogil
    cdef void leverage(self, const double* whitened, Py_ssize_t k, double* out) noexcept nogil
    cdef void firth(self, const double* leverage, double* out) noexcept nogil
    cdef void row_scores(self, double* vectors, Py_ssize_t count) noexcept nogil
    cdef double greatest_gain(self, const double* step, double decrement) noexcept nogil
    cdef void centre(
        self, const double* tile, Py_ssize_t top, Py_ssize_t height, Py_ssize_t width,
        double* state, double* out,
    ) noexcept nogil
