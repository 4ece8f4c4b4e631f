"""Training cross-products of many splits from few passes over the rows.

What is computed. The memberships of m splits cut the rows into 2^m cells, the leaves of a binary
tree with one level for each split. Each row is multiplied once, and a split's cross-products are
the sum of the training branches on its level. The rows are sorted by cell and taken a chunk at a
time. The walk of a chunk's part of the tree is written down once, as the steps of tiles.h, and then
run for each small tile of the result, so that the branches stay in registers and the first cache.

Invariant. Every result is a sum over its own rows alone. Nothing is subtracted, so its error is
that of summation in blocks of at most ROWS_PER_SUM rows.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., chapter 4.
"""

import numpy as np

from libc.string cimport memset

from .blas cimport add_products
from .instructions cimport BLAS, aligned, chosen_instructions, register_bytes
from .rows cimport Rows
from .tiles cimport MOST_PUSHES, POP, PUSH, STAY, Step, run_double_tile
from .vectors cimport add_to
from .watch cimport poll


cdef extern from "cells.h" nogil:
    enum: ROWS_AT_ONCE

    void gather_strips(
        Py_ssize_t count, const Py_ssize_t* members, Py_ssize_t width, const double* data,
        const double* scale, const double* shift, const double* weights, Py_ssize_t side,
        double* strips, Py_ssize_t stride,
    )
    void add_tile(
        Py_ssize_t height, Py_ssize_t width, const double* tile, Py_ssize_t side, bint blank,
        double* out, Py_ssize_t stride,
    )


cdef enum:
    ROWS_PER_SUM = 256
    ROWS_PER_CHUNK = 2048  # two strips of them fit in the second cache
    BLAS_SIDE = 72

ROWS_PER_BLOCK = 2**20  # sorted into cells at a time
CELL_COST = 5  # the time to add up one cell, in rows that could be multiplied instead
cdef object STEP = np.dtype([("count", np.intc), ("sums", np.uintc), ("move", np.intc)])


