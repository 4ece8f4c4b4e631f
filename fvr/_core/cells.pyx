"""Training cross-products of many splits from few passes over the rows.

What is computed. The memberships of m splits cut the rows into 2^m cells, the leaves of a binary
tree with one level for each split. Each row is multiplied once, and a split's cross-products are
the sum of the training branches on its level. These sums must stay in the processor's cache, so
with many columns the tree is walked for one small tile of the result at a time.

Invariant. Every result is a sum over its own rows alone. Nothing is subtracted, so its error is
that of summation in blocks.

Reference. Higham, Accuracy and Stability of Numerical Algorithms, 2nd ed., chapter 4.
"""

import math

import numpy as np

from libc.string cimport memcpy, memset

from .blas cimport add_cross_products, add_products
from .rows cimport Rows
from .vectors cimport add_to
from .watch cimport poll


cdef enum:
    WIDEST_WHOLE = 256  # up to here the result is one tile, and rows are read as they are needed
    WIDEST_TILE = 72
    ROWS_PER_PRODUCT = 192


def rows_per_block(Py_ssize_t n_columns):
    """How many rows are sorted into cells at a time."""
    return 2**20 if n_columns <= WIDEST_WHOLE else max(2**22 // n_columns, 2048)


def cell_cost(Py_ssize_t n_columns):
    """The time to add up one cell, in rows that could be multiplied instead."""
    return 25 if WIDEST_TILE < n_columns <= WIDEST_WHOLE else 10


cdef aligned(tuple shape):
    """An empty array that starts on a cache line."""
    cdef Py_ssize_t size = math.prod(shape)
    cdef double[::1] room = np.empty(size + 8)
    cdef Py_ssize_t skip = (64 - <size_t>&room[0] % 64) // sizeof(double)
    return room.base[skip:skip + size].reshape(shape)


cdef class CellTree:
    cdef Rows rows
    cdef Py_ssize_t depth, side, n_panels
    cdef Py_ssize_t[::1] by_cell, bounds  # cell c is by_cell[bounds[c]:bounds[c + 1]]
    cdef unsigned short[::1] cell_of
    cdef double[:, :, ::1] panels  # rows in order of cell, in strips of `side` columns

    # The present tile: its strips and size, and by level its branch and the sum of its branches.
    cdef const double* left
    cdef const double* right
    cdef Py_ssize_t height, width
    cdef double[:, ::1] branches, sums
    cdef double unreported, done

    def __init__(self, Rows rows, Py_ssize_t depth):
        cdef Py_ssize_t block = min(rows.n_rows, rows_per_block(rows.n_columns))
        self.rows = rows
        self.cell_of = np.empty(block, np.ushort)
        self.by_cell = np.empty(block, np.intp)
        self.bounds = np.empty((1 << depth) + 2, np.intp)
        if rows.n_columns <= WIDEST_WHOLE:
            self.side, block = rows.n_columns, ROWS_PER_PRODUCT
        else:
            self.n_panels = (rows.n_columns + WIDEST_TILE - 1) // WIDEST_TILE
            self.side = (rows.n_columns + 8 * self.n_panels - 1) // (8 * self.n_panels) * 8
        self.n_panels = (rows.n_columns + self.side - 1) // self.side
        self.panels = aligned((self.n_panels, block, self.side))
        self.branches = aligned((depth, self.side * self.side))
        self.sums = aligned((depth + 1, self.side * self.side))

    cdef inline Py_ssize_t strip_width(self, Py_ssize_t panel) noexcept nogil:
        return min(self.side, self.rows.n_columns - panel * self.side)

    cdef void sort_rows(
        self, const unsigned char[:, ::1] train, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        """A counting sort. Rows that several tiles will need are gathered now."""
        cdef Py_ssize_t i, level, cell
        cdef unsigned short* cell_of = &self.cell_of[0]
        cdef const unsigned char* trains
        self.cell_of[:] = 0
        self.bounds[:] = 0
        self.depth = train.shape[0]
        for level in range(self.depth):
            trains = &train[level, first]
            for i in range(count):
                cell_of[i] = 2 * cell_of[i] + trains[i]
        for i in range(count):
            self.bounds[cell_of[i] + 2] += 1
        for cell in range(2, self.bounds.shape[0]):
            self.bounds[cell] += self.bounds[cell - 1]
        for i in range(count):
            cell = cell_of[i] + 1
            self.by_cell[self.bounds[cell]] = first + i
            if self.n_panels > 1:
                self.gather(first + i, self.bounds[cell])
            self.bounds[cell] += 1

    cdef inline void gather(self, Py_ssize_t row, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t panel
        for panel in range(self.n_panels):
            self.rows.gather_row(
                row, panel * self.side, self.strip_width(panel), &self.panels[panel, place, 0]
            )

    cdef int add_cell(self, Py_ssize_t cell, double* out, bint blank) except -1 nogil:
        cdef Py_ssize_t i, count, offset, first = self.bounds[cell], last = self.bounds[cell + 1]
        while first < last:
            count, offset = min(<Py_ssize_t>ROWS_PER_PRODUCT, last - first), first * self.side
            if self.n_panels == 1:
                offset = 0
                for i in range(count):
                    self.gather(self.by_cell[first + i], i)
            if self.side > WIDEST_TILE:
                add_cross_products(count, self.side, self.left, not blank, out, self.side)
            else:
                add_products(
                    count, self.height, self.width, self.left + offset, self.right + offset,
                    self.side, not blank, out,
                )
            first, blank = first + count, False
            poll(&self.unreported, 2.0 * count * self.height * (self.width + 20), self.done)
        return 0

    cdef inline void add_tile(self, const double* tile, double* out) noexcept nogil:
        """Of a large tile, only the lower triangle is set."""
        cdef Py_ssize_t i
        if self.side > WIDEST_TILE:
            for i in range(self.side):
                add_to(i + 1, tile + i * self.side, out + i * self.side)
        else:
            add_to(self.height * self.width, tile, out)

    cdef int add_subtree(
        self, Py_ssize_t level, Py_ssize_t cell, double* out, bint blank
    ) except -1 nogil:
        """Add to `out` all cells from `cell` on that share its ancestor on this level.

        A `blank` out holds nothing yet. It then serves as the training branch, which saves a sum.
        """
        if level == self.depth:
            return self.add_cell(cell, out, blank)
        cdef Py_ssize_t half = 1 << (self.depth - level - 1)
        cdef double* branch = out if blank else &self.branches[level, 0]
        if self.bounds[cell + half] < self.bounds[cell + 2 * half]:
            self.add_subtree(level + 1, cell + half, branch, True)
            self.add_tile(branch, &self.sums[level, 0])
            if not blank:
                self.add_tile(branch, out)
            blank = False
        if self.bounds[cell] < self.bounds[cell + half]:
            self.add_subtree(level + 1, cell, out, blank)
        return 0

    cdef int add_block(self, double[:, :, ::1] training, double* total, bint blank) except -1 nogil:
        """Add the sorted rows to each split's matrix and, unless that is NULL, to the total."""
        cdef Py_ssize_t down, across, level, corner, stride = self.rows.n_columns
        for down in range(self.n_panels):
            for across in range(down + 1):
                self.left, self.right = &self.panels[down, 0, 0], &self.panels[across, 0, 0]
                self.height, self.width = self.strip_width(down), self.strip_width(across)
                memset(&self.sums[0, 0], 0, self.depth * self.sums.shape[1] * sizeof(double))
                self.add_subtree(0, 0, &self.sums[self.depth, 0], True)
                corner = (down * stride + across) * self.side
                for level in range(self.depth):
                    self.hand_over(level, &training[level, 0, 0] + corner, blank)
                if total != NULL:
                    self.hand_over(self.depth, total + corner, blank)
        return 0

    cdef void hand_over(self, Py_ssize_t level, double* corner, bint blank) noexcept nogil:
        cdef Py_ssize_t i, stride = self.rows.n_columns
        cdef const double* tile = &self.sums[level, 0]
        for i in range(self.height):
            if blank:
                memcpy(corner + i * stride, tile + i * self.width, self.width * sizeof(double))
            else:
                add_to(self.width, tile + i * self.width, corner + i * stride)


def cross_products(Rows rows, const unsigned char[:, ::1] train, Py_ssize_t depth):
    """The cross-products of each split's training rows, and of all rows, of which there are some.

    Only the lower triangles are set. `train` holds a row of zeros and ones for each split, and
    one pass serves `depth` (1 to 16) splits.
    """
    cdef Py_ssize_t n_splits = train.shape[0], n = rows.n_rows, split = 0, last, first, block
    cdef Py_ssize_t n_blocks = (n - 1) // rows_per_block(rows.n_columns) + 1
    matrices = np.empty((n_splits + 1, rows.n_columns, rows.n_columns))
    cdef double[:, :, ::1] view = matrices
    cdef CellTree tree = CellTree(rows, min(depth, n_splits))
    with nogil:
        while split < n_splits:
            last = min(split + depth, n_splits)
            for block in range(n_blocks):
                first = n * block // n_blocks
                tree.done = (split + (last - split) * <double>first / n) / n_splits
                tree.sort_rows(train[split:last], first, n * (block + 1) // n_blocks - first)
                tree.add_block(
                    view[split:last], &view[n_splits, 0, 0] if split == 0 else NULL, block == 0
                )
            split = last
    return matrices[:n_splits], matrices[n_splits]
