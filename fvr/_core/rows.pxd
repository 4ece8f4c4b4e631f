cdef enum:
    CHUNK = 256  # rows gathered for one BLAS call


cdef class Rows:
    cdef readonly Py_ssize_t n_rows, n_columns
    cdef const double[::1] scale, shift, root_weights

    # The stored values are in one of these three. With either of the last two, `doubles` holds the
    # columns that do not fit there, and `doubles_before` counts those to the left of each column.
    cdef const double[:, ::1] doubles
    cdef const float[:, ::1] singles
    cdef const signed char[:, ::1] integers
    cdef const Py_ssize_t[::1] double_columns, doubles_before
    cdef bint is_narrow

    cdef inline double stored(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        if not self.is_narrow:
            return self.doubles[row, column]
        if self.doubles_before[column + 1] > self.doubles_before[column]:
            return self.doubles[row, self.doubles_before[column]]
        if self.singles is None:
            return self.integers[row, column]
        return self.singles[row, column]

    cdef const double* stored_row(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count, double* scratch
    ) noexcept nogil
    cdef void multiply_stored(
        self, Py_ssize_t count, const double* vectors, double* out
    ) noexcept nogil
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
