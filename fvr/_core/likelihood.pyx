"""The likelihood of a linear predictor: one small class for each family, behind one interface.

What is computed. At a linear predictor eta: the deviance, the gradient `residual` of the
log-likelihood, and products with the expected negative Hessian H. Here H is diagonal, and holds
`weight`. The offset is added here, so the caller never sees it.

Invariant. After `move` returns a finite deviance, all other methods describe that eta.

References. McCullagh and Nelder, Generalized Linear Models, 2nd ed., chapter 2. Firth (1993),
Biometrika 80.
"""

import numpy as np

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, expm1, fabs, log, log1p

from .special cimport OfOne, find_special
from .vectors cimport add_squares, bound_gain, exponentials, multiply_each

cdef OfOne ndtri = <OfOne>find_special("ndtri", 1)


cdef inline double x_log_x(double x) noexcept nogil:
    return x * log(x) if x > 0 else 0


cdef class Likelihood:
    """`prior` multiplies each row's log-likelihood, and must be positive."""

    def __init__(self, y, prior, offset, *more):
        self.arguments = (y, prior, offset, *more)
        self.y, self.prior, self.offset, self.n = y, prior, offset, len(y)
        self.trials, self.is_diagonal = prior, True
        self.residual, self.weight = np.zeros((2, self.n))
        self.unweighted, self.mean_prior = (prior == 1).all(), prior.mean()
        self.rounding = 1e-14 * (prior @ (1 + np.abs(y) * (1 + np.log1p(np.abs(y)))))

    def copy(self):
        return type(self)(*self.arguments)

    @property
    def residuals(self):
        return np.array(self.residual)

    @property
    def weights(self):
        return np.array(self.weight)

    def start_with(self, trials):
        """Base a binomial start on these numbers of trials, where `prior` also holds weights."""
        self.trials = trials

    def score_parts(self, column):
        """Each row's part of the score of a column."""
        parts = np.array(column, np.float64)
        cdef double[::1] view = parts
        if view.shape[0] != self.n:
            raise ValueError("The column must have one value for each row.")
        self.row_scores(&view[0], 1)
        return parts

    cdef double move(self, const double* eta) noexcept nogil:
        """The deviance, which is not finite where eta is out of range."""
        return INFINITY

    cdef double start(self, double* eta) noexcept nogil:
        """Write a linear predictor near the data, and return the constant one that fits best."""
        return 0

    cdef void apply(self, const double* vectors, Py_ssize_t count, double* out) noexcept nogil:
        """H times each of so many vectors, which lie end to end."""
        cdef Py_ssize_t j
        for j in range(count):
            multiply_each(self.n, &self.weight[0], vectors + j * self.n, out + j * self.n)

    cdef void leverage(self, const double* whitened, Py_ssize_t k, double* out) noexcept nogil:
        """Each row's share of the information, given k vectors whose information is I."""
        cdef Py_ssize_t i
        for i in range(self.n):
            out[i] = 0
        for i in range(k):
            add_squares(self.n, 1, whitened + i * self.n, out)
        Likelihood.apply(self, out, 1, out)

    cdef void firth(self, const double* leverage, double* out) noexcept nogil:
        """`residual`, plus the gradient of half the log determinant of the information."""

    cdef void row_scores(self, double* vectors, Py_ssize_t count) noexcept nogil:
        """Turn each column into the rows' parts of its score."""
        cdef Py_ssize_t j
        for j in range(count):
            multiply_each(self.n, &self.residual[0], vectors + j * self.n, vectors + j * self.n)

    cdef double greatest_gain(self, const double* step, double decrement) noexcept nogil:
        """Bound the fall in deviance within a model, given Newton's step in eta and its decrement.

        The means that the step predicts to first order meet the model's score equations. By
        duality, no fit gains more than their deviance from the present means. If a mean changes by
        the share u >= -1, its part of that is at most u^2 - u^3 / 3 + 2 u^4 / 3 times the mean.
        """
        return INFINITY

    cdef void centre(
        self, const double* tile, Py_ssize_t top, Py_ssize_t height, Py_ssize_t width,
        double* state, double* out,
    ) noexcept nogil:
        """Add to `out` what x'Hx lacks of the sum of weight x^2, for the columns x of a tile.

        Tiles come from the top down. `state` carries 2 * width numbers between them.
        """


