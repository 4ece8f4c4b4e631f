"""The one fitting loop of all likelihoods: Newton's method with step halving.

What is computed. The coefficients, on k orthonormal directions, that minimise the deviance; or,
with `firth`, the deviance less the log determinant of the information I. With the Cholesky
factorisation I = L L', `root` is inv(L). The step is root' root times the gradient, and the
decrement, their product, is the fall in deviance that the step predicts. The loop ends when that is
under `tolerance`. Orthonormal directions keep I well conditioned however collinear the columns are.

Invariant. The objective never rises by more than its rounding error. Without `firth`, the root of
an earlier point is kept while the decrement falls fast, so most iterations cost O(n k) and not
O(n k^2). Under separation the deviance still converges, while I loses a direction; a ridge at the
level of rounding keeps it positive definite.

References. Boyd and Vandenberghe, Convex Optimization, sections 9.5 and 10.2. Walker and Ni (2011),
SIAM J. Numer. Anal. 49, for Anderson's acceleration.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri

from .blas cimport add_multiple, dot, dot_rows, multiply
from .instructions cimport BLAS, aligned, chosen_instructions
from .likelihood cimport Likelihood
from .long_rows cimport add_long_dots, combine_long_rows
from .vectors cimport add_squares, multiply_each
from .watch cimport poll


cdef enum:
    PANEL = 24  # rows of a triangular product that are done at a time
    MOST_HALVINGS = 40
    STRETCH = 480  # a multiple of every tile's width
    STRETCH_VALUES = 24000

cdef double FAST = 0.01  # the ratio of successive decrements up to which a step is good enough


cdef class Newton:
    def __init__(self, Likelihood likelihood, Py_ssize_t capacity, Py_ssize_t widest):
        self.likelihood, self.n, self.stride = likelihood, likelihood.n, capacity + 1
        cdef double[:, ::1] vectors = np.zeros((8, self.stride))
        self.coef, self.gradient, self.step = vectors[0], vectors[1], vectors[2]
        self.whitened_gradient, self.proposal = vectors[3], vectors[4]
        self.last_coef, self.last_gradient, self.last_step = vectors[5], vectors[6], vectors[7]
        self.eta, self.leverage, self.adjusted = np.zeros((3, self.n))
        self.information, self.root = np.zeros((2, self.stride, self.stride))
        self.work = aligned((self.stride, self.n), float)
        self.instructions = chosen_instructions()
        self.held_basis = np.empty((min(widest, self.stride), self.stride))
        self.deviance = INFINITY

    cdef bint evaluate(self, const double* coef) except -1 nogil:
        """Move the likelihood to these coefficients, and tell whether they are in range."""
        if self.k:
            multiply(1, self.k, self.n, coef, self.k, self.basis, self.n, &self.eta[0], self.n)
        else:
            self.eta[:] = 0
        self.deviance, self.fresh = self.likelihood.move(&self.eta[0]), False
        poll(&self.unreported, 10.0 * self.n * (self.k + 20), 0)
        if self.firth and self.deviance < INFINITY:
            self.refresh()
        return self.deviance < INFINITY

    cdef int inform(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        """Some rows of the lower triangle of the information."""
        cdef Py_ssize_t i, end, top, length, n = self.n
        cdef Py_ssize_t height = PANEL if self.instructions == BLAS else last
        cdef Py_ssize_t stretch = self.stretch()
        while first < last:
            top, end = 0, min(first + height, last)
            for i in range(first, end):
                memset(&self.information[i, 0], 0, end * sizeof(double))
            while top < n:
                length = min(stretch, n - top)
                if length == n:
                    self.likelihood.apply(self.basis + first * n, end - first, &self.work[first, 0])
                else:
                    for i in range(first, end):
                        multiply_each(
                            length, &self.likelihood.weight[top], self.basis + i * n + top,
                            &self.work[i, top],
                        )
                add_long_dots(
                    self.instructions, end - first, end, first, length, n, &self.work[first, top],
                    self.basis + top, &self.information[first, 0], self.stride,
                )
                poll(&self.unreported, 2.0 * length * (end - first) * (end + 20), 0)
                top += length
            first = end
        return 0

    cdef Py_ssize_t stretch(self) noexcept nogil:
        """The rows to work on at a time. If H is diagonal, they can be as few as stay in cache."""
        if self.instructions == BLAS or not self.likelihood.is_diagonal:
            return self.n
        return STRETCH * (1 + STRETCH_VALUES // (STRETCH * (self.k + 1)))

    cdef void factorise(self) noexcept nogil:
        cdef int k = self.k, stride = self.stride, info = 1
        cdef Py_ssize_t i, _attempt
        cdef double ridge = 1e-300
        for i in range(k):
            ridge += 1e-15 * fabs(self.information[i, i])
        for _attempt in range(12):
            for i in range(k):
                memcpy(&self.root[i, 0], &self.information[i, 0], (i + 1) * sizeof(double))
                self.root[i, i] += ridge
            dpotrf("U", &k, &self.root[0, 0], &stride, &info)
            if info == 0:
                break
            ridge *= 100
        self.log_determinant = 0
        for i in range(k):
            self.log_determinant += 2 * log(self.root[i, i])
        dtrtri("U", "N", &k, &self.root[0, 0], &stride, &info)
        self.orthogonalise_held()

    cdef void orthogonalise_held(self) noexcept nogil:
        cdef Py_ssize_t i, j, k = self.k
        cdef double* vector
        cdef double length
        for i in range(self.n_held):
            vector = &self.held_basis[i, 0]
            dot_rows(k, k, &self.root[0, 0], self.stride, self.held + i * self.held_stride, vector)
            for j in range(2 * i):
                length = dot(k, &self.held_basis[j % i, 0], vector)
                add_multiple(k, -length, &self.held_basis[j % i, 0], vector)
            length = sqrt(dot(k, vector, vector))
            for j in range(k):
                vector[j] /= length

    cdef int refresh(self) except -1 nogil:
        self.inform(0, self.k)
        self.factorise()
        self.fresh = True
        return 0

    cdef void whiten(self) noexcept nogil:
        """Set `work` and `leverage`, from a fresh root."""
        cdef Py_ssize_t i, first, end, length, top = 0, k = self.k, n = self.n
        cdef Py_ssize_t height = PANEL if self.instructions == BLAS else k
        cdef Py_ssize_t stretch = self.stretch()
        cdef double* leverage = &self.leverage[0]
        while top < n:
            first, length = 0, min(stretch, n - top)
            while first < k:
                end = min(first + height, k)
                combine_long_rows(
                    self.instructions, end - first, end, first, length, n, &self.root[first, 0],
                    self.stride, self.basis + top, &self.work[first, top],
                )
                first = end
            if length == n:
                self.likelihood.leverage(&self.work[0, 0], k, leverage)
                return
            memset(leverage + top, 0, length * sizeof(double))
            for i in range(k):
                add_squares(length, 1, &self.work[i, top], leverage + top)
            multiply_each(length, &self.likelihood.weight[top], leverage + top, leverage + top)
            top += length

    cdef void differentiate(self) noexcept nogil:
        cdef const double* residual = &self.likelihood.residual[0]
        if self.firth:
            self.whiten()
            self.likelihood.firth(&self.leverage[0], &self.adjusted[0])
            residual = &self.adjusted[0]
        dot_rows(self.k, self.n, self.basis, self.n, residual, &self.gradient[0])

    cdef void find_step(self) noexcept nogil:
        cdef Py_ssize_t i, k = self.k
        cdef double* z = &self.whitened_gradient[0]
        cdef const double* held
        dot_rows(k, k, &self.root[0, 0], self.stride, &self.gradient[0], z)
        for i in range(2 * self.n_held):  # twice, since a lost direction dwarfs the others
            held = &self.held_basis[i % self.n_held, 0]
            add_multiple(k, -dot(k, held, z), held, z)
        self.decrement = dot(k, z, z)
        multiply(1, k, k, z, k, &self.root[0, 0], self.stride, &self.step[0], k)
        for i in range(self.n_held):  # the root magnifies what rounding left
            held = self.held + i * self.held_stride
            add_multiple(k, -dot(k, held, &self.step[0]), held, &self.step[0])

    cdef void meet_constraints(self) noexcept nogil:
        """Move `coef` to the nearest point, by the information, with the held directions at 0."""
        cdef Py_ssize_t i, k = self.k
        cdef const double* direction
        cdef double* shift = &self.step[0]
        cdef double* coef = &self.coef[0]
        for i in range(self.n_held):
            direction = self.held + i * self.held_stride
            multiply(1, k, k, &self.held_basis[i, 0], k, &self.root[0, 0], self.stride, shift, k)
            add_multiple(k, -dot(k, direction, coef) / dot(k, direction, shift), shift, coef)

    cdef double objective(self) noexcept nogil:
        return self.deviance - (self.log_determinant if self.firth else 0)

    cdef double unit(self) noexcept nogil:
        """The change in deviance that one degree of freedom is worth.

        Many trials in a row leave it at 1, until the deviance's rounding error forces it up.
        """
        cdef double mean_prior = self.likelihood.mean_prior
        if self.likelihood.free_scale:
            return (self.deviance + 1e10 * self.likelihood.rounding) / self.n
        return min(mean_prior, max(1.0, 1e-8 * self.n * mean_prior))

    cdef void accelerate(self) noexcept nogil:
        """Firth's steps ignore the penalty's curvature, which rows of high leverage make large."""
        cdef double above = 0, below = 0, change
        cdef Py_ssize_t j
        for j in range(self.k):
            change = self.gradient[j] - self.last_gradient[j]
            above += change * self.step[j]
            below += change * (self.step[j] - self.last_step[j])
        if below > 0:
            for j in range(self.k):
                change = self.coef[j] - self.last_coef[j] + self.step[j] - self.last_step[j]
                self.proposal[j] -= above / below * change

    cdef bint advance(self) except -1 nogil:
        """Take `proposal`, or else ever smaller parts of the step. Return False if none helps."""
        cdef double bar = self.objective(), share = 1
        cdef Py_ssize_t j, _attempt
        # The roundings of a sum of equal terms do not cancel, so its error grows with the rows.
        bar += (self.likelihood.rounding + 1e-14 * fabs(bar)) * (1 + self.n / 100.0)
        for _attempt in range(MOST_HALVINGS):
            if self.evaluate(&self.proposal[0]) and self.objective() <= bar:
                memcpy(&self.coef[0], &self.proposal[0], self.k * sizeof(double))
                return True
            share /= 2
            for j in range(self.k):
                self.proposal[j] = self.coef[j] + share * self.step[j]
        self.evaluate(&self.coef[0])
        return False

    cdef bint iterate(self) except -1 nogil:
        """Go on from a point whose deviance, gradient and root are set; tell if it converged.

        With a `relative_change`, every step is Newton's own, and the change in deviance decides.
        """
        cdef double previous = INFINITY, before
        cdef bint exact = self.relative_change > 0, moved = False, advanced
        cdef Py_ssize_t j
        self.iterations = 0
        while self.k > self.n_held:
            self.find_step()
            if moved and not self.fresh and (exact or not self.decrement < FAST * previous):
                self.refresh()
                self.find_step()
            if self.decrement < self.tolerance * self.unit() and not exact:
                break
            if self.iterations >= self.max_iterations:
                return False
            for j in range(self.k):
                self.proposal[j] = self.coef[j] + self.step[j]
            if self.firth and FAST * previous < self.decrement < 1:
                self.accelerate()
            for j in range(self.k):
                self.last_coef[j], self.last_step[j] = self.coef[j], self.step[j]
                self.last_gradient[j] = self.gradient[j]
            previous, before, moved = self.decrement, self.deviance, True
            self.iterations += 1
            advanced = self.advance()
            self.differentiate()
            if not advanced:
                return self.decrement < 1e-6 * self.unit()
            if fabs(before - self.deviance) < self.relative_change * (fabs(self.deviance) + 0.1):
                break
        return True

    cdef bint cold_start(self) except -1 nogil:
        """Step from a predictor near the data, or start at a constant. Tell if either works."""
        cdef double* eta = &self.eta[0]
        cdef double* target = &self.adjusted[0]
        cdef double constant = self.likelihood.start(eta), stepped = INFINITY
        # A start at zero, as Cox's is, lies in the model: a step from it must not be worse.
        cdef bint trusts_step = self.relative_change > 0 and dot(self.n, eta, eta) != 0
        self.coef[:] = 0
        self.proposal[:] = 0
        if self.k and self.likelihood.move(eta) < INFINITY:
            self.refresh()
            self.likelihood.apply(eta, 1, target)
            add_multiple(self.n, 1, &self.likelihood.residual[0], target)
            dot_rows(self.k, self.n, self.basis, self.n, target, &self.gradient[0])
            self.find_step()
            memcpy(&self.proposal[0], &self.step[0], self.k * sizeof(double))
            if self.evaluate(&self.proposal[0]):
                stepped = self.objective()
        if not (trusts_step and stepped < INFINITY):
            self.adjusted[:] = constant
            dot_rows(self.k, self.n, self.basis, self.n, target, &self.coef[0])
            if self.n_held:
                self.meet_constraints()
            if not self.evaluate(&self.coef[0]) and not stepped < INFINITY:
                return False
        if not self.objective() < stepped:
            memcpy(&self.coef[0], &self.proposal[0], self.k * sizeof(double))
            self.evaluate(&self.coef[0])
        if not self.fresh:
            self.refresh()
        self.differentiate()
        return True
