"""Efron's rule for a tie whose rows stand for more deaths than they are.

What is computed. The j-th of m tied deaths has the total risk R + k T, where T is the tie's own,
R that of the others at risk, and k = j / m. The tie holds the share t = k T / (R + k T) of it. The
score, the information and Firth's correction are polynomials in t of degree 1, 2 and 3, summed
over the deaths. So two weighted deaths can stand for all m, if they have the same three moments of
t. Those moments, and the sum of the log risks, come from a short quadrature rule.

Invariant. Such a tie has at least two rows. Its first death is one of the two, and the others
share the second.

Reference. Golub and Welsch (1969), Math. Comp. 23.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt

from .._support.quadrature import coarse_rule, fine_rule

cdef double FAR = 4  # R over T, from which the coarse rule serves


cdef inline double kept_share(double share, double others, double own, double count) noexcept nogil:
    """The k that gives the tie this share of the risk."""
    if not (1 - share) * own > share * others:
        return 1
    return max(share * others / ((1 - share) * own), 1 / count)


cdef class CountedTies:
    """By tie, in the order of the rows: where it begins, and its rows, deaths and total weight."""

    def __init__(self, first_row, first_death, n_rows, counts, weights):
        self.first_row, self.first_death, self.n_rows = first_row, first_death, n_rows
        self.n_ties, self.counts, self.weights = len(counts), counts, weights
        distinct, places = np.unique(counts, return_inverse=True)
        rules = [rule(int(count)) for count in distinct for rule in (coarse_rule, fine_rule)]
        lengths = [len(nodes) for nodes, _ in rules]
        bounds = np.cumsum([0, *lengths])
        self.rule_bounds = bounds[2 * places[:, None] + np.arange(3)]
        self.nodes, self.node_weights = map(np.concatenate, zip(*rules))
        self.shares = np.empty(max(lengths))

    cdef double place(
        self, const double* risk, const double* carry, double* kept, double* death_weight
    ) noexcept nogil:
        """Set the ties' deaths for these risks. Return what the sum of their log risks lacks."""
        cdef Py_ssize_t tie, i, row = 0
        cdef double own, others = 0, lack = 0
        for tie in range(self.n_ties):
            while row < self.first_row[tie]:
                others = (others + risk[row]) * carry[row + 1]
                row += 1
            own = 0
            for i in range(row, row + self.n_rows[tie]):
                own += risk[i]
            if not others + own > 1e-260:
                return INFINITY
            i = self.first_death[tie]
            lack += self.place_one(tie, others, own, kept + i, death_weight + i)
        return lack

    cdef double place_one(
        self, Py_ssize_t tie, double others, double own, double* kept, double* death_weight
    ) noexcept nogil:
        cdef Py_ssize_t i, is_fine = others < FAR * own
        cdef Py_ssize_t first = self.rule_bounds[tie, is_fine]
        cdef Py_ssize_t n_nodes = self.rule_bounds[tie, is_fine + 1] - first
        cdef const double* nodes = &self.nodes[first]
        cdef const double* weights = &self.node_weights[first]
        cdef double total, apart, mean_log = 0, mean = 0, variance = 0, third = 0
        for i in range(n_nodes):
            total = others + nodes[i] * own
            self.shares[i] = nodes[i] * own / total
            mean += weights[i] * self.shares[i]
            mean_log += weights[i] * log(total)
        for i in range(n_nodes):
            apart = self.shares[i] - mean
            variance += weights[i] * apart * apart
            third += weights[i] * apart * apart * apart
        cdef double low = 0, high = 0, weight_low = 0.5, middle
        if variance > 1e-28:
            middle = third / variance / 2
            apart = sqrt(variance + middle * middle)
            low, high = middle - apart, middle + apart
            weight_low = high / (high - low)
        kept[0] = kept_share(mean + low, others, own, self.counts[tie])
        death_weight[0] = self.weights[tie] * weight_low
        for i in range(1, self.n_rows[tie]):
            kept[i] = kept_share(mean + high, others, own, self.counts[tie])
            death_weight[i] = self.weights[tie] * (1 - weight_low) / (self.n_rows[tie] - 1)
        mean_log -= weight_low * log(others + kept[0] * own)
        mean_log -= (1 - weight_low) * log(others + kept[1] * own)
        return self.weights[tie] * mean_log
