"""Training cross-products of many splits from few passes over the rows.

The memberships of m splits cut the rows into 2^m cells, the leaves of a binary tree with one
level for each split. Each row is multiplied once, and a split's cross-products are the sum of
the training branches on its level.
"""

import numpy as np

from .blas cimport add_cross_products
from .rows cimport CHUNK, Rows
from .watch cimport poll


cdef class CellTree:
    cdef Rows rows
    cdef Py_ssize_t depth, first_split
    cdef Py_ssize_t[::1] by_cell, bounds
    cdef unsigned short[::1] cell_of
    cdef double[:, ::1] chunk
    cdef double[:, :, ::1] branches, training
    cdef double unreported

    def __init__(self, Rows rows, Py_ssize_t depth, training):
        self.rows = rows
        self.training = training
        self.by_cell = np.empty(rows.n_rows, np.intp)
        self.cell_of = np.empty(rows.n_rows, np.ushort)
        self.bounds = np.empty((1 << depth) + 2, np.intp)
        self.chunk = np.empty((min(CHUNK, rows.n_rows), rows.n_columns))
        self.branches = np.zeros((depth, rows.n_columns, rows.n_columns))

    cdef void sort_rows(self, const unsigned char[:, ::1] train) noexcept nogil:
        """Counting sort; cell c is then by_cell[bounds[c]:bounds[c + 1]]."""
        cdef Py_ssize_t i, level, cell, n = self.rows.n_rows
        self.cell_of[:] = 0
        self.bounds[:] = 0
        for level in range(self.first_split, self.first_split + self.depth):
            for i in range(n):
                self.cell_of[i] = 2 * self.cell_of[i] + train[level, i]
        for i in range(n):
            self.bounds[self.cell_of[i] + 2] += 1
        for cell in range(2, self.bounds.shape[0]):
            self.bounds[cell] += self.bounds[cell - 1]
        for i in range(n):
            cell = self.cell_of[i] + 1
            self.by_cell[self.bounds[cell]] = i
            self.bounds[cell] += 1

    cdef int add_cell(self, Py_ssize_t cell, double* out) except -1 nogil:
        cdef Py_ssize_t first = self.bounds[cell], last = self.bounds[cell + 1]
        cdef Py_ssize_t i, height, width = self.rows.n_columns
        cdef double done
        while first < last:
            height = min(<Py_ssize_t>CHUNK, last - first)
            for i in range(height):
                self.rows.gather_row(self.by_cell[first + i], &self.chunk[i, 0])
            add_cross_products(height, width, &self.chunk[0, 0], out, width)
            first += height
            done = self.first_split + self.depth * <double>first / self.rows.n_rows
            poll(&self.unreported, height * width * (width + 40.0), done / self.training.shape[0])
        return 0

    cdef int add_subtree(self, Py_ssize_t level, Py_ssize_t cell, double* out) except -1 nogil:
        """Add to `out`, unless it is NULL, all cells from `cell` on that share its ancestor."""
        if level == self.depth:
            return 0 if out == NULL else self.add_cell(cell, out)
        cdef Py_ssize_t half = 1 << (self.depth - level - 1)
        self.add_subtree(level + 1, cell, out)
        if self.bounds[cell + half] == self.bounds[cell + 2 * half]:
            return 0
        cdef double* branch = &self.branches[level, 0, 0]
        self.add_subtree(level + 1, cell + half, branch)
        hand_over(self.rows.n_columns, branch, &self.training[self.first_split + level, 0, 0], out)
        return 0


cdef void hand_over(Py_ssize_t width, double* branch, double* split, double* parent) noexcept nogil:
    """Add a lower triangle to its split and its parent, and clear it."""
    cdef Py_ssize_t i, j
    for i in range(width):
        if parent != NULL:
            for j in range(i * width, i * width + i + 1):
                parent[j] += branch[j]
        for j in range(i * width, i * width + i + 1):
            split[j] += branch[j]
            branch[j] = 0


def cross_products(Rows rows, const unsigned char[:, ::1] train, Py_ssize_t depth):
    """Lower triangles of the cross-products of each split's training rows, and of all rows.

    `train` holds a row of zeros and ones for each split; one pass serves `depth` (1-16) splits.
    """
    cdef Py_ssize_t n_splits = train.shape[0]
    training = np.zeros((n_splits, rows.n_columns, rows.n_columns))
    total = np.zeros((rows.n_columns, rows.n_columns))
    cdef double[:, ::1] total_view = total
    cdef CellTree tree = CellTree(rows, min(depth, n_splits), training)
    with nogil:
        while tree.first_split < n_splits:
            tree.depth = min(depth, n_splits - tree.first_split)
            tree.sort_rows(train)
            tree.add_subtree(0, 0, &total_view[0, 0] if tree.first_split == 0 else NULL)
            tree.first_split += tree.depth
    return training, total
