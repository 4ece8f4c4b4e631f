"""The data as the kernels see them: scaled, shifted and weighted as they are read.

What is computed. Blocks of that matrix, and their triangular factors by LAPACK's dtpqrt, a chunk of
rows at a time.

Invariant. Scales are powers of two and so exact. A triangular factor has the cross-products of
its block, with a backward error that is small column by column.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., section 19.3.
"""

import numpy as np

from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dtpqrt

from .blas cimport accumulate, multiply
from .vectors cimport convert_row, fetch_ahead, widen_bytes, widen_ranges, widen_singles
from .watch cimport poll


cdef enum:
    TILE_ROWS = 32


cdef class Rows:
    """The matrix (data * scale - shift) * root_weights, which is never stored.

    `data` is an array of doubles, or a `NarrowMatrix`.
    """

    def __init__(self, data, scale=None, shift=None, root_weights=None):
        self.is_narrow = not isinstance(data, np.ndarray)
        self.doubles = data.doubles if self.is_narrow else data
        self.singles, self.integers = None, None
        if self.is_narrow:
            self.double_columns, self.doubles_before = data.double_columns, data.doubles_before
            if data.narrow.dtype == np.int8:
                self.integers = data.narrow
            else:
                self.singles = data.narrow
        self.n_rows, self.n_columns = data.shape
        self.scale = np.ones(self.n_columns) if scale is None else scale
        self.shift = np.zeros(self.n_columns) if shift is None else shift
        self.root_weights = np.ones(self.n_rows) if root_weights is None else root_weights

    cdef const double* stored_row(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count, double* scratch
    ) noexcept nogil:
        """Return where some of a row's values are as doubles, which may be in `scratch`."""
        cdef Py_ssize_t place
        if not self.is_narrow:
            return &self.doubles[row, first]
        if self.singles is None:
            widen_bytes(count, &self.integers[row, first], scratch)
        else:
            widen_singles(count, &self.singles[row, first], scratch)
        for place in range(self.doubles_before[first], self.doubles_before[first + count]):
            scratch[self.double_columns[place] - first] = self.doubles[row, place]
        return scratch

    cdef void multiply_stored(
        self, Py_ssize_t count, const double* vectors, double* out
    ) noexcept nogil:
        """Take the products of so many vectors with all columns as they are stored."""
        cdef Py_ssize_t i, top, height, width, first = 0, n = self.n_rows, p = self.n_columns
        cdef double[TILE_ROWS * CHUNK] tile
        if not self.is_narrow:
            multiply(count, n, p, vectors, n, &self.doubles[0, 0], p, out, p)
            return
        memset(out, 0, count * p * sizeof(double))
        while first < p:
            top, width = 0, min(<Py_ssize_t>CHUNK, p - first)
            while top < n:
                height = min(<Py_ssize_t>TILE_ROWS, n - top)
                for i in range(height):
                    self.stored_row(top + i, first, width, tile + i * width)
                accumulate(count, height, width, vectors + top, n, tile, width, out + first, p)
                top += height
            first += width

    cdef void gather_row(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double[CHUNK] scratch
        cdef Py_ssize_t width, end = first + count
        while first < end:
            width = min(<Py_ssize_t>CHUNK, end - first)
            convert_row(
                width, self.stored_row(row, first, width, scratch), &self.scale[first],
                &self.shift[first], self.root_weights[row], out,
            )
            first, out = first + width, out + width

    cdef void gather_column(
        self, Py_ssize_t column, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double scale = self.scale[column], shift = self.shift[column]
        cdef Py_ssize_t i
        if self.is_narrow:
            self.gather_block(members, count, &column, 1, out, 1, 1)
            return
        for i in range(count):
            out[i] = self.doubles[members[i], column] * scale - shift
            out[i] *= self.root_weights[members[i]]

    cdef void gather_block(
        self, const Py_ssize_t* members, Py_ssize_t count,
        const Py_ssize_t* columns, Py_ssize_t width,
        double* out, Py_ssize_t row_stride, Py_ssize_t column_stride,
    ) noexcept nogil:
        cdef Py_ssize_t i, j, column
        cdef const double* scale = &self.scale[0]
        cdef const double* shift = &self.shift[0]
        cdef const double* values
        cdef double weight
        cdef bint is_run = column_stride == 1 and width >= 8
        for j in range(1, width * is_run):
            is_run &= columns[j] == columns[0] + j
        for i in range(count):
            weight = self.root_weights[members[i]]
            if is_run and not self.is_narrow:
                fetch_ahead(width, &self.doubles[members[min(i + 2, count - 1)], columns[0]])
            if is_run:
                self.gather_row(members[i], columns[0], width, out + i * row_stride)
            elif self.is_narrow:
                for j in range(width):
                    column = columns[j]
                    out[i * row_stride + j * column_stride] = weight * (
                        self.stored(members[i], column) * scale[column] - shift[column]
                    )
            else:
                values = &self.doubles[members[i], 0]
                for j in range(width):
                    column = columns[j]
                    out[i * row_stride + j * column_stride] = weight * (
                        values[column] * scale[column] - shift[column]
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
