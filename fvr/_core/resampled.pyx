"""Count the resamples whose F statistic reaches the observed one, for each term at each size.

What is computed. A resample P shuffles the rows or flips their signs. It is applied to the residual
e of the model without the tested term, and F* follows from f = Q'Pe: the term's new square is that
of f along its lost directions, and the new SSR is |e|^2 - |f|^2. Every such e is the model's
residual plus a combination c of the term's rows of inv(R), in the coordinates of the path's Q. So
one product M = Q'P[Q, r] serves all tests. M times each residual, and times each row of inv(R),
is updated from size to size, which makes a test cost O(rank) for each resample.

Invariant. Those sums are in single precision, for LANES resamples at once, and only screen. With
|e| = 1, each entry of f is off by at most `unit_error` times the size of what cancels in e. A
comparison that this could turn is made again from the rows, in double precision.

Reference. Freedman and Lane (1983), Journal of Business and Economic Statistics 1.
"""

import numpy as np

from libc.float cimport FLT_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_multiple, add_rows, dot, dot_rows, multiply_single
from .factor cimport QRFactor
from .layout cimport Layout
from .model cimport Model
from .rows cimport CHUNK, Rows
from .vectors cimport LANES, combine_singles, sum_lanes
from .watch cimport poll

cdef double SAME = 1e-9  # a resample that changes nothing must count despite rounding

cdef enum:
    TOGETHER = 4  # resamples in one matrix product

AT_ONCE = LANES


