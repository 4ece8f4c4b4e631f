"""The data as the kernels see them: scaled, shifted and weighted as they are read.

What is computed. Blocks of that matrix, and their triangular factors by LAPACK's dtpqrt, a chunk of
rows at a time.

Invariant. Scales are powers of two and so exact. A triangular factor has the cross-products of
its block, with a backward error that is small column by column.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., section 19.3.
"""

import numpy as np

from scipy.linalg.cython_lapack cimport dtpqrt

from .vectors cimport convert_row, widen_ranges
from .watch cimport poll


cdef class Rows:
    """The matrix (data * scale - shift) * root_weights, which is never stored."""

    def __init__(self, data, scale=None, shift=None, root_weights=None):
        self.data = data
        self.n_rows, self.n_columns = data.shape
        self.scale = np.ones(self.n_columns) if scale is None else scale
        self.shift = np.zeros(self.n_columns) if shift is None else shift
        self.root_weights = np.ones(self.n_rows) if root_weights is None else root_weights

    cdef void gather_row(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count, double* out
    ) noexcept nogil:
        convert_row(
            count, &self.data[row, first], &self.scale[first], &self.shift[first],
            self.root_weights[row], out,
        )

    cdef void gather_column(
        self, Py_ssize_t column, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double scale = self.scale[column], shift = self.shift[column]
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = (self.data[members[i], column] * scale - shift) * self.root_weights[members[i]]

    cdef void gather_block(
        self, const Py_ssize_t* members, Py_ssize_t count,
        const Py_ssize_t* columns, Py_ssize_t width,
        double* out, Py_ssize_t row_stride, Py_ssize_t column_stride,
    ) noexcept nogil:
        cdef Py_ssize_t i, j, column
        cdef double weight
        for i in range(count):
            weight = self.root_weights[members[i]]
            for j in range(width):
                column = columns[j]
                out[i * row_stride + j * column_stride] = weight * (
                    self.data[members[i], column] * self.scale[column] - self.shift[column]
                )

    def take(self, const Py_ssize_t[::1] members, const Py_ssize_t[::1] columns):
        """The given rows and columns, as an array."""
        cdef Py_ssize_t count = members.shape[0], width = columns.shape[0]
        block = np.empty((count, width))
        cdef double[:, ::1] out = block
        if count and width:
            with nogil:
                self.gather_block(&members[0], count, &columns[0], width, &out[0, 0], width, 1)
        return block

    def reduce_by_qr(self, const Py_ssize_t[::1] members, const Py_ssize_t[::1] columns):
        """A matrix with the cross-products of the given block, and no more rows than columns.

        It is the block itself, or its triangular factor by Householder QR.
        """
        cdef Py_ssize_t count = members.shape[0], first = 0
        cdef int width = columns.shape[0]
        if count <= width:
            return self.take(members, columns)
        cdef int height, stride = CHUNK + 8, panel = min(width, 8 + width // 32), zero = 0, info
        triangle = np.zeros((width, width), order="F")
        cdef double[::1, :] factor = triangle
        cdef double[:, ::1] chunk = np.empty((width, stride))
        cdef double[:, ::1] scratch = np.empty((2, panel * width))
        cdef double unreported = 0
        with nogil:
            while first < count:
                height = min(<Py_ssize_t>CHUNK, count - first)
                self.gather_block(
                    &members[first], height, &columns[0], width, &chunk[0, 0], 1, stride
                )
                dtpqrt(
                    &height, &width, &zero, &panel, &factor[0, 0], &width, &chunk[0, 0], &stride,
                    &scratch[0, 0], &panel, &scratch[1, 0], &info,
                )
                first += height
                poll(&unreported, 2.0 * height * width * (width + 20), 0)
        return np.ascontiguousarray(triangle)


def column_ranges(const double[:, ::1] data):
    """Each column's least and greatest value, both NaN where a value is not finite."""
    cdef Py_ssize_t i, width = data.shape[1]
    ranges = np.empty((3, width))
    ranges[0], ranges[1], ranges[2] = np.inf, -np.inf, 0
    cdef double[:, ::1] view = ranges
    with nogil:
        for i in range(data.shape[0]):
            widen_ranges(width, &data[i, 0], &view[0, 0], &view[1, 0], &view[2, 0])
    return ranges[0] + ranges[2], ranges[1] + ranges[2]
