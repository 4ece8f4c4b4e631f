"""Products of a matrix's columns with its columns after shuffles of the rows.

What is computed. A'PA for each permutation P, in single precision. The shuffled rows of several
permutations stand side by side, so that they fill the tiles of tiles.h.

Invariant. Each sum runs over CHUNK rows at a time, which bounds its error.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., section 3.1.
"""

import numpy as np

from libc.string cimport memcpy

from .blas cimport multiply_single
from .instructions cimport BLAS, aligned, chosen_instructions, register_bytes
from .rows cimport CHUNK
from .tiles cimport STAY, Step, run_single_tile
from .watch cimport poll


cdef class Shuffles:
    cdef int instructions
    cdef Py_ssize_t width, tile_height, tile_width, n_bands
    cdef const float[:, ::1] matrix
    cdef float[:, :, :, ::1] left  # by chunk; then by band of columns and row, or as A' for BLAS
    cdef float[:, ::1] strip  # shuffled rows, `tile_width` of their columns at a time
    cdef double unreported

    def __init__(self, matrix):
        n_chunks = (len(matrix) - 1) // CHUNK + 1
        self.instructions, self.width = chosen_instructions(), matrix.shape[1]
        self.tile_height = register_bytes(self.instructions) // 8
        self.tile_width = 3 * register_bytes(self.instructions) // sizeof(float)
        if self.instructions == BLAS:
            self.tile_height, self.tile_width = self.width, 256
        self.n_bands = (self.width - 1) // self.tile_height + 1
        padded = np.zeros((n_chunks * CHUNK, self.n_bands * self.tile_height), np.float32)
        padded[:len(matrix), :self.width] = matrix
        self.matrix = padded
        bands = padded.reshape(n_chunks, CHUNK, self.n_bands, -1).swapaxes(1, 2)
        self.left = (bands.swapaxes(2, 3) if self.instructions == BLAS else bands).copy()
        self.strip = aligned((CHUNK, self.tile_width), np.float32)
        self.strip[:, :] = 0

    def products(self, const Py_ssize_t[:, ::1] permutations):
        """Entry (b, i, j) is column i times column j with its rows in the order of row b."""
        cdef Py_ssize_t strip, chunk, height, count = permutations.shape[0]
        cdef Py_ssize_t n_strips = (count * self.width - 1) // self.tile_width + 1
        sums = np.zeros((self.n_bands * self.tile_height, n_strips * self.tile_width), np.float32)
        cdef float[:, ::1] out = sums
        with nogil:
            for chunk in range(self.left.shape[0]):
                height = min(<Py_ssize_t>CHUNK, permutations.shape[1] - chunk * CHUNK)
                for strip in range(n_strips):
                    self.fill_strip(permutations[:, chunk * CHUNK:chunk * CHUNK + height], strip)
                    self.add_strip(chunk, height, &out[0, strip * self.tile_width], out.shape[1])
                    poll(&self.unreported, 1.0 * height * self.width * self.tile_width, 0)
        used = sums[:self.width, :count * self.width]
        return used.reshape(self.width, count, self.width).swapaxes(0, 1)

    cdef void fill_strip(self, const Py_ssize_t[:, :] rows, Py_ssize_t strip) noexcept nogil:
        cdef Py_ssize_t i, count, column, done = 0, place = strip * self.tile_width
        cdef const Py_ssize_t* order
        while done < self.tile_width and place < rows.shape[0] * self.width:
            order, column = &rows[place // self.width, 0], place % self.width
            count = min(self.width - column, self.tile_width - done)
            for i in range(rows.shape[1]):
                memcpy(&self.strip[i, done], &self.matrix[order[i], column], count * sizeof(float))
            done, place = done + count, place + count

    cdef void add_strip(
        self, Py_ssize_t chunk, int height, float* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef Step step = Step(height, 1, STAY)
        cdef Py_ssize_t band
        if self.instructions == BLAS:
            multiply_single(
                self.width, height, self.tile_width, &self.left[chunk, 0, 0, 0], CHUNK,
                &self.strip[0, 0], 1, out, stride,
            )
            return
        for band in range(self.n_bands):
            run_single_tile(
                self.instructions, &step, &step + 1, &self.left[chunk, band, 0, 0],
                self.tile_height, &self.strip[0, 0], self.tile_width,
                out + band * self.tile_height * stride, stride, 0,
            )
