"""Forward paths of many splits, from cross-products or in lockstep on the rows.

What is computed. For each split, the terms in the order in which they lower AIC most.

Invariant. Before each step the factorisation holds the intercept, the forced terms and the path
so far, the screen has absorbed all its directions, and a term is open if it is a candidate whose
margins have entered. A path that cross-products cannot decide ends UNRELIABLE, and never wrongly.

Reference. Miller, Subset Selection in Regression, 2nd ed., section 3.2.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport sqrt

from .factor cimport ADDS_RANK, UNSURE, CholeskyFactor, Factor, QRFactor, Verdict
from .layout cimport Layout, Status
from .lockstep cimport RowScreen, measure_columns
from .panels cimport PanelProducts, Panels
from .rows cimport Rows
from .screen cimport NO_TERM, UNSURE_TERM, Screen
from .watch cimport poll

# Each choice is checked against its own error bound, so a few digits are enough for the rest.
cdef double ORDERING_ACCURACY = 1e-4


cdef class Walk:
    """One path. `step` needs the screen's sums to reflect all that has entered."""

    cdef Layout layout
    cdef Factor factor
    cdef Screen screen
    cdef int[::1] waiting  # the margins that each term still lacks
    cdef Py_ssize_t* order
    cdef Py_ssize_t steps, limit, remaining
    cdef Status status

    def __init__(self, Layout layout, Screen screen, Py_ssize_t limit):
        self.layout, self.screen, self.factor, self.limit = layout, screen, screen.factor, limit
        self.waiting = np.empty(layout.n_terms, np.intc)

    cdef void begin(self, Py_ssize_t* order) noexcept nogil:
        cdef Py_ssize_t i, term
        self.order, self.steps, self.remaining, self.status = order, 0, 0, Status.RUNNING
        self.screen.rate = 2.0 / self.factor.nobs
        self.screen.max_rank = self.factor.nobs - 1
        self.screen.lacked_df = False
        self.screen.dead[:] = False
        for term in range(self.layout.n_terms):
            self.waiting[term] = self.layout.margin_counts[term]
            self.screen.open[term] = self.layout.candidates[term] and self.waiting[term] == 0
            self.remaining += self.layout.candidates[term]
        self.force(0, self.layout.intercept)
        for i in range(self.layout.forced.shape[0]):
            term = self.layout.forced[i]
            self.force(self.layout.starts[term], self.layout.starts[term + 1])
            self.release(term)
        self.review()

    cdef void force(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t column
        cdef Verdict verdict
        for column in range(first, last):
            verdict = self.factor.project(column)
            if verdict == ADDS_RANK:
                self.factor.accept(column)
            elif verdict == UNSURE:
                self.status = Status.UNRELIABLE

    cdef void release(self, Py_ssize_t term) noexcept nogil:
        """Open the interactions for which `term` was the last missing margin."""
        cdef Py_ssize_t i, dependant
        for i in range(self.layout.dependant_starts[term], self.layout.dependant_starts[term + 1]):
            dependant = self.layout.dependants[i]
            self.waiting[dependant] -= 1
            if self.waiting[dependant] == 0:
                self.screen.open[dependant] = self.layout.candidates[dependant]

    cdef void review(self) noexcept nogil:
        if self.status != Status.RUNNING:
            return
        if not self.factor.is_accurate():
            self.status = Status.UNRELIABLE
        elif self.factor.rank < self.factor.nobs and self.factor.ssr <= self.factor.ssr_floor:
            self.status = Status.PERFECT_FIT
        elif self.remaining == 0:
            self.status = Status.NO_CANDIDATES
        elif self.factor.rank >= self.screen.max_rank:
            self.status = Status.NO_RESIDUAL_DF
        elif self.steps == self.limit:
            self.status = Status.STEP_LIMIT

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t term = NO_TERM, df = 0
        while df == 0:
            term = self.screen.best()
            if term == NO_TERM:
                self.status = (
                    Status.NO_RESIDUAL_DF if self.screen.lacked_df else Status.NO_CANDIDATES
                )
                return 0
            self.factor.mark()
            df = UNSURE_TERM if term == UNSURE_TERM else self.screen.enter(term)
        if df == UNSURE_TERM:
            self.status = Status.UNRELIABLE
            return 0
        self.screen.open[term] = False
        self.order[self.steps] = term
        self.steps += 1
        self.remaining -= 1
        self.release(term)
        self.review()
        return 0


cdef void measure_cross_products(Screen screen, CholeskyFactor factor) noexcept nogil:
    """Start the screen's sums. Their errors are those of factor.pyx, u gross_norm^2 for a square
    and u gross_norm response_gross_norm for a product with y, with `amplification` as the bound
    on (gross_norm / |x|)^2. The rounding e(x) of the column itself is added.
    """
    cdef Py_ssize_t j
    cdef double size
    for j in range(screen.layout.n_columns):
        size = sqrt(screen.squares[j])
        screen.residual_squares[j] = screen.squares[j]
        screen.cross[j] = factor.entry(factor.response, j)
        screen.cross_error[j] = factor.unit_error * size + factor.rounding(j, size)
        screen.square_error[j] = 2 * screen.cross_error[j] * size
    for j in range(screen.pairs.shape[0]):
        screen.pairs[j] = factor.entry(screen.layout.pair_rows[j], screen.layout.pair_columns[j])


def order_by_cross_products(
    Layout layout, const double[:, :, ::1] grams, const Py_ssize_t[::1] nobs, Py_ssize_t limit
):
    """Each split's terms in order of entry, padded with -1, and why its path ended."""
    cdef Py_ssize_t n_splits = grams.shape[0], width = layout.n_columns, split, j, absorbed
    orders = np.full((n_splits, limit + 1), -1, np.intp)
    statuses = np.empty(n_splits, np.intp)
    cdef Py_ssize_t[:, ::1] order_view = orders
    cdef Py_ssize_t[::1] status_view = statuses
    cdef CholeskyFactor factor = CholeskyFactor(
        layout, layout.capacity(limit), width, np.max(nobs), ORDERING_ACCURACY, False
    )
    cdef Screen screen = Screen(layout, factor)
    screen.squares, screen.pairs = np.empty(width), np.empty(layout.n_pairs)
    cdef Walk walk = Walk(layout, screen, limit)
    cdef double unreported = 0
    with nogil:
        for split in range(n_splits):
            for j in range(width):
                screen.squares[j] = grams[split, j, j]
            factor.reset(&grams[split, 0, 0], width, width, &screen.squares[0], nobs[split])
            measure_cross_products(screen, factor)
            walk.begin(&order_view[split, 0])
            absorbed = 0
            while walk.status == Status.RUNNING:
                for j in range(absorbed, factor.rank):
                    screen.absorb(&factor.table[j, 0], factor.effects[j], 1)
                absorbed = factor.rank
                screen.square_error_scale = factor.amplification[factor.rank]
                screen.cross_error_scale = (
                    sqrt(screen.square_error_scale) * factor.response_gross_norm
                )
                walk.step()
                poll(&unreported, 20.0 * width * (absorbed + layout.widest * layout.widest), 0)
            status_view[split] = walk.status
    return orders[:, :limit], statuses


cdef bint advance(Walk walk, double* vector) except -1 nogil:
    """Step until the walk needs a product with `vector`, or ends."""
    while walk.status == Status.RUNNING:
        if (<RowScreen>walk.screen).request(vector):
            return True
        walk.step()
    return False


def order_by_rows(
    Layout layout, Rows rows, members, nobs, Py_ssize_t limit, Panels panels=None, share_out=None
):
    """As `order_by_cross_products`, by QR on the rows that `members` lists for each split.

    With `panels` it screens in single precision. A path then ends UNRELIABLE once it has fitted so
    many contenders that double precision would be quicker. `share_out` is as in PanelProducts.
    """
    cdef Py_ssize_t n_splits = len(members), capacity = layout.capacity(limit)
    orders = np.full((n_splits, limit + 1), -1, np.intp)
    cdef Py_ssize_t[:, ::1] order_view = orders
    cdef PanelProducts single = panels and PanelProducts(panels, n_splits, share_out)
    cdef RowScreen screen = None
    screens = []
    for own_rows, count in zip(members, nobs):
        factor = QRFactor(layout, capacity, rows, own_rows, count)
        screen = RowScreen(layout, factor, screen, panels)
        if single is not None:
            screen.fits_allowed = limit * (4 + layout.n_columns / (8.0 * (capacity + 16)))
        screens.append(screen)
    measure_columns(layout, rows, screens, single)
    walks = [Walk(layout, screen, limit) for screen in screens]
    # Addresses let the loop below reach the walks without the GIL; `walks` keeps them alive.
    cdef size_t[::1] addresses = np.array([id(walk) for walk in walks], np.uintp)
    cdef PyObject** active = <PyObject**>&addresses[0]
    cdef double[:, ::1] vectors = np.empty((n_splits, rows.n_rows))
    cdef double[:, ::1] products = np.empty((n_splits if single is None else 1, rows.n_columns))
    cdef Py_ssize_t i, n_active = n_splits, n_asking
    cdef bint has_products = False
    cdef double unreported = 0
    with nogil:
        for i in range(n_splits):
            (<Walk>active[i]).begin(&order_view[i, 0])
        while True:
            n_asking = 0
            for i in range(n_active):
                if has_products and single is None:
                    (<RowScreen>(<Walk>active[i]).screen).receive(&products[i, 0])
                elif has_products:
                    (<RowScreen>(<Walk>active[i]).screen).receive_single(single, i, &products[0, 0])
                if advance(<Walk>active[i], &vectors[n_asking, 0]):
                    active[n_asking] = active[i]
                    n_asking += 1
            n_active, has_products = n_asking, True
            if n_active == 0:
                break
            if single is None:
                rows.multiply_stored(n_active, &vectors[0, 0], &products[0, 0])
            else:
                single.multiply(vectors[:n_active], False)
            poll(
                &unreported, 2.0 * (n_active + 10) * rows.n_rows * rows.n_columns,
                <double>(<Walk>active[0]).steps / limit,
            )
    return orders[:, :limit], np.array([(<Walk>walk).status for walk in walks], np.intp)
