/* Sparse vectors times a panel of single-precision columns, four registers wide.

   A processor can multiply faster than it can load, so vectors go in teams of three that share each
   row's load. The rows of a block are listed by their `users`: a bit for each vector of the team
   that is not zero there. Each of the seven lists has its own loop, and no zero is multiplied. */

#pragma once

#include <stddef.h>
#include <stdint.h>

#include "instructions.h"

#define TEAM 3
#define N_LISTS 7
#define PANEL_REGISTERS 4
#define BLOCK_HEIGHT 96 /* rows of a panel that stay in the first cache while each team passes */

#define EACH_SUM(statement)                 \
    UNROLLED for (int v = 0; v < TEAM; v++) \
        UNROLLED for (int j = 0; j < ACROSS; j++) statement

/* For each block, team and list, `rows` holds a count and then where each row starts in the panel.
   `values` holds the users' values for those rows. The sums of vector v go to out[v * stride ...].
   Before each list, `ahead` cache lines of the next block are fetched. AVX2 has no register to
   spare, and without IN_REGISTER the compiler's own order would spill a sum to memory. */
#define DEFINE_PANEL_PRODUCT(name, bytes, across)                                                 \
    void name(                                                                                    \
        const float *panel, ptrdiff_t n_blocks, ptrdiff_t n_teams, const int32_t *rows,           \
        const float *values, float *out, ptrdiff_t stride, int ahead)                             \
    {                                                                                             \
        typedef float lanes __attribute__((vector_size(bytes), aligned(4), may_alias));           \
        enum { ACROSS = across, BLOCK_BYTES = BLOCK_HEIGHT * across * bytes };                    \
        for (ptrdiff_t block = 0; block < n_blocks; block++) {                                    \
            uintptr_t next = (uintptr_t)panel + (block + 1) * BLOCK_BYTES;                        \
            for (float *own = out; own < out + n_teams * TEAM * stride; own += TEAM * stride) {   \
                lanes sums[TEAM][ACROSS] = {{{0}}};                                               \
                UNROLLED for (int users = 1; users <= N_LISTS; users++) {                         \
                    for (int i = 0; i < ahead; i++, next += 64)                                   \
                        __builtin_prefetch((const char *)next, 0, 2);                             \
                    for (int left = *rows++; left; left--) {                                      \
                        const lanes *row = (const lanes *)(panel + *rows++);                      \
                        __asm__("" : "+r"(row)); /* indexed addresses cost Intel a cycle */       \
                        UNROLLED for (int j = 0; j < ACROSS; j++) {                               \
                            lanes loaded = row[j];                                                \
                            if (users & (users - 1)) IN_REGISTER(loaded);                         \
                            UNROLLED for (int v = 0, place = 0; v < TEAM; v++)                    \
                                if (users >> v & 1) {                                             \
                                    sums[v][j] += values[place++] * loaded;                       \
                                    IN_REGISTER(sums[v][j]);                                      \
                                }                                                                 \
                        }                                                                         \
                        values += __builtin_popcount(users);                                      \
                    }                                                                             \
                }                                                                                 \
                if (block) EACH_SUM(sums[v][j] += ((lanes *)(own + v * stride))[j]);              \
                EACH_SUM(((lanes *)(own + v * stride))[j] = sums[v][j]);                          \
            }                                                                                     \
        }                                                                                         \
    }

/* out = values * factors - shifts, for each of n rows of a panel of bytes. */
#define DEFINE_PANEL_WIDENING(name, width)                                                        \
    void name(                                                                                    \
        ptrdiff_t n, const signed char *__restrict values, const float *__restrict factors,       \
        const float *__restrict shifts, float *__restrict out)                                    \
    {                                                                                             \
        for (ptrdiff_t i = 0; i < n; i++, values += width, out += width)                          \
            for (int j = 0; j < width; j++) out[j] = values[j] * factors[j] - shifts[j];          \
    }

/* out = the product of one vector with that panel. It is widened in registers, and is summed by
   blocks as above. */
#define DEFINE_BYTE_PRODUCT(name, bytes, across, widened)                                         \
    void name(                                                                                    \
        ptrdiff_t n, const signed char *values, const float *factors, const float *shifts,        \
        const float *vector, float *out)                                                          \
    {                                                                                             \
        typedef float lanes __attribute__((vector_size(bytes), aligned(4), may_alias));           \
        lanes totals[across] = {{0}};                                                             \
        for (ptrdiff_t top = 0; top < n; top += BLOCK_HEIGHT) {                                   \
            lanes sums[across] = {{0}};                                                           \
            for (ptrdiff_t i = top; i < n && i < top + BLOCK_HEIGHT; i++) {                       \
                __builtin_prefetch(values + 2048);                                                \
                UNROLLED for (int j = 0; j < across; j++, values += bytes / 4) {                  \
                    lanes value = (lanes)widened(values) * ((const lanes *)factors)[j];           \
                    sums[j] += vector[i] * (value - ((const lanes *)shifts)[j]);                  \
                }                                                                                 \
            }                                                                                     \
            UNROLLED for (int j = 0; j < across; j++) totals[j] += sums[j];                       \
        }                                                                                         \
        UNROLLED for (int j = 0; j < across; j++) ((lanes *)out)[j] = totals[j];                  \
    }

#define BLAS_WIDTH 96
static inline DEFINE_PANEL_WIDENING(widen_blas_panel, BLAS_WIDTH)

#ifdef HAS_X86_KERNELS

#include <immintrin.h>
#define EIGHT_BYTES(at) _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)(at))))
#define SIXTEEN_BYTES(at) \
    _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)(at))))
FOR_AVX2 DEFINE_PANEL_PRODUCT(panel_product_avx2, 32, 4)
FOR_AVX2 DEFINE_PANEL_WIDENING(widen_panel_avx2, 32)
FOR_AVX2 DEFINE_BYTE_PRODUCT(byte_product_avx2, 32, 4, EIGHT_BYTES)
FOR_AVX512 DEFINE_PANEL_PRODUCT(panel_product_avx512, 64, 4)
FOR_AVX512 DEFINE_PANEL_WIDENING(widen_panel_avx512, 64)
FOR_AVX512 DEFINE_BYTE_PRODUCT(byte_product_avx512, 64, 4, SIXTEEN_BYTES)

#elif defined(HAS_NEON_KERNELS)

#include <arm_neon.h>
#include <string.h>
static inline float32x4_t four_bytes(const signed char *at)
{
    int32_t packed;
    memcpy(&packed, at, sizeof packed);
    int16x8_t shorts = vmovl_s8(vreinterpret_s8_s32(vdup_n_s32(packed)));
    return vcvtq_f32_s32(vmovl_s16(vget_low_s16(shorts)));
}
FOR_NEON DEFINE_PANEL_PRODUCT(panel_product_neon, 16, 8)
FOR_NEON DEFINE_PANEL_WIDENING(widen_panel_neon, 32)
FOR_NEON DEFINE_BYTE_PRODUCT(byte_product_neon, 16, 8, four_bytes)

#endif

#define take_panel_product(...) DISPATCH(panel_product, __VA_ARGS__)
#define widen_register_panel(...) DISPATCH(widen_panel, __VA_ARGS__)
#define take_byte_product(...) DISPATCH(byte_product, __VA_ARGS__)
