from .factor cimport Factor


cdef class Model:
    cdef Factor factor
    cdef Py_ssize_t[::1] owners  # the term of each kept column

    # Aliased columns: each one's term and number, Q'x, and the least square that counts as rank.
    cdef Py_ssize_t n_aliased
    cdef Py_ssize_t[::1] aliased_owners, aliased_columns
    cdef double[:, ::1] aliased_along
    cdef double[::1] aliased_thresholds

    # What the term last passed to `lose` alone explains.
    cdef double[:, ::1] lost
    cdef double lost_square
    cdef double[::1] overlap

    cdef void clear(self) noexcept nogil
    cdef Py_ssize_t enter(self, Py_ssize_t term, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef void note_aliased(self, Py_ssize_t term, Py_ssize_t column) noexcept nogil
    cdef void remove(self, Py_ssize_t position) noexcept nogil
    cdef void drop(self, Py_ssize_t term) noexcept nogil
    cdef Py_ssize_t lose(self, Py_ssize_t term) noexcept nogil
    cdef Py_ssize_t cover(self, Py_ssize_t df, Py_ssize_t aliased) noexcept nogil
