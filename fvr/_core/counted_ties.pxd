cdef class CountedTies:
    cdef Py_ssize_t n_ties
    cdef const Py_ssize_t[::1] first_row, first_death, n_rows
    cdef const Py_ssize_t[:, ::1] rule_bounds  # by tie: of its coarse rule, then of its fine one
    cdef const double[::1] counts, weights, nodes, node_weights
    cdef double[::1] shares

    cdef double place(
        self, const double* risk, const double* carry, double* kept, double* death_weight
    ) noexcept nogil
    cdef double place_one(
        self, Py_ssize_t tie, double others, double own, double* kept, double* death_weight
    ) noexcept nogil
