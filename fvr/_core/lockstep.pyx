"""Screening without a matrix of cross-products.

What is computed. The running sums of screen.pyx, from products of Q's columns with the data. A
screen asks for one vector's product at a time. Several screens on the same rows, each with its own
training set, can therefore share one matrix product.

Invariant. Once `request` returns False, the sums reflect every direction of the basis. A product
of a unit vector with column j is off by at most cross_error[j], so `cross` is off by that times
the norm that the residual had when it was last measured. As in factor.pyx, the errors of different
directions are taken to add in quadrature. It is measured again when that norm has fallen a
thousandfold, or thirtyfold in single precision.

Single precision only widens the bounds, and so changes no choice. By Cauchy-Schwarz the error of
panels.pyx is at most its `unit_error` times the column's norm. For the values that it takes as
zero, 2^-12 of the norm that the column would have at its largest value throughout is added to that
norm. This covers them, also in the squares, for up to MOST_ROWS rows.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., section 3.1.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from .blas cimport multiply
from .factor cimport QRFactor
from .layout cimport Layout
from .panels cimport PanelProducts, Panels
from .rows cimport CHUNK, Rows
from .screen cimport Screen
from .vectors cimport subtract_and_bound
from .watch cimport poll

MOST_ROWS = 2**18


cdef class RowScreen(Screen):
    """With `panels`, it is fed their products, and not those with the stored data."""

    def __init__(self, Layout layout, QRFactor factor, Screen sibling=None, Panels panels=None):
        Screen.__init__(self, layout, factor, sibling)
        self.qr, self.panels = factor, panels
        self.remeasures, self.is_finest = True, panels is None
        self.square_error_scale = 1

    cdef void reset_bounds(self) noexcept nogil:
        """The exact fits use the unshifted data, so their errors grow with the offsets."""
        cdef double size, unit_error = DBL_EPSILON * (64 + sqrt(self.qr.height))
        cdef double single_error = 0 if self.panels is None else self.panels.unit_error()
        cdef Py_ssize_t j
        for j in range(self.layout.n_columns):
            size = sqrt(self.squares[j])
            if single_error:
                size += self.panels.magnitudes[j] * self.qr.root_weight / 4096
            self.cross_error[j] = single_error * size + unit_error * (
                size + fabs(self.layout.offsets[j]) * self.qr.root_weight
            )
            self.square_error[j] = 4 * self.cross_error[j] * size
        if single_error:
            self.find_worst_errors()

    cdef void find_worst_errors(self) noexcept nogil:
        cdef Py_ssize_t term, j
        cdef double per_unit, of_cross = 0, of_square = 0
        for term in range(self.layout.n_terms):
            j = self.layout.starts[term]
            if self.layout.candidates[term] and self.panels.magnitudes[j]:
                per_unit = 1 / self.panels.magnitudes[j]
                of_cross = max(of_cross, self.cross_error[j] * per_unit)
                of_square = max(of_square, self.square_error[j] * per_unit * per_unit)
        self.worst_cross_error, self.worst_square_error = of_cross, of_square

    cdef bint request(self, double* vector) noexcept nogil:
        """Write the next vector whose products are needed; return False if there is none."""
        if self.absorbed < self.qr.rank:
            self.spread(&self.qr.basis[self.absorbed, 0], vector)
            return True
        cdef double measured_norm = self.cross_error_scale
        cdef double least_share = 1e-6 if self.panels is None else 1e-3
        if self.has_cross and not self.qr.ssr < least_share * measured_norm * measured_norm:
            return False
        # Most of the response has cancelled since its products were last taken.
        self.qr.orthogonalise(&self.qr.residual[0], &self.qr.effects[0])
        self.spread(&self.qr.residual[0], vector)
        return True

    cdef void receive(self, double* row) noexcept nogil:
        """Use the products of the requested vector."""
        cdef Py_ssize_t j
        self.has_max_gain = False
        if self.panels is None:
            self.standardise(row)
        if self.absorbed < self.qr.rank:
            self.absorb(row, self.qr.effects[self.absorbed], 1)
            self.absorbed += 1
            return
        for j in range(self.layout.n_columns):
            self.cross[j] = row[j]
        self.cross_error_scale = sqrt(self.qr.ssr)
        self.has_cross = True

    cdef void receive_single(
        self, PanelProducts single, Py_ssize_t vector, double* scratch
    ) noexcept nogil:
        """As `receive`. Siblings share `max_gain`, so none may come between this and a step."""
        if self.absorbed == self.qr.rank or self.pairs.shape[0]:
            single.read(vector, scratch)
            self.receive(scratch)
            return
        subtract_and_bound(
            self.layout.n_columns, &single.products[vector, 0], &self.panels.magnitudes[0],
            single.magnitudes[vector], self.qr.effects[self.absorbed], &self.cross[0],
            self.worst_cross_error * self.cross_error_scale, &self.residual_squares[0],
            self.worst_square_error * self.square_error_scale, &self.max_gain[0],
        )
        self.absorbed += 1
        self.has_max_gain = True

    cdef void spread(self, const double* compact, double* vector) noexcept nogil:
        cdef Py_ssize_t i, row
        memset(vector, 0, self.qr.rows.n_rows * sizeof(double))
        for i in range(self.qr.height):
            row = self.qr.members[i]
            vector[row] = compact[i] * self.qr.rows.root_weights[row]

    cdef void standardise(self, double* row) noexcept nogil:
        cdef const double* scale = &self.qr.rows.scale[0]
        cdef const double* shift = &self.qr.rows.shift[0]
        cdef double with_ones = row[0]
        cdef Py_ssize_t j
        for j in range(self.layout.n_columns):
            row[j] = row[j] * scale[j] - with_ones * shift[j]


cdef int measure_columns(
    Layout layout, Rows rows, list screens, PanelProducts single=None
) except -1:
    """Start each screen from its columns' squares and their products within terms."""
    cdef double[:, ::1] weights = np.zeros((len(screens), rows.n_rows))
    cdef RowScreen screen
    cdef Py_ssize_t i, j, row
    for i, screen in enumerate(screens):
        for j in range(screen.qr.height):
            row = screen.qr.members[j]
            weights[i, row] = rows.root_weights[row] * rows.root_weights[row]
    cdef double[:, ::1] squares
    if single is None:
        columns = np.arange(layout.n_columns)
        squares = weighted_products(rows, weights, columns, columns)
    else:
        squares = np.empty((len(screens), layout.n_columns))
        with nogil:
            single.multiply(weights, True)
            for i in range(squares.shape[0]):
                single.read(i, &squares[i, 0])
    cdef double[:, ::1] pairs = weighted_products(
        rows, weights, layout.pair_rows, layout.pair_columns
    )
    for i, screen in enumerate(screens):
        with nogil:
            screen.squares = squares[i]
            screen.residual_squares[:] = squares[i]
            screen.pairs = pairs[i]
            screen.reset_bounds()
    return 0


