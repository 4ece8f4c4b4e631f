cdef extern from "lanes.h" nogil:
    enum: LANES

    void combine_singles(
        Py_ssize_t n, float a, const float* x, float b, const float* y, float* out
    )
    void sum_lanes(
        Py_ssize_t n, const float* weights, float factor, const float* update, float a, float* x,
        float b, const float* y, float* products, float* squares,
    )
    void add_squares_of(const float* x, float* sums)
    int count_lanes(
        int n, float a, const float* x, float b, const float* y, float margin, float* gaps,
        int* unsure,
    )
