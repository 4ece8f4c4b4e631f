"""The subset of least SSR at each size, by branch and bound.

What is computed. A node of the search has some fixed terms and some free ones, and stands for the
fixed terms with any of the free. It tries each free term alone. Then it branches on the free term
whose loss would raise the SSR most: a child fixes it, and the node itself drops it. No subset of a
node fits better than all of its terms together, so the node ends once that bound can win no size.
Where only pairs of free terms may still win, it tries them all instead.

Invariant. A node's matrix holds the free columns and y, without their parts along the fixed
columns, in row echelon form. Only Givens rotations change it, so a bound is exact for columns that
are off by rounding, however collinear they are. It takes only rounding for zero, and not all that
`tol` does, which can only lower a bound. The search itself decides nothing: each subset that may
win is fitted afresh in the order of its terms, by the factor and the rank rule of every other fit.

References. Gatu and Kontoghiorghes (2006), J. Comput. Graph. Statist. 15, for the bound, and
Hofmann, Gatu and Kontoghiorghes (2007), Comput. Statist. Data Anal. 52, for the strongest first.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from .factor cimport ADDS_RANK, QRFactor
from .layout cimport Layout
from .rows cimport Rows
from .vectors cimport LANES, combine_rows
from .watch cimport poll

cdef double STORAGE_TIE = 1e-9  # the most that rounding in the data may tie, of a residual's norm
cdef double COLLINEAR = 1e-5  # 1 - r^2 of two columns whose cross-products hold too few digits
cdef double UNDERFLOW = 1e-140  # in a column of norm 1; the squares of smaller entries lose digits


cdef inline double square(double value) noexcept nogil:
    return value * value


cdef inline double project_out(
    Py_ssize_t n, const double* direction, double squared_norm, double* vector
) noexcept nogil:
    """Take from `vector` its part along `direction`, and return the square of that part."""
    cdef Py_ssize_t i
    cdef double cross = 0
    for i in range(n):
        cross += direction[i] * vector[i]
    cdef double coef = cross / squared_norm
    for i in range(n):
        vector[i] -= coef * direction[i]
    return coef * cross


cdef double explained(
    Py_ssize_t count, Py_ssize_t n, double* vectors, const double* negligible
) noexcept nogil:
    """The square of a vector in the span of the `count` before it, by modified Gram-Schmidt."""
    cdef Py_ssize_t i, j
    cdef double squared_norm, total = 0
    for j in range(count):
        squared_norm = 0
        for i in range(n):
            squared_norm += square(vectors[j * n + i])
        if squared_norm > (0 if negligible == NULL else square(negligible[j])):
            for i in range(j + 1, count):
                project_out(n, vectors + j * n, squared_norm, vectors + i * n)
            total += project_out(n, vectors + j * n, squared_norm, vectors + count * n)
    return total


cdef class Incumbents:
    """The best subset so far of each size. A subset is a flag for each term."""

    cdef Layout layout
    cdef QRFactor factor
    cdef Py_ssize_t n_forced
    cdef Py_ssize_t max_size  # it falls to the size of a perfect fit
    cdef unsigned char[:, ::1] subsets
    # The norm of the residual, 0 if perfect, and its errors from arithmetic and from the data.
    cdef double[::1] norms, errors, storage_errors
    cdef double[::1] tie_from, tie_to  # a lower SSR wins and a higher one loses
    cdef double unreported, done

    def __init__(
        self, Layout layout, Rows rows, Py_ssize_t nobs, Py_ssize_t n_forced, Py_ssize_t max_size
    ):
        self.layout, self.n_forced, self.max_size = layout, n_forced, max_size
        capacity = layout.capacity(n_forced + max_size)
        self.factor = QRFactor(layout, capacity, rows, np.arange(rows.n_rows), nobs)
        self.subsets = np.zeros((max_size + 1, layout.n_terms), np.uint8)
        self.norms, self.tie_from, self.tie_to = np.full((3, max_size + 1), np.inf)
        self.errors, self.storage_errors = np.zeros((2, max_size + 1))
        with nogil:
            self.enter(not layout.intercept, layout.starts[n_forced])
        self.factor.mark()
        self.norms[0] = sqrt(self.factor.ssr)
        if self.factor.ssr <= self.factor.ssr_floor or self.factor.rank >= nobs - 1:
            self.max_size = 0

    cdef int enter(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        cdef Py_ssize_t column
        for column in range(first, last):
            if self.factor.project(column) == ADDS_RANK:
                self.factor.accept(column)
            poll(&self.unreported, 20.0 * self.factor.height * self.factor.rank + 1000, self.done)
        return 0

    cdef int fit(self, const unsigned char* subset) except -1 nogil:
        """Fit a subset, and return whether it leaves a residual degree of freedom."""
        cdef Py_ssize_t term
        self.factor.roll_back()
        for term in range(self.n_forced, self.layout.n_terms):
            if subset[term]:
                self.enter(self.layout.starts[term], self.layout.starts[term + 1])
        return self.factor.rank < self.factor.nobs

    cdef bint comes_earlier(
        self, Py_ssize_t size, const unsigned char* fixed, const unsigned char* free,
        Py_ssize_t n_added,
    ) noexcept nogil:
        """Whether the fixed terms and the first `n_added` free ones would win a tie."""
        cdef Py_ssize_t term
        cdef bint inside
        for term in range(self.n_forced, self.layout.n_terms):
            inside = fixed[term]
            if n_added and free[term]:
                inside, n_added = True, n_added - 1
            if inside != self.subsets[size, term]:
                return inside
        return False

    cdef inline bint may_win(
        self, double bound, Py_ssize_t size, const unsigned char* fixed, const unsigned char* free,
        Py_ssize_t n_added,
    ) noexcept nogil:
        if bound > self.tie_to[size]:
            return False
        return bound < self.tie_from[size] or self.comes_earlier(size, fixed, free, n_added)

    cdef int offer(self, Py_ssize_t size, const unsigned char* subset) except -1 nogil:
        if not self.fit(subset):
            return 0
        cdef bint perfect = self.factor.ssr <= self.factor.ssr_floor
        cdef double norm = 0 if perfect else sqrt(self.factor.ssr)
        cdef double error = 16 * DBL_EPSILON * self.factor.response_gross_norm
        cdef double storage_error = sqrt(self.factor.ssr_floor)
        cdef double tie = error + self.errors[size]
        tie += min(storage_error + self.storage_errors[size], STORAGE_TIE * norm)
        if perfect or self.norms[size] == 0:
            tie = 0
        if norm > self.norms[size] + tie:
            return 0
        if norm >= self.norms[size] - tie and not self.comes_earlier(size, subset, NULL, 0):
            return 0
        memcpy(&self.subsets[size, 0], subset, self.layout.n_terms)
        self.norms[size], self.errors[size], self.storage_errors[size] = norm, error, storage_error
        self.tie_from[size] = square(max(norm - error, 0.0))
        self.tie_to[size] = square(norm * (1 + STORAGE_TIE) + 16 * error)
        if perfect:
            self.tie_from[size], self.tie_to[size] = -INFINITY, square(16 * storage_error)
            self.max_size = min(self.max_size, size)
        return 0


cdef class Node:
    """The free terms at one depth of the search. Their columns keep their order, and y is last."""

    cdef Node child
    cdef double[::1] space
    cdef double* matrix
    cdef Py_ssize_t n_rows, n_columns, stride  # y is column `n_columns`
    cdef Py_ssize_t n_free, fixed_rank
    cdef double bound  # the square of y outside of the rows
    cdef Py_ssize_t[::1] owners, pivots  # the term of each column; the first column of each row
    cdef double[::1] negligible  # the norm that is only rounding, in each column
    cdef unsigned char[::1] free
    cdef double[::1] strengths  # by term; they steer the search, and need not be right

    def __init__(self, Py_ssize_t n_rows, Py_ssize_t width, Py_ssize_t n_terms, Node child):
        self.child = child
        self.space = np.zeros((n_rows + 1) * (width + 1) + LANES)
        self.owners, self.pivots = np.empty(width, np.intp), np.empty(n_rows, np.intp)
        self.negligible = np.empty(width)
        self.free, self.strengths = np.zeros(n_terms, np.uint8), np.zeros(n_terms)

    cdef void eliminate(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """Rotate all that a column has below `row` into that row."""
        cdef Py_ssize_t i, j, stride = self.stride, count = self.n_columns + 1 - column
        cdef double* lower
        cdef double* upper
        cdef double length, cosine, sine, above, below
        for i in range(self.n_rows - 1, row, -1):
            lower = self.matrix + i * stride + column
            if fabs(lower[0]) > UNDERFLOW:
                upper = lower - stride
                length = sqrt(square(upper[0]) + square(lower[0]))
                cosine, sine, upper[0] = upper[0] / length, lower[0] / length, length
                for j in range(1, count):
                    above, below = upper[j], lower[j]
                    upper[j] = cosine * above + sine * below
                    lower[j] = cosine * below - sine * above
            lower[0] = 0

    cdef void fix_first_column(self, double negligible) noexcept nogil:
        self.eliminate(0, 0)
        if self.n_rows and fabs(self.matrix[0]) > negligible:
            self.matrix += self.stride
            self.n_rows -= 1
            self.fixed_rank += 1
        self.matrix += 1
        self.n_columns -= 1

    cdef int restore_echelon(self, double* unreported, double done) except -1 nogil:
        """Rows that no column needs leave the matrix, and their part of y raises the bound."""
        cdef Py_ssize_t i, column, row = 0
        for column in range(self.n_columns):
            if row == self.n_rows:
                break
            self.eliminate(row, column)
            if fabs(self.matrix[row * self.stride + column]) > self.negligible[column]:
                self.pivots[row] = column
                row += 1
            else:
                self.matrix[row * self.stride + column] = 0
            poll(unreported, 4.0 * self.n_rows * self.n_columns, done)
        for i in range(row, self.n_rows):
            self.bound += square(self.matrix[i * self.stride + self.n_columns])
        self.n_rows = row
        return 0

    cdef void branch_from(self, Node parent, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
        """Become `parent` with one more term fixed, whose columns start at `first`."""
        cdef Py_ssize_t i, j, after = first + width, n_terms = self.free.shape[0]
        cdef const double* source
        cdef double* target
        self.matrix, self.stride = &self.space[0], parent.n_columns + 1
        self.n_rows, self.n_columns, self.bound = parent.n_rows, parent.n_columns, parent.bound
        self.n_free, self.fixed_rank = parent.n_free - 1, parent.fixed_rank
        for i in range(self.n_rows):
            source, target = parent.matrix + i * parent.stride, self.matrix + i * self.stride
            for j in range(width):
                target[j] = source[first + j]
            memcpy(target + width, source, first * sizeof(double))
            memcpy(target + after, source + after, (self.stride - after) * sizeof(double))
        for j in range(first, after):
            self.fix_first_column(parent.negligible[j])
        for j in range(self.n_columns):
            i = j if j < first else j + width
            self.owners[j], self.negligible[j] = parent.owners[i], parent.negligible[i]
        memcpy(&self.strengths[0], &parent.strengths[0], n_terms * sizeof(double))
        memcpy(&self.free[0], &parent.free[0], n_terms)
        self.free[parent.owners[first]] = False

    cdef void drop(self, Py_ssize_t term, Py_ssize_t width) noexcept nogil:
        """Delete a term's columns; call `restore_echelon` after the last."""
        cdef Py_ssize_t i, first = 0
        cdef double* target
        while self.owners[first] != term:
            first += 1
        self.n_columns -= width
        self.n_free -= 1
        self.free[term] = False
        for i in range(self.n_rows):
            target = self.matrix + i * self.stride + first
            memmove(target, target + width, (self.n_columns + 1 - first) * sizeof(double))
        for i in range(first, self.n_columns):
            self.owners[i], self.negligible[i] = self.owners[i + width], self.negligible[i + width]


