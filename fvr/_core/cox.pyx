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

from .counted_ties cimport CountedTies
from .likelihood cimport Likelihood
from .rows cimport Rows
from .vectors cimport add_multiple_of, add_products, add_squares, exponentials, multiply_each


cdef extern from "risk_sets.h" nogil:
    const Py_ssize_t PER_PACK

    ctypedef struct RiskSets:
        Py_ssize_t n, n_deaths, n_strata
        const Py_ssize_t* row_bounds
        const Py_ssize_t* death_bounds
        const Py_ssize_t* last
        const Py_ssize_t* before
        const Py_ssize_t* wholly_from
        const Py_ssize_t* partly_from
        const double* risk
        const double* kept_part
        const double* lost_part
        const double* death_weight
        const double* zeros
        double* scratch
        double* running
        double* tails

    void risk_means(RiskSets sets, const double* vectors, Py_ssize_t count, double* by_death)
    void spread_over_risks(RiskSets sets, const double* by_death, Py_ssize_t count, double* out)
    void subtract_from_weighted(Py_ssize_t n, const double* weight, const double* x, double* out)


cdef double WIDEST_GAP = 60  # between log risks; exp(-60) is far below rounding


cdef double[::1] aligned_zeros(Py_ssize_t n_packs):
    """No pack straddles two cache lines."""
    cdef double[::1] buffer = np.zeros((n_packs + 1) * PER_PACK)
    cdef Py_ssize_t skipped = (PER_PACK - <size_t>&buffer[0] // 8 % PER_PACK) % PER_PACK
    return buffer[skipped:skipped + n_packs * PER_PACK]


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
    """`y` marks the deaths, and `strata` holds codes from 0. The deviance is -2 log likelihood.

    A row stands for `counts` equal ones, which its prior includes. A tie that stands for several
    deaths must have at least two rows.
    """

    cdef Py_ssize_t n_deaths
    cdef const Py_ssize_t[::1] row_bounds, death_bounds  # of the strata
    # By death: its row, the rows of its tie, and the running sum before that tie.
    cdef const Py_ssize_t[::1] deaths, first, last, before
    cdef double[::1] kept, death_weight
    cdef CountedTies counted
    cdef double[::1] reciprocal  # of the total risk
    cdef double[::1] kept_part, lost_part  # `kept` and 1 - `kept`, over the total risk
    # By row: the first death that has all of it at risk, the first that has any, and its own or -1.
    cdef const Py_ssize_t[::1] wholly_from, partly_from, death_of
    cdef const double[::1] carry  # by row: 0 where a stratum begins, and otherwise 1
    cdef double[::1] risk, firth_part, zeros, scratch
    cdef double[::1] running, tails, by_row, by_death, death_squares  # each with a pack's lanes
    cdef RiskSets sets

    def __init__(self, y, prior, offset, time, strata, efron, counts=None):
        Likelihood.__init__(self, y, prior, offset, time, strata, efron, counts)
        self.deaths = deaths = np.flatnonzero(y)
        self.n_deaths, self.is_diagonal = len(deaths), False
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
        if efron and counts is not None:
            n_rows, n_tied = count[is_first], np.bincount(tie, counts[deaths]).round()
            is_counted = n_tied > n_rows
            if is_counted.any():
                by_tie = (
                    deaths[is_first], np.flatnonzero(is_first), n_rows, n_tied,
                    np.bincount(tie, prior[deaths]),
                )
                self.counted = CountedTies(*[values[is_counted] for values in by_tie])
                self.unweighted = False
        self.carry = 1.0 - np.append(opens, True)
        partly = np.cumsum(y > 0) - (y > 0)
        self.death_of = np.where(y > 0, partly, -1)
        partly[deaths] -= deaths - first
        wholly = partly.copy()
        ends_stratum = np.append(opens, True)[first + count]
        wholly[deaths] = np.where(ends_stratum, len(deaths), partly[deaths] + count)
        self.wholly_from, self.partly_from = wholly, partly
        self.risk, self.firth_part, self.zeros, self.scratch = np.zeros((4, self.n))
        self.reciprocal, self.kept_part, self.lost_part = np.zeros((3, self.n_deaths))
        self.running, self.by_row = aligned_zeros(self.n + 1), aligned_zeros(self.n)
        self.by_death, self.death_squares = aligned_zeros(len(deaths)), aligned_zeros(len(deaths))
        self.tails = aligned_zeros(2 * len(deaths) + 2)
        self.sets = RiskSets(
            self.n, self.n_deaths, len(row_bounds) - 1, &self.row_bounds[0], &self.death_bounds[0],
            &self.last[0], &self.before[0], &self.wholly_from[0], &self.partly_from[0],
            &self.risk[0], &self.kept_part[0], &self.lost_part[0], &self.death_weight[0],
            &self.zeros[0], &self.scratch[0], &self.running[0], &self.tails[0],
        )
        self.rounding *= 1 + np.log(self.n)

    cdef void both_maps(self, const double* vectors, Py_ssize_t count, double* out) noexcept nogil:
        """Of at most one pack of vectors. Their means stay in `by_death`."""
        risk_means(self.sets, vectors, count, &self.by_death[0])
        spread_over_risks(self.sets, &self.by_death[0], count, out)

    cdef double move(self, const double* eta) noexcept nogil:
        cdef double deviance = self.sum_risks(self.log_risks(eta))
        return deviance if deviance < INFINITY else self.sum_risks(self.narrow_log_risks(eta))

    cdef double log_risks(self, const double* eta) noexcept nogil:
        """Put them in `risk`, less each stratum's highest. Return the deaths' part of the loss."""
        cdef double* risk = &self.risk[0]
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
        return loss

    cdef double narrow_log_risks(self, const double* eta) noexcept nogil:
        """The same, where an outlier would make the risk sets without it underflow.

        Beside a row that tops all before it by WIDEST_GAP, those count for nothing. So it, and all
        after it, can be lowered to that gap, and no probability changes by more than rounding.
        """
        cdef double* risk = &self.risk[0]
        cdef double* lowered = &self.scratch[0]
        cdef double highest, shift, loss = 0
        cdef Py_ssize_t i, row, stratum, top, end
        for stratum in range(self.sets.n_strata):
            top, end = self.row_bounds[stratum], self.row_bounds[stratum + 1]
            highest, shift = eta[top] + self.offset[top], 0
            for i in range(top, end):
                shift = max(shift, eta[i] + self.offset[i] - highest - WIDEST_GAP)
                risk[i], lowered[i] = eta[i] + self.offset[i] - shift, shift
                highest = max(highest, risk[i])
            for i in range(top, end):
                risk[i] -= highest
        for i in range(self.n_deaths):  # a death goes as low as the last of its tie
            row = self.deaths[i]
            loss -= self.prior[row] * (risk[row] - (lowered[self.last[i]] - lowered[row]))
        return loss

    cdef double sum_risks(self, double loss) noexcept nogil:
        """Go on from the log risks and the deaths' part of the loss, to the deviance."""
        cdef double* risk = &self.risk[0]
        cdef double kept, total, product = 1
        cdef Py_ssize_t i
        exponentials(self.n, risk)
        multiply_each(self.n, &self.prior[0], risk, risk)
        if self.counted is not None:
            loss += self.counted.place(risk, &self.carry[0], &self.kept[0], &self.death_weight[0])
        self.by_row[:self.n] = 1
        for i in range(self.n_deaths):
            self.kept_part[i], self.lost_part[i] = self.kept[i], 1 - self.kept[i]
        risk_means(self.sets, &self.by_row[0], 1, &self.by_death[0])
        for i in range(self.n_deaths):
            kept, total, self.by_death[i * PER_PACK] = self.kept[i], self.by_death[i * PER_PACK], 1
            if not total > 1e-280:
                return INFINITY
            if self.unweighted and 1e-100 < total and 1e-100 < product < 1e100:
                product *= total  # one logarithm serves many deaths
            else:
                loss, product = loss + log(product) + self.death_weight[i] * log(total), 1
            self.reciprocal[i] = total = 1 / total
            self.kept_part[i], self.lost_part[i] = kept * total, (1 - kept) * total
        loss += log(product)
        spread_over_risks(self.sets, &self.by_death[0], 1, &self.weight[0])
        for i in range(self.n):
            self.residual[i] = self.prior[i] * self.y[i] - self.weight[i]
        return 2 * loss

    cdef double start(self, double* eta) noexcept nogil:
        memset(eta, 0, self.n * sizeof(double))
        return 0

    cdef void apply(self, const double* vectors, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t j, n = self.n
        for j in range(count):
            if j % PER_PACK == 0:
                self.both_maps(vectors + j * n, count - j, out + j * n)
            subtract_from_weighted(n, &self.weight[0], vectors + j * n, out + j * n)

    cdef void leverage(self, const double* whitened, Py_ssize_t k, double* out) noexcept nogil:
        """The sum over deaths of w_d p_di |b_i - means(b)_d|^2, expanded into its three parts."""
        cdef double* squares = &self.firth_part[0]
        cdef double* by_row = &self.by_row[0]
        cdef double* by_death = &self.by_death[0]
        cdef double* death_squares = &self.death_squares[0]
        cdef Py_ssize_t i, j, n = self.n, size = self.n_deaths * PER_PACK
        memset(out, 0, n * sizeof(double))
        memset(squares, 0, n * sizeof(double))
        memset(death_squares, 0, size * sizeof(double))
        for j in range(k):
            if j % PER_PACK == 0:
                self.both_maps(whitened + j * n, k - j, by_row)
                add_squares(size, 1, by_death, death_squares)
            add_squares(n, 1, whitened + j * n, squares)
            add_products(n, -2, whitened + j * n, by_row + j % PER_PACK * n, out)
        for i in range(self.n_deaths):
            for j in range(1, PER_PACK):
                death_squares[i * PER_PACK] += death_squares[i * PER_PACK + j]
        spread_over_risks(self.sets, death_squares, 1, by_row)
        add_products(n, 1, &self.weight[0], squares, out)
        add_multiple_of(n, 1, by_row, out)
        # Each death's own share of the information, spread back over its risk set.
        risk_means(self.sets, squares, 1, by_death)
        add_multiple_of(size, -1, death_squares, by_death)
        spread_over_risks(self.sets, by_death, 1, &self.firth_part[0])

    cdef void firth(self, const double* leverage, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            out[i] = self.residual[i] + 0.5 * (leverage[i] - self.firth_part[i])

    cdef double greatest_gain(self, const double* step, double decrement) noexcept nogil:
        """Here the means are the p_di, and none changes by a larger share than the step's range."""
        cdef double low = INFINITY, high = -INFINITY, share
        cdef Py_ssize_t i
        for i in range(self.n):
            low, high = min(low, step[i]), max(high, step[i])
        share = high - low
        return decrement * (1 + share / 3 + 2 * share * share / 3) if share <= 1 else INFINITY

    cdef void row_scores(self, double* vectors, Py_ssize_t count) noexcept nogil:
        """The score residuals. A death is compared with the mean of its tie's risk sets."""
        cdef double* by_row
        cdef double* vector
        cdef double tie_weight, tie_mean = 0
        cdef Py_ssize_t i, j, row, number, lane
        for number in range(count):
            vector, lane = vectors + number * self.n, number % PER_PACK
            by_row = &self.by_row[lane * self.n]
            if lane == 0:
                self.both_maps(vector, count - number, by_row)
            for i in range(self.n_deaths):
                row = self.deaths[i]
                if row == self.first[i]:
                    tie_mean = tie_weight = 0
                    for j in range(i, i + self.last[i] - row + 1):
                        tie_mean += self.death_weight[j] * self.by_death[j * PER_PACK + lane]
                        tie_weight += self.death_weight[j]
                    tie_mean /= tie_weight
                by_row[row] -= self.prior[row] * tie_mean
            multiply_each(self.n, &self.residual[0], vector, vector)
            add_multiple_of(self.n, 1, by_row, vector)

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
            scale = self.reciprocal[death]
            own = mixed = earlier = 0
            for d in range(death - (row - self.first[death]), death + 1):
                share, weight = self.reciprocal[d] / scale, self.death_weight[d]
                a, b = self.kept[d] * share, (1 - self.kept[d]) * share
                own += weight * a * a
                mixed += weight * 2 * a * b
                earlier += weight * b * b
            if earlier == 0:
                for j in range(width):
                    a = scale * running[j]
                    out[j] -= own * a * a
                continue
            for j in range(width):
                a, b = scale * running[j], scale * before[j]
                out[j] -= a * (own * a + mixed * b) + earlier * b * b
