/* Sparse vectors times a panel of single-precision columns. */

#pragma once

#include <stddef.h>
#include <stdint.h>

#include "instructions.h"

#define PANEL_WIDTH 96 /* twelve registers of AVX2, or six of AVX-512 */
#define BLOCK_HEIGHT 64 /* rows of a panel that stay in the first cache while each vector passes */

/* A value of a vector that is not zero, and where its row starts within a block. */
typedef struct {
    int32_t offset;
    float value;
} Entry;

#ifdef HAS_REGISTER_KERNELS

/* Vector v has counts[v] entries, an even number, and its sums are out[v * PANEL_WIDTH ...]. They
   stay in registers while its rows pass. Two rows are taken at once where there are registers for
   `sets` = 2 sums. Meanwhile the `ahead` bytes at `next` are fetched. */
#define DEFINE_BLOCK_PRODUCT(name, bytes, sets)                                                   \
    void name(                                                                                    \
        const float *block, ptrdiff_t n_vectors, const int32_t *counts, const Entry *entry,       \
        float *out, const char *next, ptrdiff_t ahead)                                            \
    {                                                                                             \
        typedef float lanes __attribute__((vector_size(bytes), aligned(4), may_alias));           \
        enum { REGISTERS = PANEL_WIDTH * sizeof(float) / bytes };                                 \
        for (ptrdiff_t v = 0; v < n_vectors; v++) {                                               \
            lanes sums[sets][REGISTERS] = {{{0}}};                                                \
            for (ptrdiff_t i = v * 64; i < ahead; i += n_vectors * 64)                            \
                __builtin_prefetch(next + i, 0, 2);                                               \
            for (const Entry *end = entry + counts[v]; entry < end; entry += sets)                \
                for (int s = 0; s < sets; s++) {                                                  \
                    const lanes *row = (const lanes *)(block + entry[s].offset);                  \
                    __asm__("" : "+r"(row)); /* indexed addresses cost Intel an extra cycle */    \
                    for (int j = 0; j < REGISTERS; j++) sums[s][j] += entry[s].value * row[j];    \
                }                                                                                 \
            for (int s = 0; s < sets; s++)                                                        \
                for (int j = 0; j < REGISTERS; j++)                                               \
                    ((lanes *)(out + v * PANEL_WIDTH))[j] += sums[s][j];                          \
        }                                                                                         \
    }

FOR_AVX2 DEFINE_BLOCK_PRODUCT(block_product_avx2, 32, 1)
FOR_AVX512 DEFINE_BLOCK_PRODUCT(block_product_avx512, 64, 2)

#endif

#define add_block_product(...) DISPATCH(block_product, __VA_ARGS__)