cdef class Logistic(Likelihood):
    """`y` is the share of successes among `prior` trials."""

    cdef double saturated
    cdef double[::1] mean

    def __init__(self, y, prior, offset):
        Likelihood.__init__(self, y, prior, offset)
        self.mean = np.empty(self.n)
        cdef Py_ssize_t i
        for i in range(self.n):
            self.saturated += self.prior[i] * (x_log_x(self.y[i]) + x_log_x(1 - self.y[i]))

    cdef double move(self, const double* eta) noexcept nogil:
        cdef const double* y = &self.y[0]
        cdef const double* prior = &self.prior[0]
        cdef const double* offset = &self.offset[0]
        cdef double* odds = &self.mean[0]  # of the less likely outcome, until the mean replaces it
        cdef double* residual = &self.residual[0]
        cdef double* weight = &self.weight[0]
        cdef double value, likely, sign, small, large, loss = self.saturated, product = 1
        cdef Py_ssize_t i
        for i in range(self.n):
            odds[i] = -fabs(eta[i] + offset[i])
        exponentials(self.n, odds)
        for i in range(self.n):
            if not self.unweighted:
                loss += prior[i] * log1p(odds[i])
                continue
            product *= 1 + odds[i]  # one logarithm serves hundreds of rows
            if product > 1e200:
                loss, product = loss + log(product), 1
        for i in range(self.n):
            value = eta[i] + offset[i]
            likely = value > 0
            sign, large = 1 - 2 * likely, 1 / (1 + odds[i])
            small = odds[i] * large
            loss += prior[i] * (likely - y[i]) * value
            residual[i] = prior[i] * (y[i] - likely - sign * small)
            weight[i], odds[i] = prior[i] * small * large, likely + sign * small
        return 2 * (loss + log(product))

    cdef double start(self, double* eta) noexcept nogil:
        return start_near_data(self, BINOMIAL, LOGIT, eta)

    cdef void firth(self, const double* leverage, double* out) noexcept nogil:
        cdef const double* residual = &self.residual[0]
        cdef const double* mean = &self.mean[0]
        cdef Py_ssize_t i
        for i in range(self.n):
            out[i] = residual[i] + leverage[i] * (0.5 - mean[i])

    cdef double greatest_gain(self, const double* step, double decrement) noexcept nogil:
        return bound_gain(self.n, step, &self.weight[0], &self.mean[0], 1)


cdef class Poisson(Likelihood):
    cdef double[::1] log_y

    def __init__(self, y, prior, offset):
        Likelihood.__init__(self, y, prior, offset)
        self.log_y = np.log(np.where(y > 0, y, 1))

    cdef double move(self, const double* eta) noexcept nogil:
        cdef const double* y = &self.y[0]
        cdef const double* log_y = &self.log_y[0]
        cdef const double* prior = &self.prior[0]
        cdef const double* offset = &self.offset[0]
        cdef double* residual = &self.residual[0]
        cdef double* mean = &self.weight[0]
        cdef double loss = 0
        cdef Py_ssize_t i
        for i in range(self.n):
            mean[i] = eta[i] + offset[i]
        exponentials(self.n, mean)
        for i in range(self.n):
            residual[i] = prior[i] * (y[i] - mean[i])
            loss += prior[i] * y[i] * (log_y[i] - eta[i] - offset[i]) - residual[i]
            mean[i] *= prior[i]
        return 2 * loss

    cdef double start(self, double* eta) noexcept nogil:
        return start_near_data(self, POISSON, LOG, eta)

    cdef void firth(self, const double* leverage, double* out) noexcept nogil:
        cdef const double* residual = &self.residual[0]
        cdef Py_ssize_t i
        for i in range(self.n):
            out[i] = residual[i] + 0.5 * leverage[i]

    cdef double greatest_gain(self, const double* step, double decrement) noexcept nogil:
        return bound_gain(self.n, step, &self.weight[0], &self.weight[0], 0)


cdef enum Variance:
    GAUSSIAN
    BINOMIAL
    POISSON
    GAMMA


cdef enum Link:
    IDENTITY
    LOG
    INVERSE
    LOGIT
    PROBIT
    CLOGLOG


VARIANCES = "gaussian", "binomial", "poisson", "gamma"
LINKS = "identity", "log", "inverse", "logit", "probit", "cloglog"


