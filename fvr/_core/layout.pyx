"""Which columns make up each term, and the rules for entering."""

import numpy as np

from .._support.pickles import stored_call

cimport cython


@cython.final
cdef class Layout:
    """The terms of one matrix.

    Term t holds columns starts[t] to starts[t + 1]. Each row of `margins` is a term and a term
    that waits for it. `offsets` holds what was subtracted from each column, which bounds the
    rounding error of its values. A column adds no rank if its residual norm is under `tol` times
    its norm, centred or not.

    The `condensed_term` has `hidden_df` more columns than the matrix shows. They are orthogonal to
    all others and to the response, so they count in degrees of freedom alone. Such a layout needs
    more observations than columns, the hidden ones included.
    """

    def __init__(
        self, starts, forced, candidates, margins, offsets, intercept, centred, tol,
        condensed_term=-1, hidden_df=0,
    ):
        self.arguments = (starts, forced, candidates, margins, offsets, intercept, centred, tol)
        self.condensed_term, self.hidden_df = condensed_term, hidden_df
        self.starts = starts
        self.forced = forced
        self.candidates = candidates.view(np.uint8)
        self.offsets = offsets
        self.intercept = intercept
        self.centred = centred and intercept
        self.tol = tol
        self.n_terms = len(starts) - 1
        self.n_columns = len(offsets)

        cdef Py_ssize_t term, width
        cdef Py_ssize_t[:, ::1] by_term = np.zeros((4, self.n_terms + 1), np.intp)
        self.margin_counts, self.dependant_starts = by_term[0], by_term[1]
        if len(margins):
            margins = margins[np.argsort(margins[:, 0])]
            self.margin_counts = np.bincount(margins[:, 1], minlength=self.n_terms)
            self.dependant_starts = np.searchsorted(margins[:, 0], np.arange(self.n_terms + 1))
            self.dependants = np.ascontiguousarray(margins[:, 1])

        self.widest = 1
        for term in range(self.n_terms):
            width = self.starts[term + 1] - self.starts[term]
            self.widest = max(self.widest, width)
            by_term[2, term + 1] = by_term[2, term] + width * (width - 1) // 2
        for term in range(self.n_terms - 1, -1, -1):
            if self.starts[term + 1] - self.starts[term] == 1:
                by_term[3, term] = by_term[3, term + 1] + 1
        self.pair_starts, self.run_lengths = by_term[2], by_term[3]
        self.pair_rows, self.pair_columns = pairs_within_terms(starts, by_term[2, self.n_terms])

    def __reduce__(self):
        return stored_call("layout", *self.arguments, self.condensed_term, self.hidden_df)

    @property
    def candidate_terms(self):
        return np.flatnonzero(self.candidates)

    @property
    def n_pairs(self):
        return self.pair_rows.shape[0]

    cpdef Py_ssize_t capacity(self, Py_ssize_t steps):
        """The most columns that a model of so many steps can hold, the ones included."""
        cdef Py_ssize_t i, total = 1
        for i in range(self.forced.shape[0]):
            total += self.starts[self.forced[i] + 1] - self.starts[self.forced[i]]
        if self.widest == 1:
            total += steps
        else:
            total += np.sort(np.diff(self.starts))[::-1][:steps].sum()
        return min(total, self.n_columns - 1)


cdef pairs_within_terms(const Py_ssize_t[::1] starts, Py_ssize_t count):
    """The positions below the diagonal of each term's own block, row by row."""
    cdef Py_ssize_t[::1] rows = np.empty(count, np.intp), columns = np.empty(count, np.intp)
    cdef Py_ssize_t term, i, j, pair = 0
    for term in range(starts.shape[0] - 1):
        for i in range(starts[term], starts[term + 1]):
            for j in range(starts[term], i):
                rows[pair] = i
                columns[pair] = j
                pair += 1
    return rows, columns
