"""Products of vectors with all columns, in single precision, for screening wide data.

What is computed. v'x_j for a batch of vectors v, or v'(x_j * x_j). The columns are shifted, rounded
and packed once, in panels. A split's vector is zero on its held-out rows, and the register kernels
of panels.h skip those, which halves the work. Other processors take the dense product of BLAS.
One-byte data stay bytes, and are widened as they are used.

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
from .instructions cimport BLAS, aligned, chosen_instructions, register_bytes
from .rows cimport Rows
from .vectors cimport narrow_row, square_each, widen_row
from .watch cimport poll

cdef double NEGLIGIBLE = 2.0**-60

cdef enum:
    COLUMNS_PER_RUN = 768  # packed together, so that the data are read in long runs


cdef class Panels:
    """The columns of `rows` without their weights, once `fill` has been called for each panel.

    `low` and `high` are the ranges of the stored data.
    """

    def __init__(self, Rows rows, low, high):
        self.rows, self.instructions = rows, chosen_instructions()
        self.width = PANEL_REGISTERS * register_bytes(self.instructions) // sizeof(float)
        if self.instructions == BLAS:
            self.width = BLAS_WIDTH
        self.n_panels = (rows.n_columns - 1) // self.width + 1
        scale, shift = np.asarray(rows.scale), np.asarray(rows.shift)
        largest = np.maximum(shift - low * scale, high * scale - shift)
        self.magnitudes = np.ldexp(1.0, np.frexp(largest)[1].clip(-500)) * (largest > 0)
        shape, self.values, self.integers = (self.n_panels, rows.n_rows, self.width), None, None
        if rows.integers is None:
            self.values = aligned(shape, np.float32)
            return
        self.integers = aligned(shape, np.int8)
        # A column's shift is one of its values, so all this is exact.
        terms = np.zeros((2, self.n_panels * self.width), np.float32)
        divisors = np.where(largest > 0, self.magnitudes, np.inf)
        divisors[rows.double_columns] = np.inf
        terms[:, :rows.n_columns] = scale / divisors, shift / divisors
        self.factors, self.shifts = terms.reshape(2, self.n_panels, self.width)

    def fill(self, panels):
        """Pack a range of panels."""
        cdef Py_ssize_t first = panels.start, last = panels.stop, panel, row, j, count
        cdef Py_ssize_t width = self.width, per_run = COLUMNS_PER_RUN // width
        cdef Rows rows = self.rows
        cdef double[::1] reciprocals = np.empty(COLUMNS_PER_RUN), scratch = np.empty(width)
        cdef double unreported = 0
        with nogil:
            while first < last:
                for j in range(min(per_run * width, rows.n_columns - first * width)):
                    reciprocals[j] = 1 / max(self.magnitudes[first * width + j], 2.0**-500)
                for row in range(rows.n_rows):
                    for panel in range(first, min(first + per_run, last)):
                        j = panel * width
                        count = min(width, rows.n_columns - j)
                        if self.values is None:  # what lies past the last column counts for nothing
                            memcpy(&self.integers[panel, row, 0], &rows.integers[row, j], count)
                            continue
                        if count < width:
                            memset(&self.values[panel, row, 0], 0, width * sizeof(float))
                        narrow_row(
                            count, rows.stored_row(row, j, count, &scratch[0]), &rows.scale[j],
                            &rows.shift[j], &reciprocals[j - first * width], NEGLIGIBLE,
                            &self.values[panel, row, 0],
                        )
                first += per_run
                poll(&unreported, 12.0 * rows.n_rows * COLUMNS_PER_RUN, 0)

    cdef bint has_doubles(self, Py_ssize_t panel) noexcept nogil:
        """Tell whether some columns of a panel of bytes are stored apart."""
        cdef Py_ssize_t end = min((panel + 1) * self.width, self.rows.n_columns)
        return self.rows.doubles_before[end] > self.rows.doubles_before[panel * self.width]

    cdef const float* panel_values(self, Py_ssize_t panel, float* scratch) noexcept nogil:
        """Return where a panel is in single precision, which may be in `scratch`."""
        if self.values is not None:
            return &self.values[panel, 0, 0]
        cdef Py_ssize_t row, place, column, n = self.rows.n_rows, first = panel * self.width
        cdef Py_ssize_t end = min(first + self.width, self.rows.n_columns)
        cdef const signed char* integers = &self.integers[panel, 0, 0]
        cdef const float* factors = &self.factors[panel, 0]
        cdef const float* shifts = &self.shifts[panel, 0]
        cdef double reciprocal
        if self.instructions == BLAS:
            widen_blas_panel(n, integers, factors, shifts, scratch)
        else:
            widen_register_panel(self.instructions, n, integers, factors, shifts, scratch)
        for place in range(self.rows.doubles_before[first], self.rows.doubles_before[end]):
            column = self.rows.double_columns[place]
            reciprocal = 1 / max(self.magnitudes[column], 2.0**-500)
            for row in range(n):
                narrow_row(
                    1, &self.rows.doubles[row, place], &self.rows.scale[column],
                    &self.rows.shift[column], &reciprocal, NEGLIGIBLE,
                    scratch + row * self.width + column - first,
                )
        return scratch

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

    `share_out(function)`, if given, calls the function on ranges that cover the panels. Without
    `keeps_products`, only `multiply_panel` can be used.
    """

    def __init__(self, Panels panels, Py_ssize_t most, share_out=None, keeps_products=True):
        cdef Py_ssize_t n = panels.rows.n_rows, n_blocks = (n - 1) // BLOCK_HEIGHT + 1
        cdef Py_ssize_t n_teams = (most - 1) // TEAM + 1
        self.panels, self.share_out = panels, share_out
        self.magnitudes = np.empty(most)
        self.dense = np.empty((most, n), np.float32)
        # An odd number of cache lines keeps the vectors from competing for one set of the cache.
        width = panels.n_panels * panels.width + 16 if keeps_products else 0
        self.products = aligned((n_teams * TEAM, width), np.float32)
        self.listed_rows = np.empty(n_teams * (n + n_blocks * N_LISTS), np.intc)
        self.listed_values = np.empty(most * n, np.float32)

    cdef int multiply(self, const double[:, ::1] vectors, bint squared) except -1 nogil:
        """Take the products, which `read` then gives."""
        self.take(vectors)
        self.squared = squared
        if self.share_out is None:
            return self.multiply_panels(0, self.panels.n_panels)
        with gil:
            self.share_out(self.multiply_range)
        return 0

    cdef void take(self, const double[:, ::1] vectors) noexcept nogil:
        """Make the vectors ready for `multiply_panel`."""
        cdef Py_ssize_t v, i
        cdef double largest, value, reciprocal
        cdef int exponent
        self.n_vectors = vectors.shape[0]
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
        if self.panels.instructions != BLAS:
            self.list_rows()

    def multiply_range(self, panels):
        cdef Py_ssize_t first = panels.start, last = panels.stop
        with nogil:
            self.multiply_panels(first, last)

    cdef void list_rows(self) noexcept nogil:
        """Sort each block's rows by their users in each team."""
        cdef Py_ssize_t block, top, team, first, v, i, height, size, n = self.dense.shape[1]
        cdef int users
        cdef int[BLOCK_HEIGHT] users_of
        cdef int[N_LISTS + 1] counts
        cdef int[N_LISTS + 1][BLOCK_HEIGHT] members
        cdef int* rows = &self.listed_rows[0]
        cdef float* values = &self.listed_values[0]
        for block in range((n - 1) // BLOCK_HEIGHT + 1):
            top = block * BLOCK_HEIGHT
            height = min(<Py_ssize_t>BLOCK_HEIGHT, n - top)
            for team in range((self.n_vectors - 1) // TEAM + 1):
                first = team * TEAM
                size = min(<Py_ssize_t>TEAM, self.n_vectors - first)
                memset(users_of, 0, sizeof(users_of))
                memset(counts, 0, sizeof(counts))
                for v in range(size):
                    for i in range(height):
                        users_of[i] |= (self.dense[first + v, top + i] != 0) << v
                for i in range(height):
                    members[users_of[i]][counts[users_of[i]]] = top + i
                    counts[users_of[i]] += 1
                for users in range(1, N_LISTS + 1):
                    rows[0] = counts[users]
                    for i in range(counts[users]):
                        rows[i + 1] = members[users][i] * self.panels.width
                        for v in range(size):
                            if users >> v & 1:
                                values[0] = self.dense[first + v, members[users][i]]
                                values += 1
                    rows += counts[users] + 1

    cdef int multiply_panels(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        cdef Py_ssize_t panel, n = self.dense.shape[1], size = n * self.panels.width
        cdef float[:, ::1] scratch
        cdef const float* values
        cdef float* out
        cdef double unreported = 0
        cdef bint in_registers = self.panels.values is None and self.panels.instructions != BLAS
        in_registers &= self.n_vectors == 1 and not self.squared
        with gil:
            scratch = aligned((2, size if self.squared or self.panels.values is None else 1), "f4")
        for panel in range(first, last):
            out = &self.products[0, panel * self.panels.width]
            if in_registers and not self.panels.has_doubles(panel):
                take_byte_product(
                    self.panels.instructions, n, &self.panels.integers[panel, 0, 0],
                    &self.panels.factors[panel, 0], &self.panels.shifts[panel, 0],
                    &self.dense[0, 0], out,
                )
            else:
                values = self.panels.panel_values(panel, &scratch[0, 0])
                if self.squared:
                    square_each(size, values, &scratch[1, 0])
                    values = &scratch[1, 0]
                self.multiply_panel(values, out, self.products.shape[1])
            poll(&unreported, (self.n_vectors + 4.0) * size / 2, 0)
        return 0

    cdef void multiply_panel(
        self, const float* panel, float* out, Py_ssize_t stride
    ) noexcept nogil:
        """`out` needs rows for whole teams of vectors."""
        cdef Py_ssize_t n = self.dense.shape[1], width = self.panels.width
        cdef Py_ssize_t n_teams = (self.n_vectors - 1) // TEAM + 1
        cdef Py_ssize_t block_lines = min(<Py_ssize_t>BLOCK_HEIGHT, n) * width * sizeof(float) // 64
        if self.panels.instructions == BLAS:
            multiply_single(self.n_vectors, n, width, &self.dense[0, 0], n, panel, 0, out, stride)
            return
        # One vector reads the rows in order, which the processor foresees.
        take_panel_product(
            self.panels.instructions, panel, (n - 1) // BLOCK_HEIGHT + 1, n_teams,
            &self.listed_rows[0], &self.listed_values[0], out, stride,
            (block_lines - 1) // (n_teams * N_LISTS) + 1 if self.n_vectors > 1 else 0,
        )

    cdef void read(self, Py_ssize_t vector, double* out) noexcept nogil:
        cdef Py_ssize_t j, width = self.panels.rows.n_columns
        cdef const double* magnitudes = &self.panels.magnitudes[0]
        widen_row(width, &self.products[vector, 0], magnitudes, self.magnitudes[vector], out)
        for j in range(width * self.squared):
            out[j] *= magnitudes[j]