cdef class Search:
    cdef Layout layout
    cdef Incumbents best
    cdef Node root
    cdef unsigned char[::1] fixed
    cdef Py_ssize_t[::1] lacking  # how many of each term's margins are not fixed
    cdef double[::1] squares, crosses, products, block, rises
    cdef double[:, ::1] inverse

    def __init__(self, Layout layout, Rows rows, Incumbents best):
        cdef Py_ssize_t term, height = rows.n_rows, width = rows.n_columns
        self.layout, self.best = layout, best
        self.fixed, self.rises = np.zeros(layout.n_terms, np.uint8), np.zeros(layout.n_terms)
        self.lacking = np.array(layout.margin_counts)
        self.squares, self.crosses, self.products = np.empty((3, width + LANES))
        self.block = np.empty((layout.widest + 1) * height)
        self.inverse = np.zeros((min(height, width) + 1, min(height, width) + LANES))
        for term in range(best.n_forced):
            self.set_fixed(term, True)
        for _ in range(best.max_size):
            self.root = Node(height, width, layout.n_terms, self.root)
        self.load(rows)

    cdef load(self, Rows rows):
        """Give the root all candidates, and fix the forced columns that add rank."""
        cdef Node root = self.root
        cdef QRFactor factor = self.best.factor
        cdef Py_ssize_t j, n_forced = self.best.n_forced
        starts = np.asarray(self.layout.starts)[n_forced:]
        forced = np.asarray(factor.columns)[:factor.rank]
        columns = np.concatenate([forced, np.arange(starts[0], rows.n_columns)])
        matrix = np.asarray(root.space)[:rows.n_rows * len(columns)].reshape(rows.n_rows, -1)
        matrix[:] = rows.take(np.arange(rows.n_rows), columns)
        norms = np.linalg.norm(matrix[:, :len(columns) - 1], axis=0)
        norms[norms == 0] = 1
        matrix[:, :len(norms)] /= norms

        root.matrix, root.stride = &root.space[0], len(columns)
        root.n_rows, root.n_columns = rows.n_rows, len(norms)
        root.n_free = self.layout.n_terms - n_forced
        root.free[n_forced:] = True
        root.owners = np.repeat(np.arange(n_forced, self.layout.n_terms), np.diff(starts))
        for j in range(factor.rank, len(norms)):
            root.negligible[j - factor.rank] = (
                factor.rounding(columns[j], norms[j]) / norms[j] + 64 * DBL_EPSILON
            )
        with nogil:
            for _ in range(factor.rank):
                root.fix_first_column(0)
                self.note_work(root)

    cdef inline int note_work(self, Node node) except -1 nogil:
        cdef double work = 10.0 * node.n_rows * node.n_columns + 1000
        return poll(&self.best.unreported, work, self.best.done)

    cdef inline Py_ssize_t width(self, Py_ssize_t term) noexcept nogil:
        return self.layout.starts[term + 1] - self.layout.starts[term]

    cdef void set_fixed(self, Py_ssize_t term, bint fixed) noexcept nogil:
        cdef Py_ssize_t i
        self.fixed[term] = fixed
        for i in range(self.layout.dependant_starts[term], self.layout.dependant_starts[term + 1]):
            self.lacking[self.layout.dependants[i]] += -1 if fixed else 1

    cdef double sum_columns(self, Node node) noexcept nogil:
        """Fill `squares` and `crosses`, the products with y. Return the SSR of the fixed terms."""
        cdef Py_ssize_t i, j, count = node.n_columns
        cdef double* squares = &self.squares[0]
        cdef double* crosses = &self.crosses[0]
        cdef const double* row
        cdef double response, ssr = node.bound
        memset(squares, 0, count * sizeof(double))
        memset(crosses, 0, count * sizeof(double))
        for i in range(node.n_rows):
            row = node.matrix + i * node.stride
            response = row[count]
            ssr += square(response)
            for j in range(count):
                squares[j] += square(row[j])
                crosses[j] += row[j] * response
        return ssr

    cdef int try_each_term(self, Node node, Py_ssize_t size, double ssr) except -1 nogil:
        """Offer the subsets of `size` that add one free term and may win, after `sum_columns`."""
        cdef Py_ssize_t term, width, first = 0, n = node.n_rows
        cdef double fall
        ssr *= 1 - 4 * (n + 4) * DBL_EPSILON  # what may cancel when a fall is taken off
        while first < node.n_columns:
            term, fall = node.owners[first], 0
            width = self.width(term)
            if not self.lacking[term]:
                if width > 1:
                    fall = self.fall_of_block(node, first, width)
                    poll(&self.best.unreported, 4.0 * n * width * width, self.best.done)
                elif self.squares[first] > square(node.negligible[first]):
                    fall = square(self.crosses[first]) / self.squares[first]
                self.fixed[term] = True
                if self.best.may_win(ssr - fall, size, &self.fixed[0], NULL, 0):
                    self.best.offer(size, &self.fixed[0])
                self.fixed[term] = False
            first += width
        return self.note_work(node)

    cdef int try_each_pair(
        self, Node node, Py_ssize_t size, double ssr, double share
    ) except -1 nogil:
        """The same for two free terms, from cross-products, at a small part of the cost of a tree.

        Return whether all pairs were tried: not with blocks, margins or collinear columns.
        """
        cdef Py_ssize_t i, j, height, count = node.n_columns
        cdef const double* squares = &self.squares[0]
        cdef const double* crosses = &self.crosses[0]
        cdef double* products = &self.products[0]
        cdef double reciprocal, coef, pivot, cross, left, done
        if count != node.n_free:
            return False
        for j in range(count):
            if self.lacking[node.owners[j]] or squares[j] <= square(node.negligible[j]):
                return False
        # An error in a product grows by 1 / (1 - r^2) on its way into the fall.
        ssr *= 1 - 8 * (node.n_rows + 4) * DBL_EPSILON / COLLINEAR
        for j in range(1, count):
            height = 0
            for i in range(node.n_rows):
                self.block[i] = node.matrix[i * node.stride + j]
                height = i + 1 if self.block[i] else height
            combine_rows(height, j, node.matrix, node.stride, &self.block[0], products, False)
            reciprocal = 1 / squares[j]
            coef = crosses[j] * reciprocal
            left = ssr - coef * crosses[j]
            for i in range(j):
                pivot = squares[i] - square(products[i]) * reciprocal
                cross = crosses[i] - coef * products[i]
                if pivot < COLLINEAR * squares[i]:
                    return False
                if (left - self.best.tie_to[size]) * pivot <= square(cross):
                    self.fixed[node.owners[i]] = self.fixed[node.owners[j]] = True
                    self.best.offer(size, &self.fixed[0])
                    self.fixed[node.owners[i]] = self.fixed[node.owners[j]] = False
            done = self.best.done + share * square(<double>j / count)
            poll(&self.best.unreported, 2.0 * (height + 8) * j, done)
        return True

    cdef double fall_of_block(self, Node node, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t i, j, n = node.n_rows
        for i in range(n):
            for j in range(width):
                self.block[j * n + i] = node.matrix[i * node.stride + first + j]
            self.block[width * n + i] = node.matrix[i * node.stride + node.n_columns]
        return explained(width, n, &self.block[0], &node.negligible[first])

    cdef int invert(self, Node node) except -1 nogil:
        """Invert the triangle of the pivot columns."""
        cdef Py_ssize_t i, k, n = node.n_rows
        cdef const double* row
        cdef double reciprocal
        for i in range(n - 1, -1, -1):
            row = node.matrix + i * node.stride
            self.inverse[i, i] = reciprocal = 1 / row[node.pivots[i]]
            for k in range(i + 1, n):
                self.block[k - i - 1] = -row[node.pivots[k]] * reciprocal
            combine_rows(
                n - i - 1, n - i - 1, &self.inverse[i + 1, i + 1], self.inverse.shape[1],
                &self.block[0], &self.inverse[i, i + 1], False,
            )
            poll(&self.best.unreported, 2.0 * (n - i) * (n - i), self.best.done)
        return 0

    cdef int measure_strengths(self, Node node) except -1 nogil:
        """The rise in SSR without each term, plus those of the terms that need it.

        A term's rows of the inverse span what would be lost with it. Aliased columns are ignored.
        """
        cdef Py_ssize_t i, term, width, length, first = 0, n = node.n_rows
        cdef double rise
        self.invert(node)
        self.rises[:] = 0
        while first < n:
            term, width, length = node.owners[node.pivots[first]], 0, n - first
            while first + width < n and node.owners[node.pivots[first + width]] == term:
                memcpy(
                    &self.block[width * length], &self.inverse[first + width, first],
                    length * sizeof(double),
                )
                width += 1
            for i in range(first, n):
                self.block[width * length + i - first] = (
                    node.matrix[i * node.stride + node.n_columns]
                )
            rise = explained(width, length, &self.block[0], NULL)
            # Terms of no effect go in their own order, which settles their ties at once.
            self.rises[term] = rise if rise > DBL_EPSILON * node.bound else 0
            first += width
        for term in range(self.layout.n_terms):
            node.strengths[term] = self.rises[term]
            for i in range(
                self.layout.dependant_starts[term], self.layout.dependant_starts[term + 1]
            ):
                node.strengths[term] += self.rises[self.layout.dependants[i]]
        return 0

    cdef Py_ssize_t strongest(self, Node node) noexcept nogil:
        """The first column of the strongest free term whose margins are fixed."""
        cdef Py_ssize_t j, term, first = -1
        cdef double strength = -1
        for j in range(node.n_columns):
            term = node.owners[j]
            if not self.lacking[term] and node.strengths[term] > strength:
                first, strength = j, node.strengths[term]
        return first

    cdef int exclude(self, Node node, Py_ssize_t term) except -1 nogil:
        cdef Py_ssize_t i, dependant
        node.drop(term, self.width(term))
        for i in range(self.layout.dependant_starts[term], self.layout.dependant_starts[term + 1]):
            dependant = self.layout.dependants[i]
            if node.free[dependant]:
                node.drop(dependant, self.width(dependant))
                self.note_work(node)
        return node.restore_echelon(&self.best.unreported, self.best.done)

    cdef Py_ssize_t most_to_add(self, Node node, Py_ssize_t n_fixed) noexcept nogil:
        """The most free terms in a subset that may win, or 0 unless that is two or more."""
        cdef Py_ssize_t count
        for count in range(min(node.n_free, self.best.max_size - n_fixed), 1, -1):
            if self.best.may_win(node.bound, n_fixed + count, &self.fixed[0], &node.free[0], count):
                return count
        return 0

    cdef int visit(self, Node node, Py_ssize_t n_fixed, double share) except -1 nogil:
        """Search a node, which counts for `share` of the progress."""
        cdef Py_ssize_t term, first, count
        cdef double part, after_child, end = self.best.done + share
        cdef bint is_stale = False
        if node.fixed_rank >= self.best.factor.nobs and not self.best.fit(&self.fixed[0]):
            return 0
        cdef double ssr = self.sum_columns(node)
        self.try_each_term(node, n_fixed + 1, ssr)
        if self.most_to_add(node, n_fixed) == 2 and self.try_each_pair(
            node, n_fixed + 2, ssr, share
        ):
            return 0
        while True:
            count = self.most_to_add(node, n_fixed)
            if not count:
                return 0
            if is_stale and count > 2:  # for pairs the inverse costs more than it saves
                self.measure_strengths(node)
            first = self.strongest(node)
            term = node.owners[first]
            part = (end - self.best.done) * min(<double>count / node.n_free, 0.5)
            node.child.branch_from(node, first, self.width(term))
            self.exclude(node, term)
            if not self.most_to_add(node, n_fixed):
                part = end - self.best.done
            is_stale, after_child = True, self.best.done + part
            self.set_fixed(term, True)
            self.visit(node.child, n_fixed + 1, part)
            self.set_fixed(term, False)
            self.best.done = after_child

    cdef int run(self) except -1 nogil:
        if self.best.max_size > 1:
            self.root.restore_echelon(&self.best.unreported, 0)
            self.measure_strengths(self.root)
        return self.visit(self.root, 0, 1)


def best_subsets(
    Layout layout, Rows rows, Py_ssize_t nobs, Py_ssize_t n_forced, Py_ssize_t max_size
):
    """A row of flags for each size from 0: the terms of its best subset, without the forced ones.

    The layout's terms are the forced ones, then the candidates. Sizes end early at a perfect fit,
    and where no subset leaves a residual degree of freedom.
    """
    cdef Incumbents best = Incumbents(layout, rows, nobs, n_forced, max_size)
    cdef Search search
    if best.max_size:
        search = Search(layout, rows, best)
        with nogil:
            search.run()
    n_sizes = np.isfinite(best.norms[:best.max_size + 1]).sum()
    return np.array(best.subsets, bool)[:n_sizes, n_forced:]
