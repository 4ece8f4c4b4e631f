/* A tile of A'B that stays in registers while the rows of A and B pass: 24 doubles across and
   eight rows down with AVX-512, and otherwise 12 across and four down. */

#pragma once

#include <stddef.h>
#include <stdint.h>

#include "instructions.h"

/* Multiply `count` more rows into the tile, add it to the sums whose bits are set, then move it.
   PUSH sets the tile aside and starts a new one; POP adds the last one set aside. */
typedef struct {
    int32_t count;
    uint32_t sums;
    int32_t move;
} Step;

enum { STAY, PUSH, POP };

#define MOST_PUSHES 24

#define EACH_REGISTER(statement)              \
    UNROLLED for (int i = 0; i < HEIGHT; i++) \
        UNROLLED for (int j = 0; j < ACROSS; j++) statement

/* Sum s starts at out[s * sum_stride]. All strides count values. */
#define DEFINE_TILE(name, real, bytes, height, across)                                            \
    void name(                                                                                    \
        const Step *step, const Step *end, const real *a, ptrdiff_t a_stride, const real *b,      \
        ptrdiff_t b_stride, real *out, ptrdiff_t out_stride, ptrdiff_t sum_stride)                \
    {                                                                                             \
        typedef real lanes __attribute__((vector_size(bytes), aligned(4), may_alias));            \
        typedef real aligned_lanes __attribute__((vector_size(bytes)));                           \
        enum { HEIGHT = height, ACROSS = across };                                                \
        aligned_lanes tile[HEIGHT][ACROSS] = {{{0}}}, aside[MOST_PUSHES][HEIGHT][ACROSS];         \
        for (int pushes = 0; step < end; step++) {                                                \
            for (int left = step->count; left; left--, a += a_stride, b += b_stride)              \
                EACH_REGISTER(tile[i][j] += a[i] * ((const lanes *)b)[j]);                        \
            for (uint32_t sums = step->sums; sums; sums &= sums - 1) {                            \
                real *sum = out + __builtin_ctz(sums) * sum_stride;                               \
                EACH_REGISTER(((lanes *)(sum + i * out_stride))[j] += tile[i][j]);                \
            }                                                                                     \
            if (step->move == PUSH) {                                                             \
                EACH_REGISTER(aside[pushes][i][j] = tile[i][j]);                                  \
                EACH_REGISTER(tile[i][j] = (aligned_lanes){0});                                   \
                pushes++;                                                                         \
            } else if (step->move == POP) {                                                       \
                pushes--;                                                                         \
                EACH_REGISTER(tile[i][j] += aside[pushes][i][j]);                                 \
            }                                                                                     \
        }                                                                                         \
    }

#ifdef HAS_X86_KERNELS
FOR_AVX2 DEFINE_TILE(double_tile_avx2, double, 32, 4, 3)
FOR_AVX2 DEFINE_TILE(single_tile_avx2, float, 32, 4, 3)
FOR_AVX512 DEFINE_TILE(double_tile_avx512, double, 64, 8, 3)
FOR_AVX512 DEFINE_TILE(single_tile_avx512, float, 64, 8, 3)
#elif defined(HAS_NEON_KERNELS)
FOR_NEON DEFINE_TILE(double_tile_neon, double, 16, 4, 6)
FOR_NEON DEFINE_TILE(single_tile_neon, float, 16, 4, 6)
#endif

#define run_double_tile(...) DISPATCH(double_tile, __VA_ARGS__)
#define run_single_tile(...) DISPATCH(single_tile, __VA_ARGS__)
