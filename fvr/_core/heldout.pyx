"""F tests of each split's path on its held-out rows.

What is computed. At each size, each term's F statistic given the others. For a single column it
is b^2 / (s^2 v), with b its coefficient and v its diagonal entry of inv(X'X). Both are updated
as the factorisation grows, so all sizes together cost O(K^3).

Invariant. A statistic from cross-products has a relative error under TESTING_ACCURACY, by the
bounds of factor.pyx. Otherwise its split is marked `unreliable`, and is tested again by QR.

Reference. Seber and Lee, Linear Regression Analysis, 2nd ed., chapter 4.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memset

from .blas cimport add_cross_products
from .factor cimport CholeskyFactor, Factor, QRFactor
from .layout cimport Layout
from .model cimport Model
from .rows cimport CHUNK, Rows
from .watch cimport poll

cdef double TESTING_ACCURACY = 1e-9


cdef class HeldOutTests:
    """The tests of a batch of splits, filled in by the `from_` methods.

    By split and size: `fvalues`, `df` and `df_resid` test the term that entered last, and
    `last_above` tells if its F is under `critical(df, df_resid)`. Of all terms in the model,
    `above` counts those for which that holds, and `untested` those that have no test.
    `unreliable` marks the splits that need `from_matrix`.
    """

    cdef readonly object fvalues, df, df_resid, last_above, above, untested, unreliable
    cdef double[:, ::1] f_view
    cdef Py_ssize_t[:, :, ::1] counts
    cdef unsigned char[::1] risk_view

    cdef Layout layout
    cdef const Py_ssize_t[:, ::1] orders
    cdef const Py_ssize_t[::1] nobs
    cdef Py_ssize_t capacity, critical_nobs
    cdef object critical
    cdef double[:, ::1] critical_values  # by df and rank, for `critical_nobs` rows

    # The present split's columns in order of entry, and the square block of their products.
    cdef Py_ssize_t[::1] columns, first_kept
    cdef Py_ssize_t width, hidden_df
    cdef bint all_single  # whether each step so far has added one degree of freedom
    cdef double[::1] offsets, squares
    cdef double[:, ::1] gram
    cdef double unreported

    def __init__(self, Layout layout, orders, nobs, critical):
        self.layout, self.orders, self.nobs, self.critical = layout, orders, nobs, critical
        self.f_view = self.fvalues = np.full(orders.shape, np.nan)
        self.counts = counts = np.zeros((5, *orders.shape), np.intp)
        self.df, self.df_resid, self.above, self.untested, self.last_above = counts
        self.unreliable = np.zeros(len(orders), bool)
        self.risk_view = self.unreliable.view(np.uint8)
        self.capacity = layout.capacity(orders.shape[1])
        self.critical_values = np.empty((layout.widest + 1, self.capacity + 1))
        self.critical_nobs = -1
        self.columns = np.empty(self.capacity + 1, np.intp)
        self.first_kept = np.empty(orders.shape[1] + 1, np.intp)
        self.offsets, self.squares = np.empty((2, self.capacity + 1))
        self.gram = np.empty((self.capacity + 1, self.capacity + 1))

    def from_cross_products(self, const double[:, :, ::1] training, const double[:, ::1] total):
        """Test on all rows that are not training rows."""
        cdef Model model = self.cholesky_model(2 * np.max(self.nobs))
        cdef Py_ssize_t split, i, j, a, b, entry, stride = total.shape[1]
        cdef const Py_ssize_t* columns = &self.columns[0]
        cdef const double* whole = &total[0, 0]
        cdef const double* part
        cdef double* row
        with nogil:
            for split in range(self.orders.shape[0]):
                if self.nobs[split] == 0:
                    continue
                self.list_columns(split)
                part = &training[split, 0, 0]
                for i in range(self.width):
                    a, row = columns[i], &self.gram[i, 0]
                    self.squares[i] = total[a, a]
                    for j in range(i + 1):
                        b = columns[j]
                        entry = max(a, b) * (stride - 1) + a + b
                        row[j] = whole[entry] - part[entry]
                self.test_gram(model, split)

    def from_rows(self, Rows rows, const unsigned char[:, ::1] held_out):
        """Test on the rows that `held_out` marks for each split."""
        cdef Model model = self.cholesky_model(np.max(self.nobs))
        cdef Py_ssize_t[::1] members = np.empty(CHUNK, np.intp)
        cdef double[::1] chunk = np.empty(CHUNK * (self.capacity + 1))
        cdef Py_ssize_t split, i, height, stride = self.gram.shape[1]
        with nogil:
            for split in range(self.orders.shape[0]):
                if self.nobs[split] == 0:
                    continue
                self.list_columns(split)
                memset(&self.gram[0, 0], 0, self.width * stride * sizeof(double))
                height = 0
                for i in range(rows.n_rows):
                    members[height] = i
                    height += held_out[split, i]
                    if height == CHUNK or i == rows.n_rows - 1:
                        rows.gather_block(
                            &members[0], height, &self.columns[0], self.width,
                            &chunk[0], self.width, 1,
                        )
                        add_cross_products(
                            height, self.width, &chunk[0], 1, &self.gram[0, 0], stride
                        )
                        poll(&self.unreported, height * self.width * (self.width + 100.0), 0)
                        height = 0
                for i in range(self.width):
                    self.squares[i] = self.gram[i, i]
                self.test_gram(model, split)

    def columns_of(self, Py_ssize_t split):
        """The columns that `from_matrix` needs for a split."""
        self.list_columns(split)
        return np.array(self.columns[:self.width])

    def from_matrix(self, Py_ssize_t split, matrix):
        """Test one split by QR, given any matrix with the held-out products of `columns_of`."""
        self.list_columns(split)
        cdef Factor factor = QRFactor(
            self.layout, self.width, Rows(matrix), np.arange(len(matrix)), self.nobs[split]
        )
        factor.offsets = self.offsets
        cdef Model model = Model(factor, self.width, self.layout.widest)
        with nogil:
            self.risk_view[split] = not self.test_path(model, split)

    cdef Model cholesky_model(self, Py_ssize_t n_summed):
        cdef Factor factor = CholeskyFactor(
            self.layout, self.capacity, self.capacity + 1, n_summed, TESTING_ACCURACY, True
        )
        factor.offsets = self.offsets
        return Model(factor, self.capacity, self.layout.widest)

    cdef Py_ssize_t term_at(self, Py_ssize_t split, Py_ssize_t step) noexcept nogil:
        """The term of a step; the forced terms come before step 0."""
        if step < 0:
            return self.layout.forced[self.layout.forced.shape[0] + step]
        return self.orders[split, step]

    cdef void list_columns(self, Py_ssize_t split) noexcept nogil:
        cdef Py_ssize_t step, term, j
        self.columns[0], self.width = 0, 1
        for step in range(-self.layout.forced.shape[0], self.orders.shape[1]):
            term = self.term_at(split, step)
            if term < 0:
                break
            for j in range(self.layout.starts[term], self.layout.starts[term + 1]):
                self.columns[self.width] = j
                self.width += 1
        self.columns[self.width] = self.layout.n_columns - 1
        self.width += 1
        for j in range(self.width):
            self.offsets[j] = self.layout.offsets[self.columns[j]]

    cdef int test_gram(self, Model model, Py_ssize_t split) except -1 nogil:
        (<CholeskyFactor>model.factor).reset(
            &self.gram[0, 0], self.gram.shape[1], self.width, &self.squares[0], self.nobs[split]
        )
        self.risk_view[split] = not self.test_path(model, split)
        return 0

    cdef bint test_path(self, Model model, Py_ssize_t split) except -1 nogil:
        """Enter the terms in order and test at each size. Return False if digits run out."""
        cdef Py_ssize_t step, term, last, first = 1, above = 0, untested = 0
        if self.critical_nobs != self.nobs[split]:
            self.critical_nobs = self.nobs[split]
            self.critical_values[:, :] = NAN
        model.clear()
        self.all_single, self.hidden_df = True, 0
        if model.enter(-1, 0, self.layout.intercept) < 0:
            return False
        for step in range(-self.layout.forced.shape[0], self.orders.shape[1]):
            term = self.term_at(split, step)
            if term < 0:
                untested += 1
            else:
                last = first + self.layout.starts[term + 1] - self.layout.starts[term]
                self.first_kept[max(step, 0)] = model.factor.rank
                if model.enter(term, first, last) < 0 or not model.factor.is_accurate():
                    return False
                first = last
                if self.layout.hidden(term):
                    self.hidden_df, self.critical_nobs = self.layout.hidden(term), -1
                    self.critical_values[:, :] = NAN
                if step < 0:
                    continue
                self.first_kept[step + 1] = model.factor.rank
                self.all_single &= self.first_kept[step + 1] - self.first_kept[step] == 1
                self.all_single &= not self.layout.hidden(term)
                self.test_size(model, split, step, &above, &untested)
                poll(&self.unreported, 20.0 * self.width * self.width * self.layout.widest, 0)
            self.counts[2, split, step] = above
            self.counts[3, split, step] = untested
        return True

    cdef int test_size(
        self, Model model, Py_ssize_t split, Py_ssize_t last_step,
        Py_ssize_t* above, Py_ssize_t* untested,
    ) except -1 nogil:
        """Test each term so far given all the others."""
        cdef Py_ssize_t step, position, hidden, df = 0, first_step = 0, rank = model.factor.rank
        cdef Py_ssize_t df_resid = model.factor.nobs - rank - self.hidden_df, count = 0, missing = 0
        cdef double square, bar, fvalue = NAN, floor = model.factor.ssr_floor
        cdef double precision = df_resid / model.factor.ssr
        cdef const double* coef = &model.factor.coef[0]
        cdef const double* variance = &model.factor.variance[0]
        cdef bint is_above = False, regular = df_resid > 0 and model.factor.ssr > floor
        if regular and self.all_single and model.n_aliased == 0:  # the usual case, without branches
            bar, first_step = self.critical_value(1, rank, df_resid) / precision, last_step
            for position in range(self.first_kept[0], rank - 1):
                count += coef[position] * coef[position] < bar * variance[position]
        for step in range(first_step, last_step + 1):
            position = self.first_kept[step]
            df = self.first_kept[step + 1] - position
            hidden = self.layout.hidden(self.orders[split, step])
            if df == 1 and model.n_aliased == 0 and not hidden:
                square = coef[position] * coef[position] / variance[position]
            else:
                df = model.lose(self.orders[split, step]) + hidden
                square = model.lost_square / max(df, 1)
            if df == 0 or df_resid == 0:
                fvalue = NAN
            elif regular:
                fvalue = square * precision
            else:
                fvalue = INFINITY if square > floor else NAN
            is_above = not isnan(fvalue) and fvalue < self.critical_value(df, rank, df_resid)
            count += is_above
            missing += isnan(fvalue) != 0
        above[0], untested[0] = count, missing
        self.f_view[split, last_step] = fvalue
        self.counts[0, split, last_step] = df
        self.counts[1, split, last_step] = df_resid
        self.counts[4, split, last_step] = is_above
        return 0

    cdef inline double critical_value(
        self, Py_ssize_t df, Py_ssize_t rank, Py_ssize_t df_resid
    ) except -1 nogil:
        if df >= self.critical_values.shape[0]:  # with hidden columns
            with gil:
                return self.critical(df, df_resid)
        if isnan(self.critical_values[df, rank]):
            with gil:
                self.critical_values[df, rank] = self.critical(df, df_resid)
        return self.critical_values[df, rank]
