from .rows cimport Rows


cdef extern from "panels.h" nogil:
    enum: TEAM, N_LISTS, PANEL_REGISTERS, BLOCK_HEIGHT, BLAS_WIDTH

    void take_panel_product(
        int instructions, const float* panel, Py_ssize_t n_blocks, Py_ssize_t n_teams,
        const int* rows, const float* values, float* out, Py_ssize_t stride, int ahead,
    )
    void take_byte_product(
        int instructions, Py_ssize_t n, const signed char* values, const float* factors,
        const float* shifts, const float* vector, float* out,
    )
    void widen_register_panel(
        int instructions, Py_ssize_t n, const signed char* values, const float* factors,
        const float* shifts, float* out,
    )
    void widen_blas_panel(
        Py_ssize_t n, const signed char* values, const float* factors, const float* shifts,
        float* out,
    )


cdef class Panels:
    cdef Rows rows
    cdef float[:, :, ::1] values  # by panel, row and column
    # Or the stored integers, laid out likewise, and what turns each column into its values.
    cdef signed char[:, :, ::1] integers
    cdef float[:, ::1] factors, shifts
    cdef const double[::1] magnitudes  # by column: the power of two that it was divided by
    cdef int instructions
    cdef Py_ssize_t width
    cdef readonly Py_ssize_t n_panels

    cdef double unit_error(self) noexcept nogil
    cdef bint has_doubles(self, Py_ssize_t panel) noexcept nogil
    cdef const float* panel_values(self, Py_ssize_t panel, float* scratch) noexcept nogil


cdef class PanelProducts:
    cdef Panels panels
    cdef object share_out
    cdef Py_ssize_t n_vectors
    cdef bint squared
    cdef double[::1] magnitudes  # by vector
    cdef float[:, ::1] dense, products
    cdef int[::1] listed_rows  # as panels.h takes them
    cdef float[::1] listed_values

    cdef int multiply(self, const double[:, ::1] vectors, bint squared) except -1 nogil
    cdef void take(self, const double[:, ::1] vectors) noexcept nogil
    cdef void list_rows(self) noexcept nogil
    cdef int multiply_panels(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil
    cdef void multiply_panel(self, const float* panel, float* out, Py_ssize_t stride) noexcept nogil
    cdef void read(self, Py_ssize_t vector, double* out) noexcept nogil
