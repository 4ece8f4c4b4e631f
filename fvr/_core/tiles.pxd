from .blas cimport accumulate
from .instructions cimport BLAS, register_bytes


cdef extern from "tiles.h" nogil:
    enum: STAY, PUSH, POP, MOST_PUSHES

    ctypedef struct Step:
        int count
        unsigned int sums
        int move

    void run_double_tile(
        int instructions, const Step* step, const Step* end, const double* a, Py_ssize_t a_stride,
        const double* b, Py_ssize_t b_stride, double* out, Py_ssize_t out_stride,
        Py_ssize_t sum_stride,
    )
    void run_single_tile(
        int instructions, const Step* step, const Step* end, const float* a, Py_ssize_t a_stride,
        const float* b, Py_ssize_t b_stride, float* out, Py_ssize_t out_stride,
        Py_ssize_t sum_stride,
    )


cdef enum:
    THIN_ROWS = 48
    THIN_INNER = 96


cdef inline void add_thin_product(
    int instructions, int rows, int inner, int width, const double* a, int a_stride,
    const double* b, double* out,
) noexcept nogil:
    """out += A B. BLAS would spend a third of its time packing B, so we do not.

    Zeros may be added to as many as seven rows past the end of `out`.
    """
    cdef double[THIN_ROWS * THIN_INNER] bands
    cdef Step step = Step(inner, 1, STAY)
    cdef int height = register_bytes(instructions) // 8
    cdef int i, j, band, left, stride, top = 0, done = 0
    if instructions != BLAS and inner <= THIN_INNER:
        done = width - width % (3 * height)
    while done and top < rows:
        stride = min(<int>THIN_ROWS, ((rows - top - 1) // height + 1) * height)
        for i in range(top, top + stride):
            for j in range(inner):
                bands[j * stride + i - top] = a[<Py_ssize_t>i * a_stride + j] if i < rows else 0
        for left in range(done // (3 * height)):
            for band in range(stride // height):
                run_double_tile(
                    instructions, &step, &step + 1, bands + band * height, stride,
                    b + left * 3 * height, width,
                    out + (top + band * height) * width + left * 3 * height, width, 0,
                )
        top += stride
    if done < width:
        accumulate(rows, inner, width - done, a, a_stride, b + done, width, out + done, width)
