from .likelihood cimport Likelihood


cdef class Newton:
    cdef Likelihood likelihood
    cdef const double* basis  # row j is direction j
    cdef Py_ssize_t n, k, stride
    cdef int instructions
    cdef bint firth
    cdef double tolerance, relative_change
    cdef Py_ssize_t max_iterations, iterations

    cdef double deviance, log_determinant, decrement, unreported
    cdef double[::1] coef, gradient, step, whitened_gradient, proposal
    cdef double[::1] last_coef, last_gradient, last_step
    cdef double[::1] eta, leverage, adjusted
    cdef double[:, ::1] information, root
    cdef double[:, ::1] work  # H times the directions, or after `whiten` the root times them
    cdef bint fresh  # whether `root` is that of the present point

    # Directions in which the coefficients are held at zero, and an orthonormal basis of their
    # images under the root.
    cdef const double* held
    cdef Py_ssize_t n_held, held_stride
    cdef double[:, ::1] held_basis

    cdef bint evaluate(self, const double* coef) except -1 nogil
    cdef int inform(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil
    cdef Py_ssize_t stretch(self) noexcept nogil
    cdef void factorise(self) noexcept nogil
    cdef void orthogonalise_held(self) noexcept nogil
    cdef int refresh(self) except -1 nogil
    cdef void whiten(self) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void find_step(self) noexcept nogil
    cdef void meet_constraints(self) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef double unit(self) noexcept nogil
    cdef void accelerate(self) noexcept nogil
    cdef bint advance(self) except -1 nogil
    cdef bint iterate(self) except -1 nogil
    cdef bint cold_start(self) except -1 nogil
