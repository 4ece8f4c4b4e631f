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

#ifdef HAS_REGISTER_KERNELS

/* AVX2 has no register to spare, and the compiler's own order would spill a sum to memory. */
#define IN_REGISTER(value) __asm__ volatile("" : "+v"(value))

#define EACH_SUM(statement)        \
    for (int v = 0; v < TEAM; v++) \
        for (int j = 0; j < PANEL_REGISTERS; j++) statement

/* For each block, team and list, `rows` holds a count and then where each row starts in the panel.
   `values` holds the users' values for those rows. The sums of vector v go to out[v * stride ...].
   Before each list, `ahead` cache lines of the next block are fetched. */
#define DEFINE_PANEL_PRODUCT(name, bytes)                                                         \
    void name(                                                                                    \
        const float *panel, ptrdiff_t n_blocks, ptrdiff_t n_teams, const int32_t *rows,           \
        const float *values, float *out, ptrdiff_t stride, int ahead)                             \
    {                                                                                             \
        typedef float lanes __attribute__((vector_size(bytes), aligned(4), may_alias));           \
        enum { BLOCK_BYTES = BLOCK_HEIGHT * PANEL_REGISTERS * bytes };                            \
        for (ptrdiff_t block = 0; block < n_blocks; block++) {                                    \
            uintptr_t next = (uintptr_t)panel + (block + 1) * BLOCK_BYTES;                        \
            for (float *own = out; own < out + n_teams * TEAM * stride; own += TEAM * stride) {   \
                lanes sums[TEAM][PANEL_REGISTERS] = {{{0}}};                                      \
                _Pragma("GCC unroll 7") for (int users = 1; users <= N_LISTS; users++) {          \
                    for (int i = 0; i < ahead; i++, next += 64)                                   \
                        __builtin_prefetch((const char *)next, 0, 2);                             \
                    for (int left = *rows++; left; left--) {                                      \
                        const lanes *row = (const lanes *)(panel + *rows++);                      \
                        __asm__("" : "+r"(row)); /* indexed addresses cost Intel a cycle */       \
                        for (int j = 0; j < PANEL_REGISTERS; j++) {                               \
                            lanes loaded = row[j];                                                \
                            if (users & (users - 1)) IN_REGISTER(loaded);                         \
                            for (int v = 0, place = 0; v < TEAM; v++)                             \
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

FOR_AVX2 DEFINE_PANEL_PRODUCT(panel_product_avx2, 32)
FOR_AVX512 DEFINE_PANEL_PRODUCT(panel_product_avx512, 64)

#endif

#define take_panel_product(...) DISPATCH(panel_product, __VA_ARGS__)
