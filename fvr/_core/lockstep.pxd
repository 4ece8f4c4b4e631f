from .factor cimport QRFactor
from .layout cimport Layout
from .panels cimport PanelProducts, Panels
from .rows cimport Rows
from .screen cimport Screen


cdef class RowScreen(Screen):
    cdef QRFactor qr
    cdef Panels panels
    cdef Py_ssize_t absorbed  # directions of the basis that the sums reflect
    cdef bint has_cross
    # The greatest error bounds of any candidate, over its magnitude and the square of that.
    cdef double worst_cross_error, worst_square_error

    cdef void reset_bounds(self) noexcept nogil
    cdef void find_worst_errors(self) noexcept nogil
    cdef bint request(self, double* vector) noexcept nogil
    cdef void receive(self, double* row) noexcept nogil
    cdef void receive_single(
        self, PanelProducts single, Py_ssize_t vector, double* scratch
    ) noexcept nogil
    cdef void spread(self, const double* compact, double* vector) noexcept nogil
    cdef void standardise(self, double* row) noexcept nogil


cdef int measure_columns(Layout layout, Rows rows, list screens, PanelProducts single=*) except -1
