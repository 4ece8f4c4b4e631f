"""One model whose terms are added and dropped by updating its factorisation.

What is computed. The least-squares fit of `terms`, and the change that any one move would make.

Invariant. The kept columns are independent by the rank rule, and span all columns of `terms`.
After a drop, columns that were aliased are therefore tried again.

Reference. Golub and Van Loan, Matrix Computations, 4th ed., section 6.5.
"""

import numpy as np

from libc.string cimport memcpy

from .factor cimport ADDS_RANK, QRFactor
from .layout cimport Layout
from .lockstep cimport RowScreen, measure_columns
from .model cimport Model
from .rows cimport Rows
from .watch cimport poll


cdef class Subset:
    """Least squares on a changing set of terms, starting from the intercept alone or nothing.

    `rows` may be any matrix with the cross-products of the `nobs` observations.
    """

    cdef Layout layout
    cdef Rows rows
    cdef QRFactor factor
    cdef Model model
    cdef RowScreen screen
    cdef double[::1] vector, products
    cdef double unreported
    cdef readonly list terms

    def __init__(self, Layout layout, Rows rows, Py_ssize_t nobs):
        self.layout, self.rows, self.terms = layout, rows, []
        self.factor = QRFactor(layout, layout.n_columns, rows, np.arange(rows.n_rows), nobs)
        self.model = Model(self.factor, layout.n_columns, layout.widest)
        self.model.enter(-1, 0, layout.intercept)

    @property
    def rank(self):
        return self.factor.rank

    @property
    def ssr(self):
        return self.factor.ssr

    @property
    def ssr_floor(self):
        """The sum of squares that rounding alone leaves in a perfect fit."""
        return self.factor.ssr_floor

    @property
    def columns(self):
        """The columns that add rank, in the order of `coef`, `effects` and `basis`."""
        return np.array(self.factor.columns[:self.factor.rank])

    @property
    def coef(self):
        return np.array(self.factor.coef[:self.factor.rank])

    @property
    def effects(self):
        return np.array(self.factor.effects[:self.factor.rank])

    @property
    def basis(self):
        """Q', with one row for each kept column."""
        return np.array(self.factor.basis[:self.factor.rank])

    @property
    def inverse(self):
        """The inverse of R."""
        return np.array(self.factor.inverse[:self.factor.rank, :self.factor.rank]).T

    @property
    def residual(self):
        return np.array(self.factor.residual)

    def spans(self, Py_ssize_t column):
        """Whether a column lies in the model's span."""
        return self.factor.project(column) != ADDS_RANK

    def add(self, Py_ssize_t term):
        """Add a term, and return the rank that it adds."""
        cdef Py_ssize_t df
        with nogil:
            df = self.enter(term)
        self.terms.append(term)
        return df

    def add_each(self, Py_ssize_t first, Py_ssize_t last):
        """Add a range of terms. Return, for the fit before and after each, its coefficients, and
        its rank, SSR, `ssr_floor` and whether it spans the ones.
        """
        coefs = np.zeros((last - first + 1, self.factor.coef.shape[0]))
        states = np.empty((4, last - first + 1))
        cdef double[:, ::1] coef_view = coefs, view = states
        cdef Py_ssize_t size
        with nogil:
            for size in range(last - first + 1):
                if size:
                    self.enter(first + size - 1)
                memcpy(&coef_view[size, 0], &self.factor.coef[0], self.factor.rank * sizeof(double))
                view[0, size], view[1, size] = self.factor.rank, self.factor.ssr
                view[2, size] = self.factor.ssr_floor
                view[3, size] = self.layout.intercept or self.factor.project(0) != ADDS_RANK
                poll(&self.unreported, 20.0 * self.factor.height * self.factor.rank, 0)
        self.terms.extend(range(first, last))
        return coefs, states[0].astype(np.intp), states[1], states[2], states[3] == 1

    cdef Py_ssize_t enter(self, Py_ssize_t term) noexcept nogil:
        return self.model.enter(term, self.layout.starts[term], self.layout.starts[term + 1])

    def drop(self, Py_ssize_t term):
        """Remove a term. Columns that it had aliased take its place."""
        cdef Py_ssize_t position, other, column
        self.terms.remove(term)
        self.catch_up()
        cdef bint screening = self.screen is not None
        with nogil:
            for position in range(self.factor.rank - 1, -1, -1):
                if self.model.owners[position] != term:
                    continue
                self.model.remove(position)
                if screening:
                    self.restore_direction()
            self.factor.invert()
        self.model.clear()
        cdef unsigned char[::1] kept = np.zeros(self.layout.n_columns, np.uint8)
        for position in range(self.factor.rank):
            kept[self.factor.columns[position]] = True
        for other in self.terms:
            for column in range(self.layout.starts[other], self.layout.starts[other + 1]):
                if not kept[column]:
                    self.model.enter(other, column, column + 1)

    def score_add(self, Py_ssize_t term):
        """The rank that a term would add, the fall in SSR, and the SSR with it."""
        cdef Py_ssize_t i, df, n_aliased = self.model.n_aliased
        cdef double ssr, fall = 0
        with nogil:
            self.factor.mark()
            df = self.enter(term)
            ssr = self.factor.ssr
            for i in range(self.factor.rank - df, self.factor.rank):
                fall += self.factor.effects[i] * self.factor.effects[i]
            self.factor.roll_back()
            self.model.n_aliased = n_aliased
        return df, fall, ssr

    def score_drops(self, const Py_ssize_t[::1] terms):
        """For each term, the rank that would go with it and the rise in SSR."""
        df, rises = np.empty(terms.shape[0], np.intp), np.empty(terms.shape[0])
        cdef Py_ssize_t[::1] df_view = df
        cdef double[::1] rise_view = rises
        cdef Py_ssize_t i
        with nogil:
            for i in range(terms.shape[0]):
                df_view[i] = self.model.lose(terms[i])
                rise_view[i] = self.model.lost_square
        return df, rises

    def lost_directions(self, Py_ssize_t term):
        """An orthonormal basis of what only this term spans, in the coordinates of Q."""
        cdef Py_ssize_t df = self.model.lose(term)
        return np.array(self.model.lost[:df, :self.factor.rank])

    def best_add(self, eligible, double rate, double price, Py_ssize_t max_rank):
        """The eligible term with the least SSR * exp(rate * df) + price * df, or -1.

        Only terms that add rank, and keep the rank within `max_rank`, compete.
        """
        if self.screen is None:
            self.screen = RowScreen(self.layout, self.factor)
            measure_columns(self.layout, self.rows, [self.screen])
            self.vector = np.empty(self.rows.n_rows)
            self.products = np.empty(self.rows.n_columns)
        if self.factor.rank >= max_rank:
            return -1
        self.catch_up()
        self.screen.open = np.array(eligible, np.uint8)
        self.screen.rate, self.screen.price, self.screen.max_rank = rate, price, max_rank
        cdef Py_ssize_t term
        with nogil:
            term = self.screen.decide(self.screen.shortlist())
        return term

    cdef void catch_up(self) noexcept:
        if self.screen is not None:
            with nogil:
                while self.screen.request(&self.vector[0]):
                    self.take_products()
                    self.screen.receive(&self.products[0])

    cdef void restore_direction(self) noexcept nogil:
        """Put the direction just removed back into the screen's sums."""
        self.screen.absorbed = self.factor.rank
        self.screen.spread(&self.factor.basis[self.factor.rank, 0], &self.vector[0])
        self.take_products()
        self.screen.standardise(&self.products[0])
        self.screen.absorb(&self.products[0], 0, -1)
        self.screen.has_cross = False
        self.screen.dead[:] = False
        self.screen.reset_bounds()

    cdef void take_products(self) noexcept nogil:
        self.rows.multiply_stored(1, &self.vector[0], &self.products[0])
