"""Surprisals, -log p, of F and chi-square statistics. They do not underflow where p would.

What is computed. SciPy's tail probability while it is in range. Past that, the logarithm of the
leading factor of the incomplete beta or gamma function, plus that of its continued fraction.
An F test with vast residual df is taken as its limit, the chi-square test.

Invariant. So far out in the tail the fractions converge in a few terms, and no partial
denominator comes near zero.

Reference. NIST Digital Library of Mathematical Functions, 8.17.22 and 8.9.2.
"""

import numpy as np

from libc.math cimport INFINITY, erfc, log, log1p, sqrt

from .special cimport OfOne, OfThree, OfTwo, find_special

cdef OfOne gammaln = <OfOne>find_special("gammaln", 1)
cdef OfTwo betaln = <OfTwo>find_special("betaln", 2)
cdef OfTwo chdtrc = <OfTwo>find_special("chdtrc", 2)
cdef OfThree fdtrc = <OfThree>find_special("fdtrc", 3)

cdef double SMALLEST_TAIL = 1e-250
cdef int DEPTH = 60
# Beyond these, rounding costs the F law more digits than its limit does. Imputations that agree
# up to rounding give far more.
cdef double MOST_DF_RESID = 1e10


cdef double f_surprisal(double fvalue, double df, double df_resid) noexcept nogil:
    if df_resid > MOST_DF_RESID:
        return chi_square_surprisal(fvalue * df, df)
    if fvalue <= 0 or fvalue == INFINITY:
        return max(fvalue, 0.0)
    cdef double tail = fdtrc(df, df_resid, fvalue, 0)
    if not tail < SMALLEST_TAIL:
        return 0 - log(tail)
    cdef double a = df_resid / 2, b = df / 2, ratio = fvalue * b / a, x = 1 / (1 + ratio)
    cdef double fraction = 1
    cdef int m
    for m in range(DEPTH, -1, -1):
        fraction = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)) / fraction
        if m:
            fraction = 1 + m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)) / fraction
    return a * log1p(ratio) + b * log1p(1 / ratio) + betaln(a, b, 0) + log(a * fraction)


cdef double chi_square_surprisal(double statistic, double df) noexcept nogil:
    if statistic <= 0 or statistic == INFINITY:
        return max(statistic, 0.0)
    cdef double tail = erfc(sqrt(statistic / 2)) if df == 1 else chdtrc(df, statistic, 0)
    if not tail < SMALLEST_TAIL:
        return 0 - log(tail)
    cdef double a = df / 2, x = statistic / 2, fraction = x
    cdef int m
    for m in range(DEPTH, 0, -1):
        fraction = x + (m - a) / (1 + m / fraction)
    return x - a * log(x) + gammaln(a, 0) + log(fraction)


def surprisals(statistics, df, df_resid=None):
    """Of F statistics, whose `df_resid` may be infinite. Without it, of chi-square statistics."""
    cdef bint is_f = df_resid is not None
    arrays = np.broadcast_arrays(statistics, df, df_resid if is_f else 0)
    cdef double[:, ::1] view = np.array([array.ravel() for array in arrays], np.float64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(view.shape[1]):
            if is_f:
                view[0, i] = f_surprisal(view[0, i], view[1, i], view[2, i])
            else:
                view[0, i] = chi_square_surprisal(view[0, i], view[1, i])
    return np.array(view[0]).reshape(arrays[0].shape)
