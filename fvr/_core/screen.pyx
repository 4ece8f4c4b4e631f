"""Find the best term to add.

What is computed. The open term of least cost, where a fit with df more columns costs
SSR exp(rate (df - 1)) + price (df - 1). That orders terms as AIC does, with rate = 2 / n, or as
Mallows' Cp does. A term's gain is the present SSR less its cost.

Invariant. Let r_j be the residual of column j on the directions absorbed so far. Then
`residual_squares[j]` is r_j'r_j to within square_error[j] * square_error_scale, and `cross[j]` is
r_j'y to within cross_error[j] * cross_error_scale. Whoever feeds the screen sets those four.
Absorbing a unit direction q subtracts (q'x_j)^2 and (q'x_j)(q'y): the downdating of column norms
in QR with pivoting, which cancels when x_j is nearly in the model's span.

So the sums only screen, by interval arithmetic. With s and c for the two sums, and ds and dc for
their errors, a single column's gain lies between (|c| - dc)^2 / (s + ds) and
(|c| + dc)^2 / (s - ds). A block's fall in SSR is c' inv(S) c. With b = inv(S) c, its error is to
first order 2 b'dc + b'dS b, which is at most 2 sum |b_i| dc_i + df sum b_i^2 ds_i. A term whose
pivots may be lost in their errors gets the whole real line.

Every term whose upper bound reaches the greatest lower bound is a contender. A lone contender
that surely adds rank wins. Otherwise each is fitted on the factorisation, so cancellation costs
time and never changes the choice.

References. Miller, Subset Selection in Regression, 2nd ed., chapter 3. Drmac and Bujanovic (2008),
ACM Trans. Math. Software 35, on the failure of downdated norms.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, sqrt

from .blas cimport dot
from .factor cimport ADDS_RANK, ALIASED, Factor, Verdict
from .layout cimport Layout
from .vectors cimport bound_gains, count_under, greatest_gain, greatest_two, subtract_direction
from .watch cimport poll

# Cross-products may call a tie only if the SSRs are known to this relative error.
cdef double TIE_ACCURACY = 1e-11

cdef enum:
    FIRST_TERMS = 64


cdef class Screen:
    def __init__(self, Layout layout, Factor factor, Screen sibling=None):
        """Screens that take turns in one thread can share a `sibling`'s scratch space."""
        cdef double[:, ::1] vectors = np.zeros((4, layout.n_columns))
        self.residual_squares, self.cross = vectors[0], vectors[1]
        self.cross_error, self.square_error = vectors[2], vectors[3]
        self.layout, self.factor, self.fits_allowed = layout, factor, INFINITY
        self.open = np.zeros(layout.n_terms, np.uint8)
        self.dead = np.zeros(layout.n_columns, np.uint8)
        if sibling is None:
            self.contenders = np.empty(layout.n_terms, np.intp)
            self.bounds, self.max_gain = np.empty(layout.n_terms), np.empty(layout.n_columns)
            self.block = np.empty((layout.widest, layout.widest))
            self.solution = np.empty(layout.widest)
        else:
            self.contenders, self.bounds = sibling.contenders, sibling.bounds
            self.max_gain, self.block = sibling.max_gain, sibling.block
            self.solution = sibling.solution

    cdef void absorb(self, const double* row, double effect, double sign) noexcept nogil:
        """Take a direction's products with all columns out of the sums, or back in (sign -1)."""
        cdef Py_ssize_t j
        subtract_direction(
            self.layout.n_columns, row, effect, sign, &self.residual_squares[0], &self.cross[0]
        )
        for j in range(self.pairs.shape[0]):
            self.pairs[j] -= sign * row[self.layout.pair_rows[j]] * row[self.layout.pair_columns[j]]

    cdef double cost(self, double ssr, Py_ssize_t df) noexcept nogil:
        """The criterion on the scale of the SSR that one more column would have to reach."""
        return ssr if df == 1 else ssr * exp(self.rate * (df - 1)) + self.price * (df - 1)

    cdef Py_ssize_t best(self) except -3 nogil:
        """The open term of least cost, NO_TERM or UNSURE_TERM. The earliest wins a tie."""
        cdef Py_ssize_t count = self.shortlist()
        if count == 1 and self.bounds[0] < INFINITY:
            return self.contenders[0]
        return self.decide(count)

    cdef Py_ssize_t shortlist(self) noexcept nogil:
        """List the terms whose gain, the present SSR less their cost, may be the greatest."""
        cdef const Py_ssize_t* starts = &self.layout.starts[0]
        cdef const unsigned char* is_open = &self.open[0]
        cdef double* max_gain = &self.max_gain[0]
        cdef const Py_ssize_t* run_lengths = &self.layout.run_lengths[0]
        cdef Py_ssize_t j, term = -1, count = 0, kept = 0
        cdef Bounds gain
        if not self.has_max_gain:
            bound_gains(
                self.layout.n_columns, &self.cross[0], &self.cross_error[0], self.cross_error_scale,
                &self.residual_squares[0], &self.square_error[0], self.square_error_scale, max_gain,
            )
        self.has_max_gain = False
        # A gain that one of the first terms surely reaches spares most others a closer look.
        cdef Py_ssize_t n_first = min(run_lengths[0], <Py_ssize_t>FIRST_TERMS)
        cdef double runner_up, cutoff = -INFINITY
        cdef Py_ssize_t leader = greatest_two(n_first, max_gain + starts[0], is_open, &runner_up)
        if leader >= 0:
            gain = self.bound_column(starts[leader])
            cutoff = gain.low
            if n_first == self.layout.n_terms and runner_up < cutoff:
                self.contenders[0], self.bounds[0] = leader, gain.high
                return 1
        while term + 1 < self.layout.n_terms:
            term += 1
            if term % 32 == 0 and run_lengths[term] > 32:
                term += count_under(run_lengths[term] - 1, max_gain + starts[term], cutoff)
            j = starts[term]
            if run_lengths[term]:
                if (max_gain[j] < cutoff) | (not is_open[term]):
                    continue
                gain = self.bound_column(j)
            elif is_open[term]:
                gain = self.bound_block(term)
            else:
                continue
            cutoff = max(cutoff, gain.low)
            if gain.high >= cutoff:
                self.contenders[count], self.bounds[count] = term, gain.high
                count += 1
        for j in range(count):
            if self.bounds[j] >= cutoff:
                self.contenders[kept], self.bounds[kept] = self.contenders[j], self.bounds[j]
                kept += 1
        return kept

    cdef Bounds bound_column(self, Py_ssize_t j) noexcept nogil:
        cdef double square = self.residual_squares[j]
        cdef double square_error = self.square_error[j] * self.square_error_scale
        if not self.surely_adds_rank(j, square - square_error):
            return Bounds(-INFINITY, INFINITY)
        cdef double cross_error = self.cross_error[j] * self.cross_error_scale
        cdef double high = greatest_gain(self.cross[j], cross_error, square, square_error)
        cdef double least = max(fabs(self.cross[j]) - cross_error, 0.0)
        return Bounds(min(least * (least / (square + square_error)), high), high)

    cdef bint surely_adds_rank(self, Py_ssize_t column, double square) noexcept nogil:
        """Whether a residual of this square has twice the norm that the rank rule asks for."""
        cdef double tol = self.layout.tol, cross_error = self.cross_error[column]
        return square > 4 * max(tol * tol * self.squares[column], cross_error * cross_error)

    cdef Bounds bound_block(self, Py_ssize_t term) noexcept nogil:
        """Bounds on the gain of a term of several columns, by Cholesky on its own block."""
        cdef Py_ssize_t first = self.layout.starts[term]
        cdef Py_ssize_t width = self.layout.starts[term + 1] - first
        cdef Py_ssize_t i, j, inner, df = 0, pair = self.layout.pair_starts[term]
        cdef double* row
        cdef double* earlier
        cdef double* solution = &self.solution[0]
        cdef double value, square, effect, fall = 0, from_cross = 0, from_squares = 0
        # The diagonal holds reciprocals, and zero for a dead column.
        for i in range(width):
            row = &self.block[i, 0]
            square, effect = self.residual_squares[first + i], self.cross[first + i]
            for j in range(i):
                earlier = &self.block[j, 0]
                value = self.pairs[pair + j]
                if j > 16:
                    value -= dot(j, row, earlier)
                else:
                    for inner in range(j):
                        value -= row[inner] * earlier[inner]
                row[j] = value * earlier[j]
                square -= row[j] * row[j]
                effect -= row[j] * solution[j]
            pair += i
            row[i] = 0
            if not self.dead[first + i]:
                # Elimination magnifies the errors of the block's entries; 1000 width allows for it.
                value = 1000 * width * self.square_error[first + i] * self.square_error_scale
                if not self.surely_adds_rank(first + i, square - value):
                    return Bounds(-INFINITY, INFINITY)
                row[i] = 1 / sqrt(square)
                df += 1
            solution[i] = effect * row[i]
            fall += solution[i] * solution[i]
        if df == 0 or self.factor.rank + df > self.max_rank:
            return Bounds(-INFINITY, INFINITY)
        for i in range(width - 1, -1, -1):
            row = &self.block[i, 0]
            solution[i] *= row[i]
            for j in range(i):
                solution[j] -= row[j] * solution[i]
            from_cross += fabs(solution[i]) * self.cross_error[first + i]
            from_squares += solution[i] * solution[i] * self.square_error[first + i]
        cdef double ssr = self.factor.ssr
        cdef double error = (
            2 * from_cross * self.cross_error_scale + df * from_squares * self.square_error_scale
        )
        error += 1e-15 * ssr  # the rounding of the cost itself
        df += self.layout.hidden(term)
        return Bounds(
            ssr - self.cost(ssr - fall + error, df), ssr - self.cost(ssr - fall - error, df)
        )

    cdef Py_ssize_t decide(self, Py_ssize_t count) except -3 nogil:
        """Fit each contender, and take the first whose cost may be the least.

        Overlapping costs are a tie if they are known to TIE_ACCURACY, or if no finer screen could
        tell them apart. Otherwise the answer is UNSURE_TERM, as it is past `fits_allowed`.
        """
        cdef Py_ssize_t i, df, winner = NO_TERM
        cdef double ssr, error, cutoff = INFINITY
        cdef bint resolved = True
        for i in range(count):
            self.factor.mark()
            df = self.enter(self.contenders[i])
            ssr, error = self.factor.ssr, self.factor.ssr_error
            self.factor.roll_back()
            if df == UNSURE_TERM:
                return UNSURE_TERM
            self.bounds[i] = INFINITY
            self.fits_allowed -= df
            if self.fits_allowed < 0:
                return UNSURE_TERM
            if df > 0:
                df += self.layout.hidden(self.contenders[i])
                self.bounds[i] = self.cost(ssr - error, df)
                cutoff = min(cutoff, self.cost(ssr + error, df))
                resolved = resolved and (self.bounds[i] > cutoff or error <= TIE_ACCURACY * ssr)
            poll(&self.unreported, 40.0 * self.factor.nobs * (self.factor.rank + 10), 0)
        for i in range(count):
            if self.bounds[i] <= cutoff and self.bounds[i] < INFINITY:
                if winner == NO_TERM:
                    winner = self.contenders[i]
                elif not (resolved or self.is_finest):
                    return UNSURE_TERM
        return winner

    cdef Py_ssize_t enter(self, Py_ssize_t term) noexcept nogil:
        """Add a term to the marked factor and return its df, or UNSURE_TERM.

        A term that adds no rank, or more than there is room for, is closed and has df 0.
        """
        cdef Py_ssize_t first = self.layout.starts[term], last = self.layout.starts[term + 1]
        cdef Py_ssize_t column, df = 0
        cdef Verdict verdict
        for column in range(first, last):
            if self.dead[column]:
                continue
            verdict = self.factor.project(column)
            if verdict == ALIASED:
                self.dead[column] = True
            elif verdict != ADDS_RANK:
                return UNSURE_TERM
            elif self.factor.rank >= self.max_rank:
                self.factor.roll_back()
                self.lacked_df, df = True, 0
                break
            else:
                if self.remeasures and last - first == 1:
                    # The downdates start afresh from this exact square, and so does their error.
                    self.residual_squares[column] = self.factor.pivot_square
                    self.square_error[column] = (
                        4 * self.cross_error[column] * sqrt(self.factor.pivot_square)
                    )
                self.factor.accept(column)
                df += 1
        if df == 0:
            self.open[term] = False
        return df
