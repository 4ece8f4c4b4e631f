cdef extern from "lanes.h" nogil:
    enum: LANES

    void combine_singles(
        Py_ssize_t n, float a, const float* x, float b, const float* y, float* out
    )
    void sum_lanes(
        Py_ssize_t n, const float* weights, float factor, const float* update, float a, float* x,
        float b, const float* y, float* products, float* squares,
    )
    void weigh_lanes(
        Py_ssize_t n, const float* weights, const float* x, Py_ssize_t stride, float* out
    )
    void square_lanes(Py_ssize_t m, Py_ssize_t n, const float* weights, const float* x, float* out)
    int count_lanes(
        int n, float a, const float* x, float b, const float* y, float margin, float* gaps,
        int* unsure,
    )
