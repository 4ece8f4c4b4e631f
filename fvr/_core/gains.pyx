"""Bounds that spare most candidates of a likelihood model their fit.

What is computed. For a column x and a fitted model, Newton's step in the linear predictor is the
part of x that the model cannot explain, times its score over its variance. The likelihood at that
step is a least gain, and `Likelihood.greatest_gain` turns the step into a greatest one.

For wide data, the score statistics of all columns are bounded from products in single precision.
With unit error u and weighted sum of squares g, a product with one of the k whitened directions is
off by at most u sqrt(g), so the variance is off by at most about u g (1 + 2 sqrt(k)).

Invariant. The model must have had a plain fit, and is left as it was.

Reference. Boyd and Vandenberghe, Convex Optimization, section 5.5, for the duality gap.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from .blas cimport add_multiple, dot, dot_rows, multiply
from .generalised cimport GeneralisedModel
from .instructions cimport aligned
from .long_rows cimport add_long_dots, combine_long_rows
from .newton cimport Newton
from .panels cimport TEAM, PanelProducts, Panels
from .vectors cimport square_each
from .watch cimport poll


cdef enum:
    BATCH = 16

cdef double RESOLUTION = 1e-6  # of a variance, relative to the sum that cancels in it
cdef double FLUSHED = 2.0**-58  # what panels.pyx may lose in each row, relative to the magnitudes


cdef class GainBounds:
    """Room for the bounds of one model, at each of its sizes."""

    cdef GeneralisedModel model
    cdef double[:, ::1] values, parts, cross, fitted

    def __init__(self, GeneralisedModel model):
        self.model = model
        self.values, self.parts = aligned((2, BATCH, model.newton.n), float)
        self.cross, self.fitted = np.empty((2, BATCH, model.newton.stride))

    def of(self, const Py_ssize_t[::1] columns, bint with_least=False):
        """Return the most that each column can lower the deviance. It may be infinite.

        `with_least`, also return a gain that the first column surely reaches.
        """
        greatest = np.empty(columns.shape[0])
        cdef double[::1] view = greatest
        cdef Newton trial = self.model.trial_newton() if with_least else None
        cdef Py_ssize_t count, first = 0
        cdef double least = 0
        with nogil:
            self.model.newton.find_step()
            while first < columns.shape[0]:
                count = min(<Py_ssize_t>BATCH, columns.shape[0] - first)
                self.bound(&columns[first], count, &view[first])
                if with_least and first == 0 and view[0] < INFINITY:
                    add_multiple(trial.n, 1, &self.model.newton.eta[0], &self.values[0, 0])
                    least = self.model.newton.deviance - trial.likelihood.move(&self.values[0, 0])
                first += count
                poll(&self.model.newton.unreported, 99.0 * self.values.shape[1] * count, 0)
        return greatest, least if least > 0 else 0

    cdef void bound(self, const Py_ssize_t* columns, Py_ssize_t count, double* out) noexcept nogil:
        """Leave each column's step in `values`."""
        cdef Py_ssize_t i, j, k = self.model.factor.rank, n = self.values.shape[1]
        cdef Py_ssize_t stride = self.cross.shape[1]
        cdef const double* root = &self.model.newton.root[0, 0]
        cdef double* step
        cdef double gross, variance, score
        self.model.rows.gather_block(
            &self.model.members[0], n, columns, count, &self.values[0, 0], 1, n
        )
        if k == 0:
            memset(&self.parts[0, 0], 0, count * n * sizeof(double))
        else:
            memset(&self.cross[0, 0], 0, count * stride * sizeof(double))
            add_long_dots(
                self.model.instructions, count, k, k, n, n, &self.values[0, 0],
                &self.model.newton.work[0, 0], &self.cross[0, 0], stride,
            )
            for j in range(count):
                dot_rows(k, k, root, stride, &self.cross[j, 0], &self.fitted[j, 0])
            multiply(
                count, k, k, &self.fitted[0, 0], stride, root, stride, &self.cross[0, 0], stride
            )
            combine_long_rows(
                self.model.instructions, count, k, k, n, n, &self.cross[0, 0], stride,
                self.model.newton.basis, &self.parts[0, 0],
            )
        for j in range(count):
            add_multiple(n, -1, &self.parts[j, 0], &self.values[j, 0])
        self.model.likelihood.apply(&self.values[0, 0], count, &self.parts[0, 0])
        for j in range(count):
            step = &self.values[j, 0]
            variance = dot(n, step, &self.parts[j, 0])
            score = dot(n, step, &self.model.likelihood.residual[0])
            gross = variance + dot(k, &self.fitted[j, 0], &self.fitted[j, 0])
            out[j] = INFINITY
            if variance > RESOLUTION * gross:
                for i in range(n):
                    step[i] *= score / variance
                out[j] = self.model.likelihood.greatest_gain(step, score * score / variance)
                if not out[j] < INFINITY:
                    out[j] = INFINITY


