"""One likelihood model whose terms are added, dropped, scored and tested.

What is computed. A QR factorisation of the unweighted rows settles the rank, as for least squares,
and Newton's method works on its orthonormal directions. Each fit starts from the one before.

Invariant. After `fit`, the likelihood, the gradient and the root describe the fitted point, and
trials of other models leave them so. `add` and `drop` end that state, until the next `fit`.

Reference. Rao, Linear Statistical Inference and Its Applications, 2nd ed., section 6e.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_multiple, dot, dot_rows, multiply
from .factor cimport QRFactor
from .instructions cimport aligned, chosen_instructions
from .layout cimport Layout
from .likelihood cimport Likelihood
from .long_rows cimport combine_long_rows
from .model cimport Model
from .newton cimport Newton
from .rows cimport Rows
from .tiles cimport add_thin_product
from .vectors cimport add_squares, multiply_each
from .watch cimport poll


cdef enum:
    TILE_ROWS = 96
    TILE_COLUMNS = 240
    WARM_ITERATIONS = 50
    COLD_ITERATIONS = 200

cdef double MOST_KEPT = 2e6  # values; a copy that outgrows the caches would save little
cdef double TRIAL_TOLERANCE = 1e-8
cdef double SCORE_RESOLUTION = 1e-6  # of a variance, relative to the sum that cancels in it


cdef inline double* on_cache_line(double[::1] room) noexcept:
    return &room[0] + (8 - <size_t>&room[0] // 8 % 8)


cdef class GeneralisedModel:
    """It starts from the intercept alone, or nothing. `members` are the likelihood's rows.

    `capacity` is the most columns that the model, with any term on trial, will hold.
    """

    def __init__(self, Layout layout, Rows rows, members, Likelihood likelihood, capacity):
        self.layout, self.rows, self.members, self.terms = layout, rows, members, []
        self.likelihood, self.kept, self.instructions = likelihood, None, chosen_instructions()
        self.factor = QRFactor(layout, capacity, rows, members, len(members))
        self.model = Model(self.factor, capacity, layout.widest)
        self.newton = self.make_newton(likelihood)
        self.model.enter(-1, 0, layout.intercept)
        self.passed, self.most_kept = None, MOST_KEPT

    cdef Newton make_newton(self, Likelihood likelihood):
        cdef Newton newton = Newton(likelihood, self.factor.basis.shape[0], self.layout.widest)
        newton.basis = &self.factor.basis[0, 0]
        return newton

    @property
    def rank(self):
        return self.factor.rank

    @property
    def deviance(self):
        """Without Firth's penalty. It is infinite if no coefficients in range were found."""
        return self.newton.deviance

    @property
    def unit(self):
        """The change in deviance of which all tolerances are shares."""
        return self.newton.unit()

    @property
    def is_perfect(self):
        """Whether the deviance is zero, to within what the fit resolves. Cox's can be negative."""
        return abs(self.newton.deviance) <= 1e-6 * self.newton.unit() + self.likelihood.rounding

    @property
    def iterations(self):
        return self.newton.iterations

    @property
    def columns(self):
        """The columns that add rank, in the order of `coef`."""
        return np.array(self.factor.columns[:self.factor.rank])

    @property
    def eta(self):
        """The linear predictor, without the offset."""
        return np.array(self.newton.eta)

    @property
    def coef(self):
        cdef Py_ssize_t k = self.factor.rank
        return np.asarray(self.newton.coef[:k]) @ np.asarray(self.factor.inverse[:k, :k])

    @property
    def covariance_root(self):
        """A matrix whose product with its transpose is the inverse of the information."""
        cdef Py_ssize_t k = self.factor.rank
        return (np.asarray(self.newton.root[:k, :k]) @ np.asarray(self.factor.inverse[:k, :k])).T

    @property
    def total_variance(self):
        """The trace of the inverse information on orthonormal columns, for weights of mean 1."""
        return self.variance_by_root()

    cdef double variance_by_root(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.factor.rank):
            total += dot(i + 1, &self.newton.root[i, 0], &self.newton.root[i, 0])
        return total * self.likelihood.mean_prior

    def add(self, Py_ssize_t term):
        """Add a term, and return the rank that it adds."""
        cdef Py_ssize_t df
        with nogil:
            df = self.enter(term)
        self.terms.append(term)
        return df

    cdef Py_ssize_t enter(self, Py_ssize_t term) noexcept nogil:
        return self.model.enter(term, self.layout.starts[term], self.layout.starts[term + 1])

    def drop(self, Py_ssize_t term):
        self.terms.remove(term)
        with nogil:
            self.model.drop(term)
        self.n_fitted = -1

    def start_from(self, const double[::1] eta):
        """Let the next fit start from the projection of this linear predictor."""
        self.newton.eta[:] = eta
        self.newton.deviance, self.n_fitted = 0, -1

    def fit(self, bint firth=False, double tolerance=1e-10, double polish_under=0):
        """Return whether the fit converged.

        One whose `total_variance` is under `polish_under` goes on to all digits.
        """
        cdef Newton newton = self.newton
        newton.k, newton.firth, newton.tolerance = self.factor.rank, firth, tolerance
        newton.relative_change, newton.max_iterations = 0, WARM_ITERATIONS
        with nogil:
            self.converged = self.warm_start() and newton.iterate()
            if not self.converged:
                self.converged = retry(newton)
            if self.converged and polish_under > 0:
                if self.variance_by_root() > polish_under / 1000:  # the root may be an old one
                    self.finish()
                if not self.variance_by_root() > polish_under:
                    self.polish()
            self.finish()
        return self.converged

    cdef int polish(self) except -1 nogil:
        self.newton.tolerance, self.newton.max_iterations = 1e-20 * self.newton.n, WARM_ITERATIONS
        if not self.newton.iterate():
            retry(self.newton)
        return 0

    def fit_by_change(self, double relative_change, Py_ssize_t max_iterations):
        """Reweighted least squares from the usual start, until the deviance hardly changes."""
        cdef Newton newton = self.newton
        newton.k, newton.firth = self.factor.rank, False
        newton.relative_change, newton.max_iterations = relative_change, max_iterations - 1
        with nogil:
            self.converged = newton.cold_start() and newton.iterate()
            self.finish()
        return self.converged

    cdef bint warm_start(self) except -1 nogil:
        cdef Py_ssize_t j, k = self.factor.rank, n = self.newton.n
        if not self.newton.deviance < INFINITY:
            return False
        if self.n_fitted < 0:
            dot_rows(k, n, self.newton.basis, n, &self.newton.eta[0], &self.newton.coef[0])
            if not self.newton.evaluate(&self.newton.coef[0]):
                return False
            if not self.newton.fresh:
                self.newton.refresh()
        else:
            for j in range(self.n_fitted, k):
                self.newton.coef[j] = 0
            self.newton.inform(self.n_fitted, k)
            self.newton.factorise()
        self.newton.differentiate()
        return True

    cdef int finish(self) except -1 nogil:
        self.n_fitted = self.factor.rank
        if self.newton.deviance < INFINITY and not self.newton.fresh:
            self.newton.refresh()
        return 0

    cdef Newton trial_newton(self):
        if self.trial is None:
            self.trial = self.make_newton(self.likelihood.copy())
        self.trial.tolerance = TRIAL_TOLERANCE
        return self.trial

    cdef Py_ssize_t begin_add(self, Py_ssize_t term) except -1 nogil:
        """Enter a term on trial, and set the trial at the fitted point. Return the term's df."""
        cdef Py_ssize_t i, k = self.factor.rank, n = self.newton.n
        self.factor.mark()
        cdef Py_ssize_t df = self.enter(term)
        if df == 0:
            return 0
        self.newton.inform(k, k + df)
        self.trial.k, self.trial.n_held, self.trial.fresh = k + df, 0, False
        self.trial.deviance = self.newton.deviance
        for i in range(k + df):
            self.trial.coef[i] = self.newton.coef[i] if i < k else 0
            memcpy(
                &self.trial.information[i, 0], &self.newton.information[i, 0],
                (i + 1) * sizeof(double),
            )
        self.trial.factorise()
        memcpy(&self.trial.gradient[0], &self.newton.gradient[0], k * sizeof(double))
        dot_rows(
            df, n, &self.factor.basis[k, 0], n, &self.likelihood.residual[0],
            &self.trial.gradient[k],
        )
        return df

    def try_adds(self, const Py_ssize_t[::1] terms):
        """For each term, the rank that it would add and the deviance with it."""
        df, deviances = np.empty(terms.shape[0], np.intp), np.empty(terms.shape[0])
        cdef Py_ssize_t[::1] df_view = df
        cdef double[::1] view = deviances
        cdef Newton trial = self.trial_newton()
        cdef Py_ssize_t i, n_aliased = self.model.n_aliased
        with nogil:
            for i in range(terms.shape[0]):
                df_view[i] = self.begin_add(terms[i])
                view[i] = least_deviance(trial, True) if df_view[i] else self.newton.deviance
                self.factor.roll_back()
                self.model.n_aliased = n_aliased
        return df, deviances

    def try_drops(self, const Py_ssize_t[::1] terms):
        """For each term, the rank that would go with it and the deviance without it."""
        df, deviances = np.empty(terms.shape[0], np.intp), np.empty(terms.shape[0])
        cdef Py_ssize_t[::1] df_view = df
        cdef double[::1] view = deviances
        cdef Newton trial = self.trial_newton()
        cdef Py_ssize_t i, k = self.factor.rank
        cdef bint in_range
        trial.k, trial.held, trial.held_stride = k, &self.model.lost[0, 0], self.model.lost.shape[1]
        with nogil:
            for i in range(terms.shape[0]):
                df_view[i] = trial.n_held = self.model.lose(terms[i])
                view[i] = self.newton.deviance
                if not df_view[i]:
                    continue
                memcpy(&trial.coef[0], &self.newton.coef[0], k * sizeof(double))
                trial.root[:k, :] = self.newton.root[:k, :]
                trial.orthogonalise_held()
                trial.meet_constraints()
                in_range = trial.evaluate(&trial.coef[0])
                trial.differentiate()
                view[i] = least_deviance(trial, in_range)
        return df, deviances

    def scores(self, const Py_ssize_t[::1] terms):
        """For each term, the rank that it would add and its score statistic, after a plain fit.

        One pass over all columns serves the single ones. Blocks, and columns whose variance is lost
        to cancellation, are entered on trial.
        """
        df, statistics = np.ones(terms.shape[0], np.intp), np.empty(terms.shape[0])
        cdef Py_ssize_t[::1] df_view = df
        cdef double[::1] view = statistics, by_column
        cdef Py_ssize_t i, first, n_aliased = self.model.n_aliased
        cdef Newton trial = self.trial_newton()
        n_passed = self.layout.n_columns if self.passed is None else self.passed.shape[0]
        if terms.shape[0] * 20 > n_passed:
            by_column = self.column_scores()
        else:
            by_column = np.full(self.layout.n_columns, np.nan)
        with nogil:
            self.newton.find_step()
            for i in range(terms.shape[0]):
                first = self.layout.starts[terms[i]]
                view[i] = by_column[first]
                if self.layout.starts[terms[i] + 1] - first == 1 and view[i] >= 0:
                    continue
                df_view[i], view[i] = self.begin_add(terms[i]), 0
                if df_view[i]:
                    trial.find_step()
                    view[i] = max(trial.decrement - self.newton.decrement, 0.0)
                self.factor.roll_back()
                self.model.n_aliased = n_aliased
        return df, statistics

    def pass_over(self, columns):
        """Let later passes of `scores` cover only these columns, of which more may be kept."""
        self.passed, self.is_kept, self.most_kept = columns, False, 2 * MOST_KEPT

    def products(self):
        """After a plain fit, by column: what one pass tells of each beside the model.

        That is its products with the model's directions, whitened by the information, its score
        and variance given the model, and its weighted sum of squares.
        """
        cdef Py_ssize_t i, width, first = 0, k = self.factor.rank
        found = np.empty((k + 3, self.layout.n_columns))
        cdef double[:, ::1] view = found
        cdef double[::1] scratch = self.start_pass()
        cdef double* tile = on_cache_line(scratch)
        cdef ColumnSums sums
        with nogil:
            while first < self.layout.n_columns:
                sums = self.sum_columns(first, tile)
                width = sums.width
                for i in range(k):
                    memcpy(&view[i, first], sums.whitened + i * width, width * sizeof(double))
                memcpy(&view[k, first], sums.score, width * sizeof(double))
                memcpy(&view[k + 1, first], sums.variance, width * sizeof(double))
                memcpy(&view[k + 2, first], sums.gross, width * sizeof(double))
                first += width
        self.is_kept = self.kept is not None
        return found[:k], found[k], found[k + 1], found[k + 2]

    cdef double[::1] start_pass(self):
        """Prepare for `sum_columns`, and return the room that it needs."""
        cdef Py_ssize_t k = self.factor.rank, n = self.newton.n
        if self.passed is None:
            self.passed = np.arange(self.layout.n_columns)
        size = n * self.passed.shape[0]
        if not self.is_kept and size > self.most_kept:
            self.kept = None
        elif not self.is_kept and (self.kept is None or self.kept.shape[0] < size):
            self.kept = aligned((size,), float)
        self.newton.find_step()
        memcpy(&self.newton.work[k, 0], &self.likelihood.residual[0], n * sizeof(double))
        return np.zeros((TILE_ROWS + 2 * k + 8) * TILE_COLUMNS + 8)

    cdef double[::1] column_scores(self):
        """The score statistic of each column, or NaN where its variance cancels."""
        cdef double[::1] scratch = self.start_pass(), out = np.full(self.layout.n_columns, NAN)
        cdef double* tile = on_cache_line(scratch)
        cdef Py_ssize_t j, first = 0
        cdef ColumnSums sums
        with nogil:
            while first < self.passed.shape[0]:
                sums = self.sum_columns(first, tile)
                for j in range(sums.width):
                    if sums.variance[j] > SCORE_RESOLUTION * sums.gross[j]:
                        out[self.passed[first + j]] = sums.score[j] ** 2 / sums.variance[j]
                first += sums.width
        self.is_kept = self.kept is not None
        return out

    cdef ColumnSums sum_columns(self, Py_ssize_t first, double* tile) except * nogil:
        """Sum over the rows for some of the columns `passed`, from the `first` on."""
        cdef Py_ssize_t i, height, top = 0, k = self.factor.rank, n = self.newton.n
        cdef Py_ssize_t width = min(<Py_ssize_t>TILE_COLUMNS, self.passed.shape[0] - first)
        cdef double* cross = tile + TILE_ROWS * width  # with H times each direction, then the score
        cdef double* score = cross + k * width
        cdef double* gross = score + width
        cdef double* variance = gross + width
        cdef double* state = variance + width
        cdef double* whitened = state + 2 * width
        memset(cross, 0, (k + 5) * width * sizeof(double))
        while top < n:
            height = min(<Py_ssize_t>TILE_ROWS, n - top)
            if self.kept is not None:
                tile = &self.kept[first * n + top * width]
            if not self.is_kept:
                self.rows.gather_block(
                    &self.members[top], height, &self.passed[first], width, tile, width, 1
                )
            for i in range(height):
                add_squares(width, self.likelihood.weight[top + i], tile + i * width, gross)
            self.likelihood.centre(tile, top, height, width, state, variance)
            add_thin_product(
                self.instructions, k + 1, height, width, &self.newton.work[0, top], n, tile, cross
            )
            top += height
            poll(&self.newton.unreported, 2.0 * height * width * (k + 20), 0)
        if k:
            combine_long_rows(
                self.instructions, k, k, 0, width, width, &self.newton.root[0, 0],
                self.newton.stride, cross, whitened,
            )
        for i in range(k):
            add_squares(width, -1, whitened + i * width, variance)
            add_multiple(width, -self.newton.whitened_gradient[i], whitened + i * width, score)
        add_multiple(width, 1, gross, variance)
        return ColumnSums(width, whitened, score, variance, gross)

    def directions(self, const Py_ssize_t[::1] terms):
        """Each term's df given the others, and the orthonormal directions that it alone spans.

        With them come the coefficients and the root on the same coordinates, for Wald tests.
        """
        cdef Py_ssize_t i, j, count = 0, k = self.factor.rank
        df, stacked = np.empty(terms.shape[0], np.intp), np.empty((k + 1, k + 1))
        cdef Py_ssize_t[::1] df_view = df
        cdef double[:, ::1] view = stacked
        with nogil:
            for i in range(terms.shape[0]):
                df_view[i] = self.model.lose(terms[i])
                for j in range(df_view[i]):
                    memcpy(&view[count, 0], &self.model.lost[j, 0], k * sizeof(double))
                    count += 1
        coef, root = np.array(self.newton.coef[:k]), np.array(self.newton.root[:k, :k])
        return df, stacked[:count, :k], coef, root

    def single_tests(
        self, const Py_ssize_t[::1] terms, double least_unfitted, int power,
        const Py_ssize_t[::1] groups,
    ):
        """After a Firth fit: each term's df given the others, and where that is 1, its statistic.

        It is Wald's, with the larger of the model's variance and the sandwich. Each row's square
        is divided by 1 - leverage, at least `least_unfitted`, to the `power` 1 or 2. `groups`, if
        any, holds codes below the number of rows.
        """
        cdef Py_ssize_t i, j, count = 0, k = self.factor.rank, n = self.newton.n
        df, statistics = np.empty(terms.shape[0], np.intp), np.full(terms.shape[0], np.nan)
        cdef Py_ssize_t[::1] df_view = df
        cdef double[::1] view = statistics
        cdef double[:, ::1] loadings = np.empty((k + 1, k + 1)), parts = np.empty((k + 2, n))
        cdef double* factors = &parts[k, 0]
        cdef const double* direction = &self.model.lost[0, 0]
        cdef double variance
        with nogil:
            for j in range(n):
                factors[j] = 1 / max(1 - self.newton.leverage[j], least_unfitted)
                factors[j] = factors[j] if power == 2 else sqrt(factors[j])
            for i in range(terms.shape[0]):
                df_view[i] = self.model.lose(terms[i])
                if df_view[i] == 1:
                    view[i] = dot(k, direction, &self.newton.coef[0])
                    dot_rows(
                        k, k, &self.newton.root[0, 0], self.newton.stride, direction,
                        &loadings[count, 0],
                    )
                    count += 1
            if count:
                multiply(
                    count, k, n, &loadings[0, 0], k + 1, &self.newton.work[0, 0], n, &parts[0, 0], n
                )
                self.likelihood.row_scores(&parts[0, 0], count)
            for i in range(terms.shape[0] - 1, -1, -1):
                if df_view[i] == 1:
                    count -= 1
                    variance = max(
                        dot(k, &loadings[count, 0], &loadings[count, 0]),
                        sandwich(n, &parts[count, 0], factors, groups, &parts[k + 1, 0]),
                    )
                    view[i] *= view[i] / variance
        return df, statistics

    def working_rows(self):
        """After a Firth fit: the least-squares problem that approximates it, a row for each row.

        The columns are H times a basis whose information is the identity, and then the residual,
        all over the root of the working weight. For a GLM they are orthonormal. The last of them
        span what the last terms added.
        """
        cdef Py_ssize_t k = self.factor.rank, n = self.newton.n
        columns = np.empty((k + 1, n))
        cdef double[:, ::1] view = columns
        with nogil:
            self.likelihood.apply(&self.newton.work[0, 0], k, &view[0, 0])
        view[k, :] = self.likelihood.residual
        columns /= np.sqrt(np.maximum(self.likelihood.weight, 1e-300))
        return np.ascontiguousarray(columns.T)

    def influence(self, const double[:, ::1] loadings):
        """After a Firth fit: the leverages, and each row's part in some estimates.

        A row of `loadings` is the root times the direction of one estimate.
        """
        cdef Py_ssize_t k = self.factor.rank, n = self.newton.n, count = loadings.shape[0]
        parts = np.empty((count, n))
        cdef double[:, ::1] view = parts
        if count:
            with nogil:
                multiply(
                    count, k, n, &loadings[0, 0], k, &self.newton.work[0, 0], n, &view[0, 0], n
                )
                self.likelihood.row_scores(&view[0, 0], count)
        return np.array(self.newton.leverage), parts


cdef double sandwich(
    Py_ssize_t n, double* parts, const double* factors, const Py_ssize_t[::1] groups, double* sums
) noexcept nogil:
    cdef Py_ssize_t i
    multiply_each(n, factors, parts, parts)
    if groups is None:
        return dot(n, parts, parts)
    memset(sums, 0, n * sizeof(double))
    for i in range(n):
        sums[groups[i]] += parts[i]
    return dot(n, sums, sums)


cdef bint retry(Newton newton) except -1 nogil:
    newton.max_iterations = COLD_ITERATIONS
    return newton.cold_start() and newton.iterate()


cdef double least_deviance(Newton trial, bint started) except? -1 nogil:
    """The least deviance found, even where the coefficients do not converge."""
    cdef double reached = INFINITY
    trial.max_iterations, trial.decrement = WARM_ITERATIONS, 0
    if started:
        if trial.iterate():
            return trial.deviance - trial.decrement
        reached = trial.deviance
    retry(trial)
    return min(trial.deviance, reached)
