from .rows cimport Rows


cdef extern from "panels.h" nogil:
    enum: PANEL_WIDTH, BLOCK_HEIGHT

    ctypedef struct Entry:
        int offset
        float value

    void add_block_product(
        int instructions, const float* block, Py_ssize_t n_vectors, const int* counts,
        const Entry* entries, float* out, const char* next, Py_ssize_t ahead,
    )


cdef class Panels:
    cdef Rows rows
    cdef float[:, :, ::1] values  # by panel, row and column
    cdef const double[::1] magnitudes  # by column: the power of two that it was divided by
    cdef int instructions
    cdef readonly Py_ssize_t n_panels

    cdef double unit_error(self) noexcept nogil


cdef class PanelProducts:
    cdef Panels panels
    cdef object share_out
    cdef Py_ssize_t n_vectors
    cdef bint squared
    cdef double[::1] magnitudes  # by vector
    cdef float[:, ::1] dense, products
    cdef Entry[::1] entries  # by block, then vector
    cdef int[:, ::1] counts

    cdef int multiply(self, const double[:, ::1] vectors, bint squared) except -1 nogil
    cdef void list_entries(self) noexcept nogil
    cdef int multiply_panels(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil
    cdef void multiply_panel(self, const float* panel, float* sums, bint is_last) noexcept nogil
    cdef void read(self, Py_ssize_t vector, double* out) noexcept nogil
