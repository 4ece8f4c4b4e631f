cdef extern from "tiles.h" nogil:
    enum: STAY, PUSH, POP, MOST_PUSHES

    ctypedef struct Step:
        int count
        unsigned int sums
        int move

    int register_bytes(int instructions)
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
