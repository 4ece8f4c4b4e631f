"""Harrell's concordance, with weights and strata. The AUC is the case of two times.

What is computed. A death is compared with each row of its stratum that outlives it, or that is
censored at its time. The pair has the product of their weights. It agrees if the death has the
higher score, and by half if their scores are equal. A binary indexed tree sums the weights of the
rows with lower scores, so all is O(n log n).

Invariant. Rows come by stratum, then by falling time, the censored first within a time. When a
death is reached, the tree holds just the rows that it is compared with.

References. Harrell and others (1982), JAMA 247. Fenwick (1994), Software: Practice and
Experience 24.
"""

import numpy as np


def concordance(score, time, event, weights, strata):
    """Return the share of the pairs that agree, or NaN if there are none."""
    by_score = np.lexsort((score, strata))
    is_new = np.ones(len(score), bool)
    is_new[1:] = (np.diff(score[by_score]) != 0) | (np.diff(strata[by_score]) != 0)
    places = np.empty(len(score), np.intp)  # that of the first row with the same score
    places[by_score] = np.maximum.accumulate(np.arange(len(score)) * is_new)
    order = np.lexsort((event, -time, strata))
    bounds = np.append(np.unique(strata[order], return_index=True)[1], len(score))
    agreeing, total = count_pairs(
        places[order], time[order], (event[order] > 0).view(np.uint8), weights[order], bounds
    )
    return agreeing / total if total else np.nan


cdef count_pairs(
    const Py_ssize_t[::1] places, const double[::1] time, const unsigned char[::1] dies,
    const double[::1] weights, const Py_ssize_t[::1] bounds,
):
    cdef double[::1] tree = np.zeros(len(places)), at_place = np.zeros(len(places))
    cdef double agreeing = 0, total = 0, in_tree, lower
    cdef Py_ssize_t stratum, start, end, row, waiting, node
    with nogil:
        for stratum in range(bounds.shape[0] - 1):
            start, end = bounds[stratum], bounds[stratum + 1]
            waiting, in_tree = start, 0
            for row in range(start, end):
                if not dies[row]:
                    continue
                while not dies[waiting] or time[waiting] > time[row]:
                    at_place[places[waiting]] += weights[waiting]
                    in_tree += weights[waiting]
                    node = places[waiting] - start + 1
                    while node <= end - start:
                        tree[start + node - 1] += weights[waiting]
                        node += node & -node
                    waiting += 1
                lower, node = 0, places[row] - start
                while node:
                    lower += tree[start + node - 1]
                    node -= node & -node
                agreeing += weights[row] * (lower + at_place[places[row]] / 2)
                total += weights[row] * in_tree
    return agreeing, total
