"""A factor's columns as one code for each row, and other columns' sums by level.

What is computed. The split of a column into its projection on the factor's indicators, which is its
weighted mean at each level, and the rest. Code 0 is for rows without an indicator.

Invariant. The means are corrected by a second pass, so the rest is orthogonal to each indicator to
within the rounding of the column's own values, however many rows a level has.

Reference. Chan, Golub and LeVeque (1983), The American Statistician 37.
"""

import numpy as np

from .vectors cimport add_multiple_of


def level_codes(const double[:, ::1] data, Py_ssize_t first, Py_ssize_t last):
    """Which of these columns is 1 in each row, from 1. None unless all the others are 0."""
    cdef Py_ssize_t[::1] codes = np.zeros(data.shape[0], np.intp)
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(data.shape[0]):
            for j in range(first, last):
                if data[i, j] != 0:
                    if codes[i] or data[i, j] != 1:
                        with gil:
                            return None
                    codes[i] = 1 + j - first
    return codes.base


def sweep_levels(double[:, ::1] block, const Py_ssize_t[::1] codes, Py_ssize_t n_indicators):
    """Take each level's means out of weighted rows, whose first column is the root weights.

    Returns each indicator's weight, and the means.
    """
    cdef Py_ssize_t i, j, level, sweep, width = block.shape[1]
    cdef double[::1] roots = np.array(block[:, 0]), weights = np.zeros(n_indicators + 1)
    cdef double[:, :, ::1] means = np.zeros((2, n_indicators + 1, width))
    with nogil:
        for i in range(block.shape[0]):
            weights[codes[i]] += roots[i] * roots[i]
        for sweep in range(2):
            for i in range(block.shape[0]):
                add_multiple_of(width, roots[i], &block[i, 0], &means[sweep, codes[i], 0])
            for level in range(n_indicators + 1):
                for j in range(width):
                    means[sweep, level, j] = (
                        means[sweep, level, j] / weights[level] if level and weights[level] else 0
                    )
            for i in range(block.shape[0]):
                add_multiple_of(width, -roots[i], &means[sweep, codes[i], 0], &block[i, 0])
    return weights.base[1:], means.base.sum(axis=0)[1:]
