"""Cox's partial likelihood, with strata, weights, and Efron's or Breslow's rule for ties.

What is computed. Each death d spreads a probability p_di over the rows i at risk, in proportion to
their risks. Efron's rule leaves the j-th of m tied deaths only the share 1 - j / m of the tied
rows, and gives it their mean weight w_d. With the two linear maps

    means(v)_d = sum_i p_di v_i        spread(m)_i = sum_d w_d p_di m_d

the Hessian is H v = spread(1) v - spread(means(v)). Both maps are running sums, so all is O(n).

Invariant. Rows come by stratum, then by falling time, the censored first within a time. Every row
is at risk for some death. A risk set is then a run of rows, and no sum needs a subtraction.

References. Therneau and Grambsch, Modeling Survival Data, chapters 3 and 7. Heinze and Schemper
(2001), Biometrics 57, for Firth's correction.
"""

import numpy as np

from libc.math cimport INFINITY, log
from libc.string cimport memcpy, memset

from .likelihood cimport Likelihood
from .rows cimport Rows
from .vectors cimport add_multiple_of, add_products, add_squares, exponentials


def arrange(time, event, strata):
    """The rows that are ever at risk, in the order that `Cox` needs."""
    order = np.lexsort((event, -time, strata))
    dies, stratum = event[order] > 0, strata[order]
    positions = np.where(dies, np.arange(len(order)), len(order))
    next_death = np.minimum.accumulate(positions[::-1])[::-1]
    return order[np.append(stratum, -1)[next_death] == stratum]