cdef class WideScores:
    """Bounds on the score statistic of every column. H must be diagonal, and the rows all in use.

    Call `prepare` after each fit, and then `bound` on ranges that cover the panels.
    """

    cdef GeneralisedModel model
    cdef Panels panels
    cdef PanelProducts directions, weights
    cdef double[:, ::1] vectors
    cdef double pearson_norm
    cdef readonly object low, high

    def __init__(self, GeneralisedModel model, Panels panels):
        self.model, self.panels = model, panels
        self.vectors = np.empty((model.newton.stride + 1, model.newton.n))
        self.directions = PanelProducts(panels, self.vectors.shape[0], keeps_products=False)
        self.weights = PanelProducts(panels, 1, keeps_products=False)
        self.low, self.high = np.empty((2, panels.n_panels * panels.width))

    def prepare(self):
        """Whiten H times the directions. The residual follows them, less the step that remains."""
        cdef Newton newton = self.model.newton
        cdef Py_ssize_t i, k = self.model.factor.rank, n = newton.n
        cdef double* residual = &self.vectors[k, 0]
        cdef double total = 0
        with nogil:
            self.vectors[0, :] = newton.likelihood.weight
            self.weights.take(self.vectors[:1])
            newton.find_step()
            if k:
                combine_long_rows(
                    self.model.instructions, k, k, 0, n, n, &newton.root[0, 0], newton.stride,
                    &newton.work[0, 0], &self.vectors[0, 0],
                )
            self.vectors[k, :] = newton.likelihood.residual
            for i in range(k):
                add_multiple(n, -newton.whitened_gradient[i], &self.vectors[i, 0], residual)
            for i in range(n):
                total += residual[i] ** 2 / max(newton.likelihood.weight[i], 1e-300)
            self.pearson_norm = sqrt(total)
            self.directions.take(self.vectors[:k + 1])

    def bound(self, panels):
        cdef Py_ssize_t first = panels.start, last = panels.stop, panel, width = self.panels.width
        cdef Py_ssize_t n = self.vectors.shape[1], k = self.directions.n_vectors - 1
        cdef float[:, ::1] scratch = aligned((2, n * width), np.float32)
        cdef float[:, ::1] products = aligned((k + 2 * TEAM + 1, width), np.float32)
        cdef double[::1] low = self.low, high = self.high, explained = np.empty(width)
        cdef const float* values
        cdef double unreported = 0
        with nogil:
            for panel in range(first, last):
                values = self.panels.panel_values(panel, &scratch[0, 0])
                self.directions.multiply_panel(values, &products[0, 0], width)
                square_each(n * width, values, &scratch[1, 0])
                self.weights.multiply_panel(&scratch[1, 0], &products[k + 1, 0], width)
                self.bound_panel(
                    &products[0, 0], &explained[0], &low[panel * width], &high[panel * width]
                )
                poll(&unreported, (k + 8.0) * n * width / 2, 0)

    cdef void bound_panel(
        self, const float* products, double* explained, double* low, double* high
    ) noexcept nogil:
        """The columns' magnitudes cancel in their statistics, and so are left out."""
        cdef Py_ssize_t i, j, k = self.directions.n_vectors - 1, width = self.panels.width
        cdef const double* magnitudes = &self.directions.magnitudes[0]
        cdef double unit = self.panels.unit_error(), flushed = FLUSHED * self.vectors.shape[1]
        cdef double gross, variance, score, variance_error, score_error, whitened_error, largest = 0
        memset(explained, 0, width * sizeof(double))
        for i in range(k):
            largest = max(largest, magnitudes[i])
            for j in range(width):
                explained[j] += (products[i * width + j] * magnitudes[i]) ** 2
        for j in range(width):
            gross = (products[(k + 1) * width + j] + flushed) * self.weights.magnitudes[0]
            variance, score = gross - explained[j], fabs(products[k * width + j] * magnitudes[k])
            whitened_error = sqrt(k) * (unit * sqrt(gross) + flushed * largest)
            variance_error = 2 * (unit * gross + flushed * self.weights.magnitudes[0])
            variance_error += whitened_error * (2 * sqrt(gross) + whitened_error)
            score_error = unit * self.pearson_norm * sqrt(gross) + flushed * magnitudes[k]
            low[j], high[j] = 0, INFINITY
            if variance > 2 * variance_error:
                low[j] = max(score - score_error, 0.0) ** 2 / (variance + variance_error)
                high[j] = (score + score_error) ** 2 / (variance - variance_error)