cdef struct Mean:
    double value
    double complement  # 1 - value, free of cancellation
    double slope  # its derivative by eta


cdef class AnyLink(Likelihood):
    """Any of VARIANCES with any of LINKS. It has no Firth correction."""

    cdef Variance variance
    cdef Link link

    def __init__(self, y, prior, offset, variance, link):
        Likelihood.__init__(self, y, prior, offset, variance, link)
        self.variance, self.link = VARIANCES.index(variance), LINKS.index(link)
        self.free_scale = self.variance == GAUSSIAN or self.variance == GAMMA
        if self.free_scale:
            self.rounding = 1e-26 * (prior @ y**2) if variance == "gaussian" else 1e-14 * sum(prior)

    cdef double move(self, const double* eta) noexcept nogil:
        cdef double y, variance, loss, total = 0
        cdef Mean mean
        cdef Py_ssize_t i
        for i in range(self.n):
            y, mean = self.y[i], inverse_link(self.link, eta[i] + self.offset[i])
            if self.variance == GAUSSIAN:
                variance, loss = 1, (y - mean.value) * (y - mean.value) / 2
            elif not mean.value > 0:
                return INFINITY
            elif self.variance == POISSON:
                variance, loss = mean.value, mean.value - y
                loss += y * log(y / mean.value) if y > 0 else 0
            elif self.variance == GAMMA:
                variance, loss = mean.value * mean.value, y / mean.value - 1 - log(y / mean.value)
            elif not mean.complement > 0:
                return INFINITY
            else:
                variance = mean.value * mean.complement
                loss = y * log(y / mean.value) if y > 0 else 0
                loss += (1 - y) * log((1 - y) / mean.complement) if y < 1 else 0
            total += self.prior[i] * loss
            self.weight[i] = self.prior[i] * mean.slope / variance
            self.residual[i] = self.weight[i] * (mean.complement if y == 1 else y - mean.value)
            self.weight[i] *= mean.slope
        return 2 * total

    cdef double start(self, double* eta) noexcept nogil:
        return start_near_data(self, self.variance, self.link, eta)


cdef Mean inverse_link(Link link, double eta) noexcept nogil:
    """Probabilities stop short of 0 and 1, so that separated rows keep a finite variance."""
    cdef double value
    if link == IDENTITY:
        return Mean(eta, 1 - eta, 1)
    if link == INVERSE:
        return Mean(1 / eta, 1 - 1 / eta, -1 / (eta * eta))
    if link == LOG:
        value = exp(max(eta, -300.0))
        return Mean(value, -expm1(eta), value)
    if link == LOGIT:
        value = exp(min(max(eta, -300.0), 300.0))
        return Mean(value / (1 + value), 1 / (1 + value), value / ((1 + value) * (1 + value)))
    if link == PROBIT:
        value = min(max(eta, -24.0), 24.0) * M_SQRT1_2
        return Mean(erfc(-value) / 2, erfc(value) / 2, exp(-value * value) * 0.3989422804014327)
    value = exp(min(max(eta, -300.0), 5.7))
    return Mean(-expm1(-value), exp(-value), value * exp(-value))


cdef double apply_link(Link link, double mean) noexcept nogil:
    if link == IDENTITY:
        return mean
    if link == INVERSE:
        return 1 / mean
    if link == LOG:
        return log(mean)
    if link == LOGIT:
        return log(mean / (1 - mean))
    return ndtri(mean, 0) if link == PROBIT else log(-log1p(-mean))


cdef double start_near_data(
    Likelihood likelihood, Variance variance, Link link, double* eta
) noexcept nogil:
    """The usual starting means, which are the data moved off the edge of their range."""
    cdef double mean, prior, total = 0, offsets = 0
    cdef Py_ssize_t i
    for i in range(likelihood.n):
        mean, prior = likelihood.y[i], likelihood.prior[i]
        if variance == BINOMIAL:
            mean = (likelihood.trials[i] * mean + 0.5) / (likelihood.trials[i] + 1)
        elif variance == POISSON:
            mean += 0.1
        eta[i] = apply_link(link, mean) - likelihood.offset[i]
        total += prior * mean
        offsets += likelihood.offset[i]
    return apply_link(link, total / likelihood.mean_prior / likelihood.n) - offsets / likelihood.n
