cdef double f_surprisal(double fvalue, double df, double df_resid) noexcept nogil
cdef double chi_square_surprisal(double statistic, double df) noexcept nogil
