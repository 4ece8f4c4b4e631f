cdef enum:
    CHUNK = 256  # rows gathered for one BLAS call


cdef class Rows:
    cdef readonly Py_ssize_t n_rows, n_columns
    cdef const double[:, ::1] data
    cdef const double[::1] scale, shift, root_weights

    cdef void gather_row(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void gather_column(
        self, Py_ssize_t column, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void gather_block(
        self, const Py_ssize_t* members, Py_ssize_t count,
        const Py_ssize_t* columns, Py_ssize_t width,
        double* out, Py_ssize_t row_stride, Py_ssize_t column_stride,
    ) noexcept nogil
