# SciPy's BLAS, for row-major matrices.

from scipy.linalg.cython_blas cimport daxpy, ddot, dgemm, dgemv, drot, dsyrk, sgemm


cdef inline double dot(int n, const double* x, const double* y) noexcept nogil:
    cdef int one = 1
    return ddot(&n, <double*>x, &one, <double*>y, &one)


cdef inline void add_multiple(int n, double alpha, const double* x, double* y) noexcept nogil:
    """y += alpha x"""
    cdef int one = 1
    daxpy(&n, &alpha, <double*>x, &one, y, &one)


cdef inline void rotate(
    int n, double* x, double* y, int stride, double cosine, double sine
) noexcept nogil:
    drot(&n, x, &stride, y, &stride, &cosine, &sine)


cdef inline void dot_rows(
    int rows, int width, const double* a, int stride, const double* x, double* out
) noexcept nogil:
    """out = A x"""
    cdef int one = 1
    cdef double alpha = 1, beta = 0
    dgemv("T", &width, &rows, &alpha, <double*>a, &stride, <double*>x, &one, &beta, out, &one)


cdef inline void add_rows(
    int rows, int width, double alpha, const double* a, int stride, const double* x, double* out
) noexcept nogil:
    """out += alpha A' x"""
    cdef int one = 1
    cdef double beta = 1
    dgemv("N", &width, &rows, &alpha, <double*>a, &stride, <double*>x, &one, &beta, out, &one)


cdef inline void multiply(
    int rows, int inner, int width,
    const double* a, int a_stride, const double* b, int b_stride, double* out, int out_stride,
) noexcept nogil:
    """out = A B"""
    cdef int one = 1
    cdef double alpha = 1, beta = 0
    if rows == 1:
        dgemv(
            "N", &width, &inner, &alpha, <double*>b, &b_stride, <double*>a, &one, &beta, out, &one
        )
    else:
        dgemm(
            "N", "N", &width, &rows, &inner, &alpha,
            <double*>b, &b_stride, <double*>a, &a_stride, &beta, out, &out_stride,
        )


cdef inline void multiply_single(
    int rows, int inner, int width, const float* a, int a_stride, const float* b, float kept,
    float* out, int out_stride,
) noexcept nogil:
    """out = kept * out + A B"""
    cdef float one = 1
    sgemm(
        "N", "N", &width, &rows, &inner, &one,
        <float*>b, &width, <float*>a, &a_stride, &kept, out, &out_stride,
    )


cdef inline void add_cross_products(
    int rows, int width, const double* a, double kept, double* out, int out_stride
) noexcept nogil:
    """The lower triangle of out = kept * out + A' A"""
    cdef double one = 1
    dsyrk("U", "N", &width, &rows, &one, <double*>a, &width, &kept, out, &out_stride)


cdef inline void add_products(
    int rows, int a_width, int b_width, const double* a, const double* b, int stride,
    double kept, double* out,
) noexcept nogil:
    """out = kept * out + A' B"""
    cdef double one = 1
    dgemm(
        "N", "T", &b_width, &a_width, &rows, &one,
        <double*>b, &stride, <double*>a, &stride, &kept, out, &b_width,
    )


cdef inline void accumulate(
    int rows, int inner, int width,
    const double* a, int a_stride, const double* b, int b_stride, double* out, int out_stride,
) noexcept nogil:
    """out += A B"""
    cdef double one = 1
    dgemm(
        "N", "N", &width, &rows, &inner, &one,
        <double*>b, &b_stride, <double*>a, &a_stride, &one, out, &out_stride,
    )


cdef inline void add_dot_pairs(
    int a_rows, int b_rows, int width, const double* a, const double* b, int stride, double* out,
    int out_stride,
) noexcept nogil:
    """out += A B'"""
    cdef int one = 1
    cdef double alpha = 1
    if a_rows == 1:
        dgemv(
            "T", &width, &b_rows, &alpha, <double*>b, &stride, <double*>a, &one, &alpha, out, &one
        )
    else:
        dgemm(
            "T", "N", &b_rows, &a_rows, &width, &alpha,
            <double*>b, &stride, <double*>a, &stride, &alpha, out, &out_stride,
        )