cdef class RowsWithinStrata(Rows):
    """A gathered column is measured from the first row of each stratum.

    A combination of columns is then zero exactly if the partial likelihood cannot see it, so the
    rank rule of least squares serves. `strata` belongs to the rows that will be gathered.
    """

    cdef const Py_ssize_t[::1] leaders

    def __init__(self, data, scale, shift, strata):
        Rows.__init__(self, data, scale, shift)
        self.leaders = np.searchsorted(strata, strata)

    cdef void gather_column(
        self, Py_ssize_t column, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        Rows.gather_column(self, column, members, count, out)
        for i in range(count - 1, -1, -1):
            out[i] -= out[self.leaders[i]]


cdef class Cox(Likelihood):
    """`y` marks the deaths, and `strata` holds codes from 0. The deviance is -2 log likelihood."""

    cdef Py_ssize_t n_deaths
    cdef const Py_ssize_t[::1] row_bounds, death_bounds  # of the strata
    # By death: its row, the rows of its tie, and the running sum before that tie.
    cdef const Py_ssize_t[::1] deaths, first, last, before
    cdef const double[::1] kept, death_weight
    cdef double[::1] reciprocal  # of the total risk
    cdef double[::1] kept_part, lost_part  # `kept` and 1 - `kept`, over the total risk
    # By row: the first death that has all of it at risk, the first that has any, and its own or -1.
    cdef const Py_ssize_t[::1] wholly_from, partly_from, death_of
    cdef const double[::1] carry  # by row: 0 where a stratum begins, and otherwise 1
    cdef double[::1] risk, running, by_row, by_death, death_squares, firth_part
    cdef double[::1] kept_sums, lost_sums

    def __init__(self, y, prior, offset, time, strata, efron):
        Likelihood.__init__(self, y, prior, offset, time, strata, efron)
        self.deaths = deaths = np.flatnonzero(y)
        self.n_deaths = len(deaths)
        opens = np.diff(strata, prepend=-1) != 0
        self.row_bounds = row_bounds = np.append(np.flatnonzero(opens), self.n)
        self.death_bounds = np.searchsorted(deaths, row_bounds)
        is_first = np.diff(time[deaths], prepend=np.nan) != 0
        is_first |= np.diff(strata[deaths], prepend=-1) != 0
        tie = is_first.cumsum() - 1
        first, count = deaths[is_first][tie], np.bincount(tie)[tie]
        self.first, self.last = first, first + count - 1
        self.before = np.where(opens[first], self.n, first - 1)  # the sum past the end stays zero
        self.kept = 1 - efron * (deaths - first) / count
        self.death_weight = np.bincount(tie, prior[deaths])[tie] / count
        self.carry = 1.0 - np.append(opens, True)
        partly = np.cumsum(y > 0) - (y > 0)
        self.death_of = np.where(y > 0, partly, -1)
        partly[deaths] -= deaths - first
        wholly = partly.copy()
        ends_stratum = np.append(opens, True)[first + count]
        wholly[deaths] = np.where(ends_stratum, len(deaths), partly[deaths] + count)
        self.wholly_from, self.partly_from = wholly, partly
        self.risk, self.running, self.by_row, self.firth_part = np.zeros((4, self.n + 1))
        self.reciprocal, self.by_death, self.death_squares = np.zeros((3, self.n_deaths))
        self.kept_part, self.lost_part = np.zeros((2, self.n_deaths))
        self.kept_sums, self.lost_sums = np.zeros((2, self.n_deaths + 1))
        self.rounding *= 1 + np.log(self.n)

    cdef void run_sums(self, const double* vector) noexcept nogil:
        """Of risk times `vector`. Rows go in pairs, since each sum must wait for the last."""
        cdef double* running = &self.running[0]
        cdef const double* risk = &self.risk[0]
        cdef double total, one, two
        cdef Py_ssize_t stratum, i, end
        for stratum in range(self.row_bounds.shape[0] - 1):
            total, i, end = 0, self.row_bounds[stratum], self.row_bounds[stratum + 1]
            while i + 1 < end:
                one, two = risk[i] * vector[i], risk[i + 1] * vector[i + 1]
                running[i] = total + one
                total += one + two
                running[i + 1] = total
                i += 2
            if i < end:
                running[i] = total + risk[i] * vector[i]

    cdef void means(self, const double* vector, double* out) noexcept nogil:
        cdef const double* running = &self.running[0]
        cdef const double* kept = &self.kept_part[0]
        cdef const double* lost = &self.lost_part[0]
        cdef const Py_ssize_t* last = &self.last[0]
        cdef const Py_ssize_t* before = &self.before[0]
        cdef Py_ssize_t i
        self.run_sums(vector)
        for i in range(self.n_deaths):
            out[i] = kept[i] * running[last[i]] + lost[i] * running[before[i]]

    cdef void spread(self, const double* values, double* out) noexcept nogil:
        cdef double* kept_sums = &self.kept_sums[0]
        cdef double* lost_sums = &self.lost_sums[0]
        cdef const double* risk = &self.risk[0]
        cdef const double* kept = &self.kept_part[0]
        cdef const double* lost = &self.lost_part[0]
        cdef const double* weight = &self.death_weight[0]
        cdef const Py_ssize_t* wholly = &self.wholly_from[0]
        cdef const Py_ssize_t* partly = &self.partly_from[0]
        cdef double value, kept_total, lost_total
        cdef Py_ssize_t stratum, i
        for stratum in range(self.death_bounds.shape[0] - 1):
            kept_total = lost_total = 0
            for i in range(self.death_bounds[stratum + 1] - 1, self.death_bounds[stratum] - 1, -1):
                value = values[i] * weight[i]
                kept_total += kept[i] * value
                lost_total += lost[i] * value
                kept_sums[i], lost_sums[i] = kept_total, lost_total
        for i in range(self.n):
            out[i] = (kept_sums[partly[i]] + lost_sums[wholly[i]]) * risk[i]

    cdef double move(self, const double* eta) noexcept nogil:
        cdef double* risk = &self.risk[0]
        cdef double kept, total, highest = -INFINITY, loss = 0, product = 1
        cdef Py_ssize_t i, j, top = 0
        for i in range(self.n):
            risk[i] = eta[i] + self.offset[i]
            highest = max(highest, risk[i])
            if not self.carry[i + 1]:
                for j in range(top, i + 1):
                    risk[j] -= highest
                    loss -= self.prior[j] * self.y[j] * risk[j]
                top, highest = i + 1, -INFINITY
        exponentials(self.n, risk)
        for i in range(self.n):
            risk[i] *= self.prior[i]
        self.by_row[:] = 1
        self.run_sums(&self.by_row[0])
        for i in range(self.n_deaths):
            kept = self.kept[i]
            total = kept * self.running[self.last[i]] + (1 - kept) * self.running[self.before[i]]
            if not total > 1e-280:
                return INFINITY
            if self.unweighted and 1e-100 < total and 1e-100 < product < 1e100:
                product *= total  # one logarithm serves many deaths
            else:
                loss, product = loss + log(product) + self.death_weight[i] * log(total), 1
            self.reciprocal[i] = total = 1 / total
            self.kept_part[i], self.lost_part[i] = kept * total, (1 - kept) * total
        loss += log(product)
        self.spread(&self.by_row[0], &self.weight[0])
        for i in range(self.n):
            self.residual[i] = self.prior[i] * self.y[i] - self.weight[i]
        return 2 * loss

    cdef double start(self, double* eta) noexcept nogil:
        memset(eta, 0, self.n * sizeof(double))
        return 0

    cdef void apply(self, const double* vector, double* out) noexcept nogil:
        cdef const double* weight = &self.weight[0]
        cdef Py_ssize_t i
        self.means(vector, &self.by_death[0])
        self.spread(&self.by_death[0], out)
        for i in range(self.n):
            out[i] = weight[i] * vector[i] - out[i]

    cdef void leverage(self, const double* whitened, Py_ssize_t k, double* out) noexcept nogil:
        """The sum over deaths of w_d p_di |b_i - means(b)_d|^2, expanded into its three parts."""
        cdef double* squares = &self.firth_part[0]
        cdef double* by_row = &self.by_row[0]
        cdef double* by_death = &self.by_death[0]
        cdef const double* vector
        cdef Py_ssize_t i, j
        memset(out, 0, self.n * sizeof(double))
        self.firth_part[:] = 0
        self.death_squares[:] = 0
        for j in range(k):
            vector = whitened + j * self.n
            self.means(vector, by_death)
            self.spread(by_death, by_row)
            add_squares(self.n, 1, vector, squares)
            add_squares(self.n_deaths, 1, by_death, &self.death_squares[0])
            add_products(self.n, -2, vector, by_row, out)
        self.spread(&self.death_squares[0], by_row)
        for i in range(self.n):
            out[i] += self.weight[i] * squares[i] + by_row[i]
        # Each death's own share of the information, spread back over its risk set.
        self.means(squares, by_death)
        add_multiple_of(self.n_deaths, -1, &self.death_squares[0], by_death)
        self.spread(by_death, &self.firth_part[0])

    cdef void firth(self, const double* leverage, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            out[i] = self.residual[i] + 0.5 * (leverage[i] - self.firth_part[i])

    cdef void row_scores(self, double* vector) noexcept nogil:
        """The score residuals. A death is compared with the mean of its tie's risk sets."""
        cdef double* by_row = &self.by_row[0]
        cdef double tie_mean = 0
        cdef Py_ssize_t i, j, row
        self.means(vector, &self.by_death[0])
        self.spread(&self.by_death[0], by_row)
        for i in range(self.n_deaths):
            row = self.deaths[i]
            if row == self.first[i]:
                tie_mean = 0
                for j in range(self.last[i] - row + 1):
                    tie_mean += self.by_death[i + j]
                tie_mean /= self.last[i] - row + 1
            by_row[row] -= self.prior[row] * tie_mean
        for i in range(self.n):
            vector[i] = vector[i] * self.residual[i] + by_row[i]

    cdef void centre(
        self, const double* tile, Py_ssize_t top, Py_ssize_t height, Py_ssize_t width,
        double* state, double* out,
    ) noexcept nogil:
        """Subtract w_d means(x)_d^2. `state` holds the running sum, and that before the tie."""
        cdef double* running = state
        cdef double* before = state + width
        cdef double weight, scale, share, own, mixed, earlier, a, b
        cdef Py_ssize_t row, death, d, j
        for row in range(top, top + height):
            death = self.death_of[row]
            if not self.carry[row]:
                memset(running, 0, width * sizeof(double))
            if death >= 0 and self.first[death] == row < self.last[death]:
                memcpy(before, running, width * sizeof(double))
            add_multiple_of(width, self.risk[row], tile + (row - top) * width, running)
            if death < 0 or row < self.last[death]:
                continue
            # The sums are scaled before they are squared, since risks may be tiny.
            scale, weight = self.reciprocal[death], self.death_weight[death]
            own = mixed = earlier = 0
            for d in range(death - (row - self.first[death]), death + 1):
                share = self.reciprocal[d] / scale
                a, b = self.kept[d] * share, (1 - self.kept[d]) * share
                own, mixed, earlier = own + a * a, mixed + 2 * a * b, earlier + b * b
            if earlier == 0:
                for j in range(width):
                    a = scale * running[j]
                    out[j] -= weight * own * a * a
                continue
            for j in range(width):
                a, b = scale * running[j], scale * before[j]
                out[j] -= weight * (a * (own * a + mixed * b) + earlier * b * b)
