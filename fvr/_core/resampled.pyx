"""Count the resamples whose F statistic reaches the observed one, for each term at each size.

What is computed. A resample P shuffles the rows or flips their signs. It is applied to the residual
e of the model without the tested term, and F* follows from f = Q'Pe: the term's new square is that
of f along its lost directions, and the new SSR is |e|^2 - |f|^2. Every such e is the model's
residual plus a combination c of the term's rows of inv(R), in the coordinates of the path's Q. So
one product M = Q'P[Q, r] serves all tests. M times each residual, and times each row of inv(R),
is updated from size to size, which makes a test cost O(rank) for each resample.

Invariant. Those sums are in single precision, for LANES resamples at once, and only screen. With
|e| = 1, each entry of f is off by `unit_error` times the size of what cancels in e, which is
a generous first order estimate. A comparison that this could turn is made again from the rows, in
double precision.

Reference. Freedman and Lane (1983), Journal of Business and Economic Statistics 1.
"""

import numpy as np

from libc.float cimport DBL_EPSILON, FLT_EPSILON, FLT_MIN
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_multiple, add_rows, dot, dot_rows
from .factor cimport QRFactor
from .instructions cimport aligned
from .lanes cimport LANES, combine_singles, count_lanes, square_lanes, sum_lanes, weigh_lanes
from .layout cimport Layout
from .model cimport Model
from .rows cimport CHUNK, Rows
from .watch cimport poll

cdef double SAME = 1e-9  # the relative difference of two F statistics that count as equal
cdef double ZERO_SHARE = 1e-12  # of the SSR; in a nearly perfect fit rounding may exceed it

AT_ONCE = LANES

ctypedef struct Screening:  # of one test, with |e| = 1
    float ssr, root_ssr, square, margin
cdef object SCREENING = np.dtype([(n, np.float32) for n in ("ssr", "root_ssr", "square", "margin")])


