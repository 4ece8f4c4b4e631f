from .factor cimport QRFactor
from .layout cimport Layout
from .likelihood cimport Likelihood
from .model cimport Model
from .newton cimport Newton
from .rows cimport Rows


cdef struct ColumnSums:
    Py_ssize_t width
    const double* whitened  # by direction, and then by column
    const double* score
    const double* variance
    const double* gross


cdef class GeneralisedModel:
    cdef Layout layout
    cdef Rows rows
    cdef const Py_ssize_t[::1] members
    cdef QRFactor factor
    cdef Model model
    cdef Newton newton, trial
    cdef Py_ssize_t n_fitted  # the leading directions that the last fit covers, or -1 after a drop
    cdef const Py_ssize_t[::1] passed  # the columns that a pass covers
    cdef double most_kept
    cdef double[::1] kept  # the members' converted rows, by tiles of columns
    cdef bint is_kept
    cdef int instructions
    cdef readonly Likelihood likelihood
    cdef readonly list terms
    cdef readonly bint converged

    cdef Newton make_newton(self, Likelihood likelihood)
    cdef Py_ssize_t enter(self, Py_ssize_t term) noexcept nogil
    cdef bint warm_start(self) except -1 nogil
    cdef double variance_by_root(self) noexcept nogil
    cdef int polish(self) except -1 nogil
    cdef int finish(self) except -1 nogil
    cdef Newton trial_newton(self)
    cdef Py_ssize_t begin_add(self, Py_ssize_t term) except -1 nogil
    cdef double[::1] start_pass(self)
    cdef double[::1] column_scores(self)
    cdef ColumnSums sum_columns(self, Py_ssize_t first, double* tile) except * nogil
