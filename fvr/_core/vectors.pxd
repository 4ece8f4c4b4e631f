cdef extern from "vectors.h" nogil:
    enum: LANES

    void combine_rows(
        Py_ssize_t rows, Py_ssize_t width, const double* a, Py_ssize_t stride, const double* x,
        double* out, bint lower_triangular,
    )
    void scaled_squares(
        Py_ssize_t n, const double* x, const double* a, const double* b, double* by_a, double* by_b
    )
    void extend_inverse(
        Py_ssize_t n, const double* solved, double factor, double effect,
        double* inverse, double* coef, double* variance,
    )
    void subtract_direction(
        Py_ssize_t n, const double* row, double effect, double sign, double* residual_squares,
        double* cross,
    )
    double greatest_gain(double cross, double cross_error, double square, double square_error)
    void bound_gains(
        Py_ssize_t n, const double* cross, const double* cross_error, double cross_error_scale,
        const double* residual_squares, const double* square_error, double square_error_scale,
        double* out,
    )
    void subtract_and_bound(
        Py_ssize_t n, const float* values, const double* magnitudes, double factor, double effect,
        double* cross, double cross_error, double* residual_squares, double square_error,
        double* out,
    )
    Py_ssize_t greatest_two(
        Py_ssize_t n, const double* x, const unsigned char* is_open, double* second
    )
    Py_ssize_t count_under(Py_ssize_t n, const double* x, double cutoff)
    void narrow_row(
        Py_ssize_t n, const double* values, const double* scale, const double* shift,
        const double* factors, float least, float* out,
    )
    void widen_row(
        Py_ssize_t n, const float* values, const double* factors, double factor, double* out
    )
    void square_each(Py_ssize_t n, const float* x, float* out)
    void convert_row(
        Py_ssize_t n, const double* values, const double* scale, const double* shift,
        double weight, double* out,
    )
    void widen_ranges(
        Py_ssize_t n, const double* values, double* low, double* high, double* non_finite
    )
    void add_to(Py_ssize_t n, const double* x, double* sum)
    void add_multiple_of(Py_ssize_t n, double factor, const double* x, double* sum)
    void add_squares(Py_ssize_t n, double factor, const double* x, double* sum)
    void add_products(Py_ssize_t n, double factor, const double* x, const double* y, double* sum)
    void multiply_each(Py_ssize_t n, const double* x, const double* y, double* out)
    void exponentials(Py_ssize_t n, double* x)
    void fetch_ahead(Py_ssize_t n, const double* x)
    void widen_bytes(Py_ssize_t n, const signed char* x, double* out)
    void widen_singles(Py_ssize_t n, const float* x, double* out)
    double bound_gain(
        Py_ssize_t n, const double* step, const double* weight, const double* mean, double is_share
    )
