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
from .vectors cimport add_multiple_of, add_squares, exponentials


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
    # By death: its row, the rows of its tie, and the running sum before that tie.
    cdef const Py_ssize_t[::1] deaths, first, last, before
    cdef const double[::1] kept, death_weight
    cdef double[::1] reciprocal  # of the total risk
    cdef const Py_ssize_t[::1] death_of  # by row, or -1
    cdef const double[::1] carry  # by row: 0 where a stratum begins, and otherwise 1
    cdef double[::1] risk, running, by_row, by_death, death_squares, firth_part

    def __init__(self, y, prior, offset, time, strata, efron):
        Likelihood.__init__(self, y, prior, offset, time, strata, efron)
        self.deaths = deaths = np.flatnonzero(y)
        self.n_deaths = len(deaths)
        opens = np.diff(strata, prepend=-1) != 0
        is_first = np.diff(time[deaths], prepend=np.nan) != 0
        is_first |= np.diff(strata[deaths], prepend=-1) != 0
        tie = is_first.cumsum() - 1
        first, count = deaths[is_first][tie], np.bincount(tie)[tie]
        self.first, self.last = first, first + count - 1
        self.before = np.where(opens[first], self.n, first - 1)  # the sum past the end stays zero
        self.kept = 1 - efron * (deaths - first) / count
        self.death_weight = np.bincount(tie, prior[deaths])[tie] / count
        self.death_of = np.where(y > 0, np.cumsum(y > 0) - 1, -1)
        self.carry = 1.0 - np.append(opens, True)
        self.risk, self.running, self.by_row, self.firth_part = np.zeros((4, self.n + 1))
        self.reciprocal, self.by_death, self.death_squares = np.zeros((3, self.n_deaths))
        self.rounding *= 1 + np.log(self.n)

    cdef void risk_sums(self, const double* values, double* out) noexcept nogil:
        """For each death, the sum of `values` over its risk set."""
        cdef double* running = &self.running[0]
        cdef const double* carry = &self.carry[0]
        cdef const double* kept = &self.kept[0]
        cdef const Py_ssize_t* last = &self.last[0]
        cdef const Py_ssize_t* before = &self.before[0]
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.n):
            total = total + values[i] if carry[i] else values[i]
            running[i] = total
        running[self.n] = 0
        for i in range(self.n_deaths):
            out[i] = kept[i] * running[last[i]] + (1 - kept[i]) * running[before[i]]

    cdef void means(self, const double* vector, double* out) noexcept nogil:
        cdef double* values = &self.running[0]
        cdef const double* risk = &self.risk[0]
        cdef const double* reciprocal = &self.reciprocal[0]
        cdef Py_ssize_t i
        for i in range(self.n):
            values[i] = risk[i] * vector[i]
        self.risk_sums(values, out)
        for i in range(self.n_deaths):
            out[i] *= reciprocal[i]

    cdef void spread(self, const double* values, double* out) noexcept nogil:
        cdef double* running = &self.running[0]
        cdef const double* carry = &self.carry[0]
        cdef const double* risk = &self.risk[0]
        cdef const double* kept = &self.kept[0]
        cdef const double* weight = &self.death_weight[0]
        cdef const double* reciprocal = &self.reciprocal[0]
        cdef const Py_ssize_t* first = &self.first[0]
        cdef const Py_ssize_t* last = &self.last[0]
        cdef const Py_ssize_t* before = &self.before[0]
        cdef const Py_ssize_t* deaths = &self.deaths[0]
        cdef double value, whole = 0, rest = 0, total = 0
        cdef Py_ssize_t i
        memset(running, 0, (self.n + 1) * sizeof(double))
        for i in range(self.n_deaths):
            value = values[i] * weight[i] * reciprocal[i]
            whole = whole * (deaths[i] != first[i]) + kept[i] * value
            rest = rest * (deaths[i] != first[i]) + (1 - kept[i]) * value
            if deaths[i] == last[i]:
                running[last[i]] += whole
                running[before[i]] += rest
        for i in range(self.n - 1, -1, -1):
            total = total + running[i] if carry[i + 1] else running[i]
            out[i] = total * risk[i]

    cdef double move(self, const double* eta) noexcept nogil:
        cdef double* risk = &self.risk[0]
        cdef double* totals = &self.by_death[0]
        cdef double highest = -INFINITY, loss = 0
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
        self.risk_sums(risk, totals)
        for i in range(self.n_deaths):
            if not totals[i] > 1e-280:
                return INFINITY
            loss += self.death_weight[i] * log(totals[i])
            self.reciprocal[i], totals[i] = 1 / totals[i], 1
        self.spread(totals, &self.weight[0])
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
            for i in range(self.n):
                out[i] -= 2 * vector[i] * by_row[i]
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
