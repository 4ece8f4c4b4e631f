/* Two products of a few long rows, which lie end to end. BLAS would spend much of its time packing
   them. Row i of the small matrix is needed, or is not zero, only up to column i + `diagonal`. */

#pragma once

#include <stddef.h>

#include "instructions.h"

#define DOT_LENGTH 512 /* values of each row that are multiplied while they are in the caches */

static inline ptrdiff_t lesser(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

#define EACH_CELL(statement)                  \
    UNROLLED for (int i = 0; i < HEIGHT; i++) \
        UNROLLED for (int j = 0; j < ACROSS; j++) statement

/* out += A B', over the first `length` values of rows of n, a whole number of registers. A tile
   that runs over the edge repeats the last row. */
#define DEFINE_DOTS(name, bytes, height, across)                                                  \
    void name(                                                                                    \
        ptrdiff_t a_rows, ptrdiff_t b_rows, ptrdiff_t diagonal, ptrdiff_t length, ptrdiff_t n,    \
        const double *a, const double *b, double *out, ptrdiff_t stride)                          \
    {                                                                                             \
        typedef double lanes __attribute__((vector_size(bytes), aligned(8), may_alias));          \
        enum { HEIGHT = height, ACROSS = across, WIDTH = bytes / 8 };                             \
        for (ptrdiff_t start = 0; start < length; start += DOT_LENGTH)                            \
            for (ptrdiff_t top = 0; top < a_rows; top += HEIGHT) {                                \
                ptrdiff_t needed = lesser(b_rows, top + HEIGHT + diagonal);                       \
                for (ptrdiff_t left = 0; left < needed; left += ACROSS) {                         \
                    const double *of_a[HEIGHT], *of_b[ACROSS];                                    \
                    EACH_CELL(of_a[i] = a + lesser(top + i, a_rows - 1) * n);                     \
                    EACH_CELL(of_b[j] = b + lesser(left + j, needed - 1) * n);                    \
                    lanes sums[HEIGHT][ACROSS] = {{{0}}};                                         \
                    ptrdiff_t end = lesser(start + DOT_LENGTH, length);                           \
                    for (ptrdiff_t at = start; at < end; at += WIDTH) {                           \
                        lanes held[HEIGHT];                                                       \
                        UNROLLED for (int i = 0; i < HEIGHT; i++) {                               \
                            held[i] = *(const lanes *)(of_a[i] + at);                             \
                            IN_REGISTER(held[i]);                                                 \
                        }                                                                         \
                        UNROLLED for (int j = 0; j < ACROSS; j++) {                               \
                            lanes other = *(const lanes *)(of_b[j] + at);                         \
                            IN_REGISTER(other);                                                   \
                            UNROLLED for (int i = 0; i < HEIGHT; i++) sums[i][j] += held[i] * other;\
                        }                                                                         \
                    }                                                                             \
                    double totals[HEIGHT][ACROSS];                                                \
                    EACH_CELL(totals[i][j] = TOTAL_OF_##bytes(sums[i][j]));                       \
                    for (int i = 0; i < lesser(HEIGHT, a_rows - top); i++)                        \
                        for (int j = 0; j < lesser(ACROSS, needed - left); j++)                   \
                            out[(top + i) * stride + left + j] += totals[i][j];                   \
                }                                                                                 \
            }                                                                                     \
    }

#define TOTAL_OF_16(x) ((x)[0] + (x)[1])
#define TOTAL_OF_32(x) (((x)[0] + (x)[2]) + ((x)[1] + (x)[3]))
#define TOTAL_OF_64(x) _mm512_reduce_add_pd((__m512d)(x))

/* out = C B, for the first `length` values of rows of n, a whole number of tiles. */
#define DEFINE_COMBINATIONS(name, bytes, height, across)                                          \
    void name(                                                                                    \
        ptrdiff_t c_rows, ptrdiff_t b_rows, ptrdiff_t diagonal, ptrdiff_t length, ptrdiff_t n,    \
        const double *c, ptrdiff_t stride, const double *b, double *out)                          \
    {                                                                                             \
        typedef double lanes __attribute__((vector_size(bytes), aligned(8), may_alias));          \
        enum { HEIGHT = height, ACROSS = across, WIDTH = across * bytes / 8 };                    \
        for (ptrdiff_t start = 0; start < length; start += WIDTH)                                 \
            for (ptrdiff_t top = 0; top < c_rows; top += HEIGHT) {                                \
                const double *of_c[HEIGHT], *row = b + start;                                     \
                EACH_CELL(of_c[i] = c + lesser(top + i, c_rows - 1) * stride);                    \
                lanes sums[HEIGHT][ACROSS] = {{{0}}};                                             \
                ptrdiff_t needed = lesser(b_rows, top + HEIGHT + diagonal);                       \
                for (ptrdiff_t at = 0; at < needed; at++, row += n)                               \
                    EACH_CELL(sums[i][j] += of_c[i][at] * ((const lanes *)row)[j]);               \
                for (ptrdiff_t at = top; at < lesser(top + HEIGHT, b_rows); at++)                 \
                    for (int line = 0; line < WIDTH; line += 8)                                   \
                        __builtin_prefetch(b + at * n + start + 2 * WIDTH + line, 0, 2);          \
                EACH_CELL(if (top + i < c_rows) ((lanes *)(out + (top + i) * n + start))[j] =     \
                              sums[i][j]);                                                        \
            }                                                                                     \
    }

#ifdef HAS_X86_KERNELS
#include <immintrin.h>
FOR_AVX2 DEFINE_DOTS(dots_avx2, 32, 3, 4)
FOR_AVX2 DEFINE_COMBINATIONS(combinations_avx2, 32, 4, 3)
FOR_AVX512 DEFINE_DOTS(dots_avx512, 64, 4, 6)
FOR_AVX512 DEFINE_COMBINATIONS(combinations_avx512, 64, 8, 3)
#elif defined(HAS_NEON_KERNELS)
FOR_NEON DEFINE_DOTS(dots_neon, 16, 4, 6)
FOR_NEON DEFINE_COMBINATIONS(combinations_neon, 16, 4, 6)
#endif

#define run_dots(...) DISPATCH(dots, __VA_ARGS__)
#define run_combinations(...) DISPATCH(combinations, __VA_ARGS__)
