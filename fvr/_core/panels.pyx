"""Products of vectors with all columns, in single precision, for screening wide data.

What is computed. v'x_j for a batch of vectors v, or v'(x_j * x_j). The columns are shifted, rounded
and packed once, in panels. A split's vector is zero on its held-out rows, and the register kernels
of panels.h skip those, which halves the work. Other processors take the dense product of BLAS.

Invariant. With u = 2^-24, a product is off by at most `unit_error` sum |v_i x_ij|, which counts a
u for each rounding on the way of one summand. Each vector and each column is first divided by a
power of two, its magnitude, to lie within 1. Values then under 2^-60 count as zero, since subnormal
numbers are slow. That adds at most 2^-58 times both magnitudes for each row.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., section 3.1.
"""

import numpy as np

from libc.float cimport FLT_EPSILON
from libc.math cimport fabs, frexp, ldexp
from libc.string cimport memcpy, memset

from .blas cimport multiply_single
from .instructions cimport BLAS, aligned, chosen_instructions
from .rows cimport Rows
from .vectors cimport narrow_row, square_each, widen_row
from .watch cimport poll

cdef double NEGLIGIBLE = 2.0**-60


cdef class Panels:
    """The columns of `rows` without their weights, once `fill` has been called for each panel.

    `low` and `high` are the ranges of the stored data.
    """

    def __init__(self, Rows rows, low, high):
        self.rows, self.instructions = rows, chosen_instructions()
        self.n_panels = (rows.n_columns + PANEL_WIDTH - 1) // PANEL_WIDTH
        self.values = aligned((self.n_panels, rows.n_rows, PANEL_WIDTH), np.float32)
        scale, shift = np.asarray(rows.scale), np.asarray(rows.shift)
        largest = np.maximum(shift - low * scale, high * scale - shift)
        self.magnitudes = np.ldexp(1.0, np.frexp(largest)[1].clip(-500)) * (largest > 0)

    def fill(self, panels):
        """Pack a range of panels."""
        cdef Py_ssize_t first = panels.start, last = panels.stop, group, panel, row, j, width
        cdef Rows rows = self.rows
        cdef double[::1] reciprocals = np.empty(8 * PANEL_WIDTH)
        cdef double unreported = 0
        with nogil:
            # Several panels at a time, so that the data are read in long runs.
            for group in range(first, last, 8):
                for j in range(min(8 * PANEL_WIDTH, rows.n_columns - group * PANEL_WIDTH)):
                    reciprocals[j] = 1 / max(self.magnitudes[group * PANEL_WIDTH + j], 2.0**-500)
                for row in range(rows.n_rows):
                    for panel in range(group, min(group + 8, last)):
                        j = panel * PANEL_WIDTH
                        width = min(<Py_ssize_t>PANEL_WIDTH, rows.n_columns - j)
                        if width < PANEL_WIDTH:
                            memset(&self.values[panel, row, 0], 0, PANEL_WIDTH * sizeof(float))
                        narrow_row(
                            width, &rows.data[row, j], &rows.scale[j], &rows.shift[j],
                            &reciprocals[j - group * PANEL_WIDTH], NEGLIGIBLE,
                            &self.values[panel, row, 0],
                        )
                poll(&unreported, 100.0 * rows.n_rows * PANEL_WIDTH, 0)

    def products(self, const double[:, ::1] vectors, bint squared=False):
        """The product of each vector with each column, and `unit_error`."""
        cdef PanelProducts products = PanelProducts(self, vectors.shape[0])
        cdef double[:, ::1] out = np.empty((vectors.shape[0], self.rows.n_columns))
        products.multiply(vectors, squared)
        for i in range(vectors.shape[0]):
            products.read(i, &out[i, 0])
        return out.base, self.unit_error()

    cdef double unit_error(self) noexcept nogil:
        """BLAS may add in any order. Our kernels add each block's sum to the total."""
        cdef Py_ssize_t additions = self.rows.n_rows
        if self.instructions != BLAS:
            additions = min(additions, BLOCK_HEIGHT + 2 * (additions // BLOCK_HEIGHT))
        return FLT_EPSILON / 2 * (additions + 8)


cdef class PanelProducts:
    """One thread's room for up to `most` vectors.

    `share_out(function)`, if given, calls the function on ranges that cover the panels.
    """

    def __init__(self, Panels panels, Py_ssize_t most, share_out=None):
        cdef Py_ssize_t n = panels.rows.n_rows, n_blocks = (n - 1) // BLOCK_HEIGHT + 1
        self.panels, self.share_out = panels, share_out
        self.magnitudes = np.empty(most)
        self.dense = np.empty((most, n), np.float32)
        self.products = np.empty((most, panels.n_panels * PANEL_WIDTH), np.float32)
        self.entries = np.empty(most * (n + 2), [("offset", np.intc), ("value", np.float32)])
        self.counts = np.empty((n_blocks, most), np.intc)

    cdef int multiply(self, const double[:, ::1] vectors, bint squared) except -1 nogil:
        """Take the products, which `read` then gives."""
        cdef Py_ssize_t v, i
        cdef double largest, value, reciprocal
        cdef int exponent
        self.n_vectors, self.squared = vectors.shape[0], squared
        for v in range(self.n_vectors):
            largest = 0
            for i in range(vectors.shape[1]):
                largest = max(largest, fabs(vectors[v, i]))
            frexp(largest, &exponent)
            self.magnitudes[v] = ldexp(1, max(exponent, -1000))
            reciprocal = 1 / self.magnitudes[v]
            for i in range(vectors.shape[1]):
                value = vectors[v, i] * reciprocal
                self.dense[v, i] = <float>(value * (fabs(value) >= NEGLIGIBLE))
        self.list_entries()
        if self.share_out is None:
            return self.multiply_panels(0, self.panels.n_panels)
        with gil:
            self.share_out(self.multiply_range)
        return 0

    def multiply_range(self, panels):
        cdef Py_ssize_t first = panels.start, last = panels.stop
        with nogil:
            self.multiply_panels(first, last)

    cdef void list_entries(self) noexcept nogil:
        cdef Py_ssize_t block, v, i, top, count
        cdef Entry* entry = &self.entries[0]
        for block in range(self.counts.shape[0]):
            top = block * BLOCK_HEIGHT
            for v in range(self.n_vectors):
                count = 0
                for i in range(min(<Py_ssize_t>BLOCK_HEIGHT, self.dense.shape[1] - top)):
                    entry[count] = Entry(i * PANEL_WIDTH, self.dense[v, top + i])
                    count += entry[count].value != 0
                entry[count] = Entry(0, 0)
                self.counts[block, v] = count + count % 2
                entry += self.counts[block, v]

    cdef int multiply_panels(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        cdef Py_ssize_t panel, v, size = self.dense.shape[1] * PANEL_WIDTH
        cdef float[::1] sums, squares
        cdef const float* values
        cdef double unreported = 0
        with gil:
            sums = aligned((self.n_vectors * PANEL_WIDTH,), np.float32)
            squares = aligned((size,), np.float32) if self.squared else None
        for panel in range(first, last):
            values = &self.panels.values[panel, 0, 0]
            if self.squared:
                square_each(size, values, &squares[0])
                values = &squares[0]
            self.multiply_panel(values, &sums[0], self.squared or panel == last - 1)
            for v in range(self.n_vectors):
                memcpy(
                    &self.products[v, panel * PANEL_WIDTH], &sums[v * PANEL_WIDTH],
                    PANEL_WIDTH * sizeof(float),
                )
            poll(&unreported, (self.n_vectors + 4.0) * size / 2, 0)
        return 0

    cdef void multiply_panel(self, const float* panel, float* sums, bint is_last) noexcept nogil:
        """Unless it `is_last`, another panel follows in memory."""
        cdef Py_ssize_t block, v, top, next_top, height, n = self.dense.shape[1]
        cdef const Entry* entry = &self.entries[0]
        if self.panels.instructions == BLAS:
            multiply_single(
                self.n_vectors, n, PANEL_WIDTH, &self.dense[0, 0], n, panel, 0, sums, PANEL_WIDTH
            )
            return
        memset(sums, 0, self.n_vectors * PANEL_WIDTH * sizeof(float))
        for block in range(self.counts.shape[0]):
            top = block * BLOCK_HEIGHT
            next_top = min(top + BLOCK_HEIGHT, n)
            height = min(<Py_ssize_t>BLOCK_HEIGHT, n - next_top * (is_last or next_top < n))
            add_block_product(
                self.panels.instructions, panel + top * PANEL_WIDTH, self.n_vectors,
                &self.counts[block, 0], entry, sums, <const char*>(panel + next_top * PANEL_WIDTH),
                height * PANEL_WIDTH * sizeof(float) * (self.n_vectors > 1),
            )
            for v in range(self.n_vectors):
                entry += self.counts[block, v]

    cdef void read(self, Py_ssize_t vector, double* out) noexcept nogil:
        cdef Py_ssize_t j, width = self.panels.rows.n_columns
        cdef const double* magnitudes = &self.panels.magnitudes[0]
        widen_row(width, &self.products[vector, 0], magnitudes, self.magnitudes[vector], out)
        for j in range(width * self.squared):
            out[j] *= magnitudes[j]
