# The products of long_rows.h, for rows of any length. BLAS serves where they would not pay.

from .blas cimport add_dot_pairs, multiply
from .instructions cimport BLAS, register_bytes


cdef extern from "long_rows.h" nogil:
    void run_dots(
        int instructions, Py_ssize_t a_rows, Py_ssize_t b_rows, Py_ssize_t diagonal,
        Py_ssize_t length, Py_ssize_t n, const double* a, const double* b, double* out,
        Py_ssize_t stride,
    )
    void run_combinations(
        int instructions, Py_ssize_t c_rows, Py_ssize_t b_rows, Py_ssize_t diagonal,
        Py_ssize_t length, Py_ssize_t n, const double* c, Py_ssize_t stride, const double* b,
        double* out,
    )


cdef enum:
    LEAST_ROWS = 3
    LEAST_LENGTH = 96


cdef inline void add_long_dots(
    int instructions, Py_ssize_t a_rows, Py_ssize_t b_rows, Py_ssize_t diagonal, Py_ssize_t length,
    Py_ssize_t n, const double* a, const double* b, double* out, Py_ssize_t stride,
) noexcept nogil:
    """out += A B', but row i is needed only up to column i + `diagonal`. Rows start n apart."""
    cdef Py_ssize_t done = 0
    if instructions != BLAS and a_rows >= LEAST_ROWS and length >= LEAST_LENGTH:
        done = length - length % 8
        run_dots(instructions, a_rows, b_rows, diagonal, done, n, a, b, out, stride)
    if done < length and b_rows:
        add_dot_pairs(a_rows, b_rows, length - done, a + done, b + done, n, out, stride)


cdef inline void combine_long_rows(
    int instructions, Py_ssize_t c_rows, Py_ssize_t b_rows, Py_ssize_t diagonal, Py_ssize_t length,
    Py_ssize_t n, const double* c, Py_ssize_t stride, const double* b, double* out,
) noexcept nogil:
    """out = C B, where row i of C is zero beyond column i + `diagonal`. Rows start n apart."""
    cdef Py_ssize_t done = 0
    if instructions != BLAS and c_rows >= LEAST_ROWS and length >= LEAST_LENGTH:
        done = length - length % (3 * register_bytes(instructions) // sizeof(double))
        run_combinations(instructions, c_rows, b_rows, diagonal, done, n, c, stride, b, out)
    if done < length:
        multiply(c_rows, b_rows, length - done, c, stride, b + done, n, out + done, n)
