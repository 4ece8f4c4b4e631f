"""The chains of the direct estimate for least squares: backward elimination at each size.

What is computed. From the first k terms of a path, the weakest by F test is removed again and
again, an interaction before its margins. Read backwards, that is chain k. Each term gets the
surprisal of its removal, after its F is divided by its inflation and its residual df are capped.

Invariant. The order and the tests within a set of terms depend on that set alone. So once the
terms left are a leading part of the previous chain, the rest is copied, and the terms removed are
entered again. A removal costs O(K^2), and all chains together O(K^4) at most.

Reference. Golub and Van Loan, Matrix Computations, 4th ed., section 6.5.
"""

import numpy as np

from libc.math cimport INFINITY

from .factor cimport QRFactor
from .layout cimport Layout
from .model cimport Model
from .rows cimport Rows
from .tails cimport f_surprisal
from .watch cimport poll

cdef double TIE = 1e-11  # tests that differ by less, relatively, go by the order of entry


cdef enum:  # what is recorded of each removal
    SURPRISAL
    FVALUE
    DF
    RANK
    SSR
    N_RECORDED


cdef class Elimination:
    cdef Layout layout
    cdef QRFactor factor
    cdef Model model
    cdef Py_ssize_t n_forced
    cdef const double[::1] inflations, df_caps
    cdef unsigned char[::1] inside
    cdef Py_ssize_t[::1] df
    cdef double[::1] fvalues
    cdef double unreported

    def __init__(
        self, Layout layout, Rows rows, Py_ssize_t nobs, Py_ssize_t n_forced, inflations, df_caps
    ):
        self.layout, self.n_forced = layout, n_forced
        self.inflations, self.df_caps = inflations, df_caps
        self.factor = QRFactor(layout, layout.n_columns, rows, np.arange(rows.n_rows), nobs)
        self.model = Model(self.factor, layout.n_columns, layout.widest)
        self.inside = np.zeros(layout.n_terms, np.uint8)
        self.df, self.fvalues = np.empty(layout.n_terms, np.intp), np.empty(layout.n_terms)
        self.model.enter(-1, 0, layout.intercept)

    cdef int enter_up_to(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t term, width
        for term in range(count):
            if not self.inside[term]:
                width = self.layout.starts[term + 1] - self.layout.starts[term]
                self.model.enter(term, self.layout.starts[term], self.layout.starts[term + 1])
                self.inside[term] = True
                poll(&self.unreported, 20.0 * width * self.factor.height * self.factor.rank, 0)
        return 0

    cdef bint is_free(self, Py_ssize_t term) noexcept nogil:
        """Whether a term is in the model, and no margin of another that is."""
        cdef Py_ssize_t i
        for i in range(self.layout.dependant_starts[term], self.layout.dependant_starts[term + 1]):
            if self.inside[self.layout.dependants[i]]:
                return False
        return self.inside[term]

    cdef void test_terms(self) noexcept nogil:
        """The F statistic and df of each term given the others.

        In a perfect fit the residual variance is taken as that of rounding, and a term that
        explains no more than rounding has F = 0.
        """
        cdef Py_ssize_t position, term
        cdef double floor = self.factor.ssr_floor, square
        cdef double precision = (self.factor.nobs - self.factor.rank) / max(self.factor.ssr, floor)
        self.df[:] = 0
        self.fvalues[:] = 0
        for position in range(self.factor.rank):
            term = self.model.owners[position]
            if term >= self.n_forced:
                self.df[term] += 1
                square = self.factor.coef[position] * self.factor.coef[position]
                self.fvalues[term] = square / self.factor.variance[position]
        for term in range(self.n_forced, self.layout.n_terms):
            if self.df[term] > 1 or (self.df[term] and self.model.n_aliased):
                self.df[term] = self.model.lose(term)
                self.fvalues[term] = self.model.lost_square
            if self.fvalues[term] <= floor:
                self.fvalues[term] = 0
            else:
                self.fvalues[term] *= precision / self.df[term]

    cdef Py_ssize_t weakest(self) noexcept nogil:
        """The free term with the largest p-value. Single columns need only their F to compare."""
        cdef Py_ssize_t term, weakest = -1
        cdef double surprisal, least = INFINITY, least_single = INFINITY
        cdef double df_resid = self.factor.nobs - self.factor.rank
        self.test_terms()
        for term in range(self.layout.n_terms - 1, self.n_forced - 1, -1):
            if not self.is_free(term):
                continue
            if self.df[term] == 1:
                if self.fvalues[term] >= least_single:
                    continue
                least_single = self.fvalues[term]
            surprisal = f_surprisal(self.fvalues[term], self.df[term], df_resid)
            if weakest < 0 or surprisal < least * (1 - TIE):
                weakest, least = term, surprisal
        return weakest

    cdef bint holds_just(self, const Py_ssize_t* terms, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            if not self.inside[self.n_forced + terms[i]]:
                return False
        return True

    cdef Py_ssize_t eliminate(
        self, Py_ssize_t size, const Py_ssize_t* previous,
        Py_ssize_t* order, double[:, :, ::1] tests, Py_ssize_t chain,
    ) except -1 nogil:
        """Fill a chain from its end. Return the length of the part that `previous` has too."""
        cdef Py_ssize_t term, step, width, left = size
        cdef double fvalue, df_resid
        self.enter_up_to(self.n_forced + size)
        while left and (left == size or previous == NULL or not self.holds_just(previous, left)):
            term = self.weakest()
            left -= 1
            order[left] = step = term - self.n_forced
            fvalue = self.fvalues[term] / self.inflations[step]
            df_resid = min(self.factor.nobs - self.factor.rank, self.df_caps[step])
            tests[SURPRISAL, chain, left] = f_surprisal(fvalue, self.df[term], df_resid)
            tests[FVALUE, chain, left], tests[DF, chain, left] = fvalue, self.df[term]
            tests[RANK, chain, left] = self.factor.rank
            if self.factor.ssr > self.factor.ssr_floor:
                tests[SSR, chain, left] = self.factor.ssr
            self.model.drop(term)
            self.inside[term] = False
            width = self.df[term] + self.model.n_aliased + self.layout.widest
            poll(&self.unreported, 20.0 * width * self.factor.height * self.factor.rank, 0)
        return left


def backward_chains(
    Layout layout, Rows rows, Py_ssize_t nobs, Py_ssize_t n_forced, inflations, df_caps,
    const Py_ssize_t[::1] sizes,
):
    """A row for each of the consecutive `sizes`: the steps, strongest first and padded with -1;
    their surprisals, inflated F statistics and df; and the rank and the SSR of each leading part,
    which is 0 for a perfect fit. The layout's terms are the forced ones, then the path.
    """
    steps = np.full((sizes.shape[0], len(inflations)), -1, np.intp)
    recorded = np.zeros((N_RECORDED, *steps.shape))
    cdef Py_ssize_t[:, ::1] order = steps
    cdef double[:, :, ::1] tests = recorded
    cdef Py_ssize_t i, j, kind, shared
    cdef Elimination elimination
    for i in range(sizes.shape[0]):
        # Only the last fit can be perfect, and telling so needs a factor free of earlier removals.
        if i == 0 or i == sizes.shape[0] - 1:
            elimination = Elimination(layout, rows, nobs, n_forced, inflations, df_caps)
        with nogil:
            shared = elimination.eliminate(
                sizes[i], &order[i - 1, 0] if i else NULL, &order[i, 0], tests, i
            )
            for j in range(shared):
                order[i, j] = order[i - 1, j]
                for kind in range(N_RECORDED):
                    tests[kind, i, j] = tests[kind, i - 1, j]
    return (steps, *recorded)