cdef weighted_products(
    Rows rows, const double[:, ::1] weights, const Py_ssize_t[::1] left, const Py_ssize_t[::1] right
):
    """For each row of `weights`, the weighted sums of column left[j] times column right[j]."""
    cdef Py_ssize_t count = left.shape[0], n_sets = weights.shape[0], top, first, height, width
    cdef Py_ssize_t i, j, a, b, tile_number, across = (count + CHUNK - 1) // CHUNK
    cdef double[:, ::1] sums = np.zeros((n_sets, count))
    cdef double[:, ::1] tile = np.empty((CHUNK, CHUNK)), part = np.empty((n_sets, CHUNK))
    cdef const double* scale = &rows.scale[0]
    cdef const double* shift = &rows.shift[0]
    cdef double unreported = 0
    with nogil:
        for tile_number in range(across * ((rows.n_rows + CHUNK - 1) // CHUNK)):
            top, first = tile_number // across * CHUNK, tile_number % across * CHUNK
            height = min(<Py_ssize_t>CHUNK, rows.n_rows - top)
            width = min(<Py_ssize_t>CHUNK, count - first)
            for i in range(height):
                for j in range(width):
                    a, b = left[first + j], right[first + j]
                    tile[i, j] = rows.stored(top + i, a) * scale[a] - shift[a]
                    tile[i, j] *= rows.stored(top + i, b) * scale[b] - shift[b]
            multiply(
                n_sets, height, width, &weights[0, top], rows.n_rows,
                &tile[0, 0], CHUNK, &part[0, 0], CHUNK,
            )
            for i in range(n_sets):
                for j in range(width):
                    sums[i, first + j] += part[i, j]
            poll(&unreported, 50.0 * height * width, 0)
    return sums