cdef class CellTree:
    cdef Rows rows
    cdef int instructions
    cdef Py_ssize_t depth, side, n_strips, n_steps
    cdef unsigned short[::1] cell_of, cells  # bit l tells if a row trains in split l; then sorted
    cdef Py_ssize_t[::1] by_cell, places
    cdef Step[::1] steps
    cdef double[:, ::1] strips  # the chunk's rows, in strips of `side` columns
    cdef double[:, ::1] sums, aside  # of one tile: each split's, then the total; BLAS's stack
    cdef double[:, ::1] widened  # a few rows of a narrow matrix
    cdef double unreported, done

    def __init__(self, Rows rows, Py_ssize_t depth):
        cdef Py_ssize_t block = min(rows.n_rows, ROWS_PER_BLOCK)
        cdef Py_ssize_t chunk = min(block, <Py_ssize_t>ROWS_PER_CHUNK)
        self.rows, self.instructions = rows, chosen_instructions()
        self.cell_of, self.cells = np.empty((2, block), np.ushort)
        self.by_cell, self.places = np.empty(block, np.intp), np.empty((1 << depth) + 1, np.intp)
        self.steps = np.empty(2 * chunk + 1, STEP)
        self.widened = np.empty((ROWS_AT_ONCE, rows.n_columns))
        self.side = 3 * register_bytes(self.instructions) // sizeof(double)
        if self.instructions == BLAS:
            self.n_strips = (rows.n_columns - 1) // BLAS_SIDE + 1
            self.side = ((rows.n_columns - 1) // (4 * self.n_strips) + 1) * 4
            self.aside = np.empty((MOST_PUSHES + 1, self.side * self.side))
        self.n_strips = (rows.n_columns - 1) // self.side + 1
        chunk += ROWS_AT_ONCE
        # An odd number of cache lines keeps the strips from competing for one set of the cache.
        self.strips = aligned((self.n_strips, (chunk * self.side + 15) // 16 * 16 + 8), float)
        self.strips[self.n_strips - 1, :] = 0  # past the last column
        self.sums = aligned((depth + 1, self.side * self.side), float)

    cdef void sort_rows(
        self, const unsigned char[:, ::1] train, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        """A counting sort, with training rows first."""
        cdef Py_ssize_t i, level, cell
        cdef unsigned short* cell_of = &self.cell_of[0]
        cdef const unsigned char* trains
        memset(cell_of, 0, count * sizeof(unsigned short))
        self.places[:] = 0
        self.depth = train.shape[0]
        for level in range(self.depth - 1, -1, -1):
            trains = &train[level, first]
            for i in range(count):
                cell_of[i] = 2 * cell_of[i] + trains[i]
        for i in range(count):
            self.places[cell_of[i]] += 1
        for cell in range(self.places.shape[0] - 2, -1, -1):
            self.places[cell] += self.places[cell + 1]
        for i in range(count):
            cell = cell_of[i] + 1
            self.by_cell[self.places[cell]], self.cells[self.places[cell]] = first + i, cell_of[i]
            self.places[cell] += 1

    cdef void note(self, int count, unsigned int sums, int move) noexcept nogil:
        """Append a step, or join it to the last where their order allows."""
        cdef Step* last = &self.steps[max(self.n_steps - 1, 0)]
        if self.n_steps and last.move == STAY and not count:
            last.sums, last.move = last.sums | sums, move
        else:
            self.steps[self.n_steps] = Step(count, sums, move)
            self.n_steps += 1

    cdef unsigned int shared_levels(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """The levels on which all of these sorted rows train."""
        cdef unsigned int levels = self.cells[first]
        cdef Py_ssize_t i
        for i in range(first + 1, last):
            levels &= self.cells[i]
        return levels

    cdef void plan_walk(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Note steps that take an empty tile to the sum of these sorted rows.

        They also add up every level but the `shared_levels`, which are left to the caller.
        """
        cdef unsigned int differ = self.cells[first] ^ self.cells[last - 1], bit = 1
        cdef Py_ssize_t middle = (first + last) // 2
        cdef bint is_short = last - first <= ROWS_PER_SUM
        if is_short and not differ:
            self.note(last - first, 0, STAY)
            return
        if differ:
            while 2 * bit <= differ:
                bit *= 2
            middle = first
            while self.cells[middle] & bit:
                middle += 1
        cdef unsigned int one = self.shared_levels(first, middle)
        cdef unsigned int other = self.shared_levels(middle, last)
        self.plan_walk(first, middle)
        if is_short and self.cells[middle] == self.cells[last - 1] and not other & ~one:
            self.note(0, one & ~other, STAY)  # no split needs the other cell by itself
            self.note(last - middle, 0, STAY)
        else:
            self.note(0, one & ~other, PUSH)
            self.plan_walk(middle, last)
            self.note(0, other & ~one, POP)

    cdef void gather(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i, count, top = first, width = self.rows.n_columns
        cdef Py_ssize_t[ROWS_AT_ONCE] places
        cdef double[ROWS_AT_ONCE] weights
        if not self.rows.is_narrow:
            gather_strips(
                last - first, &self.by_cell[first], width, &self.rows.doubles[0, 0],
                &self.rows.scale[0], &self.rows.shift[0], &self.rows.root_weights[0], self.side,
                &self.strips[0, 0], self.strips.shape[1],
            )
            return
        while top < last:
            count = min(<Py_ssize_t>ROWS_AT_ONCE, last - top)
            for i in range(count):
                self.rows.stored_row(self.by_cell[top + i], 0, width, &self.widened[i, 0])
                places[i], weights[i] = i, self.rows.root_weights[self.by_cell[top + i]]
            gather_strips(
                count, places, width, &self.widened[0, 0], &self.rows.scale[0], &self.rows.shift[0],
                weights, self.side, &self.strips[0, (top - first) * self.side],
                self.strips.shape[1],
            )
            top += count

    cdef void walk_tile(self, const double* left, const double* right, int height) noexcept nogil:
        cdef Py_ssize_t top = 0, side = self.side
        memset(&self.sums[0, 0], 0, (self.depth + 1) * side * side * sizeof(double))
        if self.instructions == BLAS:
            self.walk_by_blas(left, right)
            return
        while top < height:
            run_double_tile(
                self.instructions, &self.steps[0], &self.steps[0] + self.n_steps, left + top, side,
                right, side, &self.sums[0, top * side], side, side * side,
            )
            top += side // 3

    cdef void walk_by_blas(self, const double* left, const double* right) noexcept nogil:
        cdef Py_ssize_t i, level, side = self.side, size = side * side
        cdef double* tile = &self.aside[0, 0]
        cdef bint is_empty = True
        cdef Step step
        for i in range(self.n_steps):
            step = self.steps[i]
            if step.count:
                add_products(step.count, side, side, left, right, side, not is_empty, tile)
                left, right, is_empty = left + step.count * side, right + step.count * side, False
            for level in range(self.depth + 1):
                if step.sums >> level & 1:
                    add_to(size, tile, &self.sums[level, 0])
            if step.move == PUSH:
                tile, is_empty = tile + size, True
            elif step.move == POP:
                tile -= size
                add_to(size, tile + size, tile)

    cdef int add_chunk(
        self, Py_ssize_t first, Py_ssize_t last, double[:, :, ::1] training, double* total,
        bint blank,
    ) except -1 nogil:
        """Add sorted rows to each split's matrix and, unless that is NULL, to the total."""
        cdef Py_ssize_t down, across, level, height, width, stride = self.rows.n_columns
        cdef double* matrix
        self.gather(first, last)
        self.n_steps = 0
        self.plan_walk(first, last)
        self.note(0, self.shared_levels(first, last) | (total != NULL) << self.depth, STAY)
        cdef unsigned int used = 0
        for level in range(self.n_steps):
            used |= self.steps[level].sums
        for down in range(self.n_strips):
            height = min(self.side, stride - down * self.side)
            for across in range(down + 1):
                width = min(self.side, stride - across * self.side)
                self.walk_tile(&self.strips[down, 0], &self.strips[across, 0], height)
                for level in range(self.depth + (total != NULL)):
                    if not (blank or used >> level & 1):
                        continue
                    matrix = &training[level, 0, 0] if level < self.depth else total
                    add_tile(
                        height, width, &self.sums[level, 0], self.side, blank,
                        matrix + (down * stride + across) * self.side, stride,
                    )
            poll(&self.unreported, 2.0 * (last - first) * (down + 2) * height**2, self.done)
        return 0


def cross_products(Rows rows, const unsigned char[:, ::1] train, Py_ssize_t depth):
    """The cross-products of each split's training rows, and of all rows, of which there are some.

    Only the lower triangles are set. `train` holds a row of zeros and ones for each split, and
    one pass serves up to `depth` (1 to 16) splits.
    """
    cdef Py_ssize_t n_splits = train.shape[0], n = rows.n_rows, n_chunks
    cdef Py_ssize_t n_passes = (n_splits - 1) // depth + 1, n_blocks = (n - 1) // ROWS_PER_BLOCK + 1
    cdef Py_ssize_t number, split, last, block, first, count, chunk
    matrices = np.empty((n_splits + 1, rows.n_columns, rows.n_columns))
    cdef double[:, :, ::1] view = matrices
    cdef CellTree tree = CellTree(rows, min(depth, n_splits))
    with nogil:
        for number in range(n_passes):
            split, last = n_splits * number // n_passes, n_splits * (number + 1) // n_passes
            for block in range(n_blocks):
                first = n * block // n_blocks
                count = n * (block + 1) // n_blocks - first
                tree.sort_rows(train[split:last], first, count)
                n_chunks = (count - 1) // ROWS_PER_CHUNK + 1
                for chunk in range(n_chunks):
                    tree.done = (number + (first + <double>count * chunk / n_chunks) / n) / n_passes
                    tree.add_chunk(
                        count * chunk // n_chunks, count * (chunk + 1) // n_chunks,
                        view[split:last], &view[n_splits, 0, 0] if split == 0 else NULL,
                        block + chunk == 0,
                    )
    return matrices[:n_splits], matrices[n_splits]