cdef class ResampledTests:
    """Tests of the terms of `layout` after the `n_forced` first, on all of `rows`.

    By size and step: `df` is that of a test which needs resamples, `counts` is how many of those
    given so far reach its F. `known` is the p-value of any other test, or NaN if there is none.
    """

    cdef readonly object df, counts, known
    cdef Py_ssize_t[:, ::1] df_view, count_view
    cdef QRFactor factor
    cdef Py_ssize_t[::1] ranks  # by size, from 0
    cdef double[::1] ssr
    cdef double[:, ::1] squares  # by size and step: the rise in SSR without the term
    # Of each test in turn, over the term's rows of inv(R): c, then each lost direction.
    cdef double[::1] combinations

    cdef double unreported
    cdef Screening[:, ::1] screenings  # by size and step
    cdef float[:, ::1] inverse  # the rows of inv(R), of unit length
    cdef float[::1] weights  # `combinations`, for those rows and with |e| = 1
    # By column, entry and lane: M, and its products with the residuals and the rows of `inverse`.
    cdef float[:, ::1] products, with_residuals, with_inverse
    cdef float[::1] fitted
    cdef float[:, ::1] by_lane
    cdef double[:, ::1] exact

    # The resamples at hand: a permutation or signs for each.
    cdef const Py_ssize_t[:, ::1] draws
    cdef bint flips

    def __init__(self, Layout layout, Rows rows, Py_ssize_t n_forced):
        cdef Py_ssize_t n = rows.n_rows, steps = layout.n_terms - n_forced
        self.factor = QRFactor(layout, layout.n_columns, rows, np.arange(n), n)
        self.df_view = self.df = np.zeros((steps, steps), np.intp)
        self.count_view = self.counts = np.zeros((steps, steps), np.intp)
        self.known = np.full((steps, steps), np.nan)
        self.squares = np.zeros((steps, steps))
        self.ranks, self.ssr = np.empty(steps + 1, np.intp), np.empty(steps + 1)
        widths = np.minimum(np.diff(layout.starts)[n_forced:], n)
        self.combinations = np.empty(1 + (widths * (widths + 1)).cumsum().sum())
        self.observe(layout, n_forced, self.known)
        self.round_to_single(layout.widest)

    cdef int observe(self, Layout layout, Py_ssize_t n_forced, double[:, ::1] known) except -1:
        """Fit the path, and note each test."""
        cdef QRFactor factor = self.factor
        cdef Model model = Model(factor, layout.n_columns, layout.widest)
        cdef double* out = &self.combinations[0]
        cdef Py_ssize_t term, size, step, df
        with nogil:
            model.enter(-1, 0, layout.intercept)
            for term in range(n_forced):
                model.enter(term, layout.starts[term], layout.starts[term + 1])
            self.ranks[0], self.ssr[0] = factor.rank, factor.ssr
            for size in range(self.df_view.shape[0]):
                term = n_forced + size
                model.enter(term, layout.starts[term], layout.starts[term + 1])
                self.ranks[size + 1], self.ssr[size + 1] = factor.rank, factor.ssr
                for step in range((size + 1) * (factor.rank < factor.nobs)):
                    df = model.lose(n_forced + step)
                    if not df:
                        continue
                    if factor.ssr <= factor.ssr_floor:
                        if model.lost_square / df > factor.ssr_floor:
                            known[size, step] = 0
                    elif model.lost_square <= min(factor.ssr_floor, ZERO_SHARE * factor.ssr):
                        known[size, step] = 1  # F is 0 but for rounding, and every F* reaches it
                    else:
                        self.df_view[size, step], self.squares[size, step] = df, model.lost_square
                        out = self.note_combinations(model, step, df, out)
                poll(&self.unreported, 20.0 * factor.rank * factor.height * layout.widest, 0)
        return 0

    cdef double* note_combinations(
        self, Model model, Py_ssize_t step, Py_ssize_t df, double* out
    ) noexcept nogil:
        """A vector's coefficient on row j of inv(R) is its product with column j of R."""
        cdef Py_ssize_t d, j, first = self.ranks[step], width = self.ranks[step + 1] - first
        cdef double* direction
        cdef double* own
        memset(out, 0, width * sizeof(double))
        for d in range(df):
            direction, own = &model.lost[d, 0], out + (d + 1) * width
            for j in range(first, first + width):
                own[j - first] = dot(j + 1, &self.factor.triangle[j, 0], direction)
            add_multiple(width, dot(self.factor.rank, direction, &self.factor.effects[0]), own, out)
        return out + (df + 1) * width

    cdef round_to_single(self, Py_ssize_t widest):
        cdef Py_ssize_t k = self.factor.rank, n = self.factor.height
        inverse = np.triu(np.asarray(self.factor.inverse)[:k, :k].T)
        norms = np.hypot.accumulate(np.vstack([np.zeros(k), inverse.T])).copy()
        self.inverse = np.ascontiguousarray(inverse / norms[k, :, None], np.float32)
        # A rounding for each term of a sum. Those of different chunks add like a random walk.
        cdef double root_chunks = sqrt((n - 1) // CHUNK + 1)
        self.prepare_screenings(
            norms, FLT_EPSILON / 2 * (16 + 2 * k + min(n, CHUNK) / root_chunks + root_chunks)
        )
        sums = aligned((3, k + 1, k * LANES), np.float32)
        sums[:] = 0
        self.products, self.with_residuals, self.with_inverse = sums
        self.fitted = np.empty(k * LANES + 1, np.float32)
        self.exact, self.by_lane = np.empty((3, n + 1)), np.empty((widest + 1, LANES), np.float32)

    cdef prepare_screenings(self, const double[:, ::1] norms, double unit_error):
        """`norms` are those of the rows of inv(R), by rank and row."""
        cdef Py_ssize_t size, step, i, j, k, first, width, place = 0
        cdef double per_norm, ssr, square, gross, spread, weight, error, total_error
        self.screenings = np.empty(self.df.shape, SCREENING)
        self.weights = np.empty(self.combinations.shape[0], np.float32)
        for size in range(self.df_view.shape[0]):
            k = self.ranks[size + 1]
            for step in range(size + 1):
                if not self.df_view[size, step]:
                    continue
                first, width = self.ranks[step], self.ranks[step + 1] - self.ranks[step]
                per_norm = 1 / sqrt(self.ssr[size + 1] + self.squares[size, step])
                ssr = self.ssr[size + 1] * per_norm * per_norm
                square = self.squares[size, step] * per_norm * per_norm
                gross, spread = sqrt(ssr), 0
                for i in range(self.df_view[size, step] + 1):
                    for j in range(first, first + width):
                        weight = self.combinations[place] * (1 if i else per_norm)
                        self.weights[place] = weight * norms[self.factor.rank, j]
                        place += 1
                        if i:
                            spread += fabs(weight) * norms[k, j]
                        else:
                            gross += fabs(weight) * norms[k, j]
                # Where the comparison is close, the new square is at most square / ssr.
                error = unit_error * gross
                total_error = error * sqrt(k)
                self.screenings[size, step] = Screening(
                    ssr, sqrt(ssr), square,
                    error * spread * (2 * sqrt(square * ssr) + error * spread * ssr)
                    + square * (total_error * (2 + total_error) + SAME) + FLT_MIN,
                )

    @property
    def span(self):
        """[Q, r], with the path's last residual r at unit length."""
        cdef Py_ssize_t k = self.factor.rank
        residual = np.asarray(self.factor.residual) / (sqrt(self.factor.ssr) or 1)
        return np.ascontiguousarray(np.vstack([self.factor.basis[:k], residual]).T)

    def count_shuffles(self, const Py_ssize_t[:, ::1] permutations, const float[:, :, :] products):
        """Add up to AT_ONCE resamples, given what shuffles.pyx makes of `span` with them."""
        cdef Py_ssize_t i, j, lane
        self.draws, self.flips = permutations, False
        with nogil:
            for i in range(self.factor.rank):
                for lane in range(products.shape[0]):
                    for j in range(self.factor.rank + 1):
                        self.products[j, i * LANES + lane] = products[lane, i, j]
            self.count()

    def count_flips(
        self, const Py_ssize_t[:, ::1] signs, const double[:, :, ::1] flipped,
        const double[:, ::1] total,
    ):
        """The same, given the lower triangles of `span`'s cross-products on the rows whose sign
        each resample changes, and on all rows.
        """
        cdef Py_ssize_t i, j, lane, k = self.factor.rank
        cdef float[LANES] entries
        self.draws, self.flips = signs, True
        with nogil:
            memset(entries, 0, sizeof(entries))
            for i in range(k + 1):
                for j in range(min(i + 1, k)):
                    for lane in range(flipped.shape[0]):
                        entries[lane] = total[i, j] - 2 * flipped[lane, i, j]
                    memcpy(&self.products[i, j * LANES], entries, sizeof(entries))
                    if i < k:
                        memcpy(&self.products[j, i * LANES], entries, sizeof(entries))
            self.count()

    cdef int count(self) except -1 nogil:
        cdef Py_ssize_t size, step, place = 0
        if not self.factor.rank:
            return 0
        self.resample_residuals()
        for size in range(self.df_view.shape[0]):
            for step in range(size + 1):
                self.extend_rows(size, step)
                if self.df_view[size, step]:
                    place = self.compare(size, step, place)
                else:
                    self.update_rows(size, step)
            poll(&self.unreported, 10.0 * self.products.shape[1] * self.ranks[size + 1], 0)
        return 0

    cdef inline void extend_rows(self, Py_ssize_t size, Py_ssize_t step) noexcept nogil:
        """Give a term's rows of `with_inverse` the entries of this size, from earlier columns."""
        cdef Py_ssize_t i, j, old = self.ranks[size], new = self.ranks[size + 1]
        for j in range(self.ranks[step], self.ranks[step + 1]):
            if step == size:
                memset(&self.with_inverse[j, 0], 0, new * LANES * sizeof(float))
                continue
            for i in range(old, new):
                weigh_lanes(
                    old - j, &self.inverse[j, j], &self.products[j, i * LANES],
                    self.products.shape[1], &self.with_inverse[j, i * LANES],
                )

    cdef void update_rows(self, Py_ssize_t size, Py_ssize_t step) noexcept nogil:
        """Add the columns of this size to those rows."""
        cdef Py_ssize_t j, column, k = self.ranks[size + 1]
        cdef float* row
        for j in range(self.ranks[step], self.ranks[step + 1]):
            row = &self.with_inverse[j, 0]
            for column in range(max(j, self.ranks[size]), k):
                combine_singles(k, 1, row, self.inverse[j, column], &self.products[column, 0], row)

    cdef void resample_residuals(self) noexcept nogil:
        """Row j of `with_residuals` is for the unit residual on the first j columns of Q."""
        cdef Py_ssize_t j, k = self.factor.rank
        cdef double norm, effect, square = self.factor.ssr
        memcpy(&self.with_residuals[k, 0], &self.products[k, 0], k * LANES * sizeof(float))
        for j in range(k - 1, 0, -1):
            effect = self.factor.effects[j]
            norm = sqrt(square + effect * effect) or 1
            combine_singles(
                j, sqrt(square) / norm, &self.with_residuals[j + 1, 0], effect / norm,
                &self.products[j, 0], &self.with_residuals[j, 0],
            )
            square += effect * effect

    cdef Py_ssize_t compare(
        self, Py_ssize_t size, Py_ssize_t step, Py_ssize_t place
    ) noexcept nogil:
        """Count for the test whose combinations start at `place`, and return where they end."""
        cdef Py_ssize_t first = self.ranks[step], width = self.ranks[step + 1] - first
        cdef Py_ssize_t j, lane, k = self.ranks[size + 1], df = self.df_view[size, step]
        cdef Screening test = self.screenings[size, step]
        cdef float[LANES] explained, new_squares, gaps
        cdef const float* weights = &self.weights[place]
        cdef float* residuals = &self.with_residuals[k, 0]
        cdef float* fitted = &self.fitted[0]
        cdef int unsure
        if width == 1 and k == self.ranks[size] + 1:  # the usual case, in one pass
            sum_lanes(
                k, &self.inverse[first, 0], self.inverse[first, k - 1], &self.products[k - 1, 0],
                weights[0], &self.with_inverse[first, 0], test.root_ssr, residuals,
                &self.by_lane[0, 0], explained,
            )
        else:
            self.update_rows(size, step)
            for j in range(width):
                combine_singles(
                    k, 1 if j else test.root_ssr, fitted if j else residuals, weights[j],
                    &self.with_inverse[first + j, 0], fitted,
                )
            for j in range(width):
                sum_lanes(
                    k, &self.inverse[first + j, 0], 0, fitted, 1, fitted, 0, fitted,
                    &self.by_lane[j, 0], explained,
                )
        square_lanes(df, width, weights + width, &self.by_lane[0, 0], new_squares)
        self.count_view[size, step] += count_lanes(
            self.draws.shape[0], test.ssr, new_squares, test.square, explained, test.margin, gaps,
            &unsure,
        )
        for lane in range(self.draws.shape[0] if unsure else 0):
            if not fabs(gaps[lane]) > test.margin:
                self.count_view[size, step] += self.reaches(
                    size, step, &self.combinations[place], lane
                )
        return place + (df + 1) * width

    cdef bint reaches(
        self, Py_ssize_t size, Py_ssize_t step, const double* combinations, Py_ssize_t lane
    ) noexcept nogil:
        """Whether F* >= F for one resample, from the rows."""
        cdef Py_ssize_t first = self.ranks[step], width = self.ranks[step + 1] - first
        cdef Py_ssize_t i, d, k = self.ranks[size + 1], n = self.factor.height
        cdef const Py_ssize_t* draw = &self.draws[lane, 0]
        cdef const double* basis = &self.factor.basis[0, 0]
        cdef double* along = &self.exact[0, 0]
        cdef double* residual = &self.exact[1, 0]
        cdef double* moved = &self.exact[2, 0]
        cdef double effect, new_square = 0
        cdef double ssr = self.ssr[size + 1], square = self.squares[size, step]
        memcpy(along, &self.factor.effects[0], self.factor.rank * sizeof(double))
        for i in range(k):
            along[i] = self.entry(combinations, first, width, i)
        memcpy(residual, &self.factor.residual[0], n * sizeof(double))
        add_rows(self.factor.rank, n, 1, basis, n, along, residual)
        for i in range(n):
            moved[i] = residual[i] * draw[i] if self.flips else residual[draw[i]]
        dot_rows(k, n, basis, n, moved, along)
        for d in range(1, self.df_view[size, step] + 1):
            effect = 0
            for i in range(first, k):
                effect += self.entry(combinations + d * width, first, width, i) * along[i]
            new_square += effect * effect
        add_rows(k, n, -1, basis, n, along, moved)
        # A resample that changes nothing must count, although the new residual has cancelled.
        cdef double rounding = SAME + 64 * DBL_EPSILON * sqrt(square / ssr)
        return new_square / square >= dot(n, moved, moved) / ssr * (1 - rounding)

    cdef inline double entry(
        self, const double* combination, Py_ssize_t first, Py_ssize_t width, Py_ssize_t i
    ) noexcept nogil:
        """Entry i of a combination of the rows of inv(R) from `first` on."""
        cdef Py_ssize_t count = min(width, i + 1 - first)
        return dot(count, combination, &self.factor.inverse[i, first]) if count > 0 else 0
