cimport cython


cpdef enum Status:
    RUNNING
    STEP_LIMIT
    NO_CANDIDATES
    PERFECT_FIT
    NO_RESIDUAL_DF
    UNRELIABLE  # cross-products hold too few digits: redo by QR


@cython.final
cdef class Layout:
    cdef readonly Py_ssize_t n_terms, n_columns, widest
    cdef readonly bint intercept, centred
    cdef readonly double tol
    cdef readonly Py_ssize_t condensed_term, hidden_df
    cdef const Py_ssize_t[::1] starts, forced, margin_counts, dependant_starts, dependants
    cdef const Py_ssize_t[::1] pair_starts, pair_rows, pair_columns
    cdef const Py_ssize_t[::1] run_lengths  # by term: how many in a row have one column each
    cdef const unsigned char[::1] candidates
    cdef const double[::1] offsets
    cdef tuple arguments

    cpdef Py_ssize_t capacity(self, Py_ssize_t steps)

    cdef inline Py_ssize_t hidden(self, Py_ssize_t term) noexcept nogil:
        return self.hidden_df if term == self.condensed_term else 0