cdef class ResampledTests:
    """Tests of the terms of `layout` after the `n_forced` first, on all of `rows`.

    By size and step: `df` is that of a test which needs resamples, `counts` is how many of those
    given so far reach its F, and `is_certain` marks a term that a perfect fit needs.
    """

    cdef readonly object df, counts, is_certain
    cdef Py_ssize_t[:, ::1] df_view, count_view
    cdef QRFactor factor
    cdef Py_ssize_t[::1] ranks  # by size, from 0
    cdef double[::1] ssr
    cdef double[:, ::1] squares  # by size and step: the rise in SSR without the term
    # Of each test in turn, over the term's rows of inv(R): c, then each lost direction.
    cdef double[::1] combinations

    cdef double unit_error, unreported
    cdef double[::1] row_norms  # of inv(R)
    cdef float[:, ::1] span, basis, inverse  # [Q, r], Q' by chunks of rows, and unit rows of inv(R)
    cdef float[::1] moved, part, fitted
    # By column, entry and lane: M, and its products with the residuals and the rows of `inverse`.
    cdef float[:, ::1] products, with_residuals, with_inverse
    cdef double[:, ::1] exact, by_lane

    # The resamples at hand: a permutation or signs for each.
    cdef const Py_ssize_t[:, ::1] draws
    cdef bint flips

    def __init__(self, Layout layout, Rows rows, Py_ssize_t n_forced):
        cdef Py_ssize_t n = rows.n_rows, steps = layout.n_terms - n_forced
        self.factor = QRFactor(layout, layout.n_columns, rows, np.arange(n), n)
        self.df_view = self.df = np.zeros((steps, steps), np.intp)
        self.count_view = self.counts = np.zeros((steps, steps), np.intp)
        self.is_certain = np.zeros((steps, steps), bool)
        self.squares = np.zeros((steps, steps))
        self.ranks, self.ssr = np.empty(steps + 1, np.intp), np.empty(steps + 1)
        widths = np.minimum(np.diff(layout.starts)[n_forced:], n)
        self.combinations = np.empty(1 + (widths * (widths + 1)).cumsum().sum())
        self.observe(layout, n_forced, self.is_certain.view(np.uint8))
        self.round_to_single(layout.widest)

    cdef int observe(
        self, Layout layout, Py_ssize_t n_forced, unsigned char[:, ::1] is_certain
    ) except -1:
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
                    if factor.ssr <= factor.ssr_floor:
                        is_certain[size, step] = df and model.lost_square / df > factor.ssr_floor
                    elif df:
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
        self.row_norms = norms = np.hypot.reduce(inverse, axis=1, initial=0)
        self.inverse = np.ascontiguousarray(inverse / norms[:, None], np.float32)
        n_chunks = (n - 1) // CHUNK + 1
        span = np.zeros((n_chunks * CHUNK, k + 1), np.float32)
        span[:n, :k] = np.asarray(self.factor.basis)[:k].T
        span[:n, k] = np.asarray(self.factor.residual) / (sqrt(self.factor.ssr) or 1)
        self.span = span
        by_chunk = span[:, :k].reshape(n_chunks, CHUNK, k).swapaxes(1, 2)
        self.basis = by_chunk.copy().reshape(-1, CHUNK)
        # A rounding for each term of a sum. Those of different chunks add like a random walk.
        roundings = 16 + 2 * k + min(n, CHUNK) / sqrt(n_chunks) + sqrt(n_chunks)
        self.unit_error = FLT_EPSILON / 2 * roundings
        self.moved = np.zeros(CHUNK * TOGETHER * (k + 1), np.float32)
        self.part = np.empty((k + 1) * TOGETHER * (k + 1), np.float32)
        self.products, self.with_residuals, self.with_inverse = np.zeros(
            (3, k + 1, k * LANES), np.float32
        )
        self.fitted = np.empty(k * LANES + 1, np.float32)
        self.exact, self.by_lane = np.empty((3, n + 1)), np.empty((widest + 1, LANES))

    def count(self, const Py_ssize_t[:, ::1] draws, bint flips):
        """Add up to AT_ONCE resamples: permutations of the rows, or with `flips` their signs."""
        cdef Py_ssize_t size, step, j, column, length = self.products.shape[1]
        cdef const double* combinations = &self.combinations[0]
        self.draws, self.flips = draws, flips
        if not self.factor.rank:
            return
        with nogil:
            self.resample_span()
            self.resample_residuals()
            memset(&self.with_inverse[0, 0], 0, self.factor.rank * length * sizeof(float))
            for size in range(self.df_view.shape[0]):
                for step in range(size + 1):
                    for j in range(self.ranks[step], self.ranks[step + 1]):
                        for column in range(max(j, self.ranks[size]), self.ranks[size + 1]):
                            combine_singles(
                                length, 1, &self.with_inverse[j, 0], self.inverse[j, column],
                                &self.products[column, 0], &self.with_inverse[j, 0],
                            )
                    if self.df_view[size, step]:
                        combinations = self.compare(size, step, combinations)
                poll(&self.unreported, 10.0 * length * self.ranks[size + 1], 0)

    cdef int resample_span(self) except -1 nogil:
        cdef Py_ssize_t k = self.factor.rank, n = self.factor.height, width = TOGETHER * (k + 1)
        cdef Py_ssize_t group, first, chunk, top, height, count, row, lane, i, j
        cdef float* out
        cdef const float* part
        for group in range((self.draws.shape[0] - 1) // TOGETHER + 1):
            first = group * TOGETHER
            count = min(<Py_ssize_t>TOGETHER, self.draws.shape[0] - first)
            for chunk in range(self.span.shape[0] // CHUNK):
                top = chunk * CHUNK
                height = min(<Py_ssize_t>CHUNK, n - top)
                for row in range(height):
                    for lane in range(count):
                        out = &self.moved[row * width + lane * (k + 1)]
                        self.move_row(self.draws[first + lane, top + row], top + row, out)
                multiply_single(
                    k, height, width, &self.basis[chunk * k, 0], CHUNK, &self.moved[0],
                    chunk > 0, &self.part[0],
                )
                poll(&self.unreported, 1.0 * k * height * width, 0)
            for j in range(k + 1):
                out, part = &self.products[j, first], &self.part[j]
                for i in range(k):
                    for lane in range(TOGETHER):
                        out[i * LANES + lane] = part[i * width + lane * (k + 1)]
        return 0

    cdef inline void move_row(self, Py_ssize_t draw, Py_ssize_t row, float* out) noexcept nogil:
        cdef Py_ssize_t width = self.span.shape[1]
        if self.flips:
            combine_singles(width, draw, &self.span[row, 0], 0, &self.span[row, 0], out)
        else:
            memcpy(out, &self.span[draw, 0], width * sizeof(float))

    cdef void resample_residuals(self) noexcept nogil:
        """Row j of `with_residuals` is for the unit residual on the first j columns of Q."""
        cdef Py_ssize_t j, k = self.factor.rank
        cdef double norm, effect, square = self.factor.ssr
        memcpy(&self.with_residuals[k, 0], &self.products[k, 0], k * LANES * sizeof(float))
        for j in range(k - 1, 0, -1):
            effect = self.factor.effects[j]
            norm = sqrt(square + effect * effect) or 1
            combine_singles(
                j * LANES, sqrt(square) / norm, &self.with_residuals[j + 1, 0], effect / norm,
                &self.products[j, 0], &self.with_residuals[j, 0],
            )
            square += effect * effect

    cdef const double* compare(
        self, Py_ssize_t size, Py_ssize_t step, const double* combinations
    ) noexcept nogil:
        """Count for one test, and return where the next one's combinations start."""
        cdef Py_ssize_t first = self.ranks[step], width = self.ranks[step + 1] - first
        cdef Py_ssize_t j, _, lane, k = self.ranks[size + 1], df = self.df_view[size, step]
        cdef double total = self.ssr[size + 1] + self.squares[size, step], norm = sqrt(total)
        cdef double ssr = self.ssr[size + 1] / total, square = self.squares[size, step] / total
        cdef double weight, length, gross = sqrt(ssr), spread = 0
        cdef double[LANES] explained, effects, new_squares
        cdef const double* direction = combinations + width
        cdef float* fitted = &self.fitted[0]
        cdef double* lengths = &self.exact[0, 0]  # of the unit rows of inv(R) at this size
        for j in range(width):
            weight = combinations[j] * self.row_norms[first + j] / norm
            combine_singles(
                k * LANES, 1 if j else sqrt(ssr), fitted if j else &self.with_residuals[k, 0],
                weight, &self.with_inverse[first + j, 0], fitted,
            )
        for j in range(width):
            length = sum_lanes(
                k, &self.inverse[first + j, 0], fitted, &self.by_lane[j, 0], explained
            )
            lengths[j] = sqrt(length) * self.row_norms[first + j]
            gross += fabs(combinations[j]) * lengths[j] / norm
        memset(new_squares, 0, sizeof(new_squares))
        for _ in range(df):
            memset(effects, 0, sizeof(effects))
            for j in range(width):
                weight = direction[j] * self.row_norms[first + j]
                spread += fabs(direction[j]) * lengths[j]
                for lane in range(LANES):
                    effects[lane] += weight * self.by_lane[j, lane]
            for lane in range(LANES):
                new_squares[lane] += effects[lane] * effects[lane]
            direction += width
        # Where the comparison is close, the new square is at most square / ssr.
        cdef double error = self.unit_error * gross, gap
        cdef double margin = ssr * error * spread * (2 * sqrt(square / ssr) + error * spread)
        margin += square * (2 * error * sqrt(k) + k * error * error + SAME)
        for lane in range(self.draws.shape[0]):
            gap = new_squares[lane] * ssr - square * (1 - explained[lane])
            if fabs(gap) > margin:
                self.count_view[size, step] += gap > 0
            else:
                self.count_view[size, step] += self.reaches(size, step, combinations, lane)
        return direction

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
        return new_square / (ssr + square) * ssr >= (
            square * (1 - dot(k, along, along) / (ssr + square)) * (1 - SAME)
        )

    cdef inline double entry(
        self, const double* combination, Py_ssize_t first, Py_ssize_t width, Py_ssize_t i
    ) noexcept nogil:
        """Entry i of a combination of the rows of inv(R) from `first` on."""
        cdef Py_ssize_t count = min(width, i + 1 - first)
        return dot(count, combination, &self.factor.inverse[i, first]) if count > 0 else 0
