/* Loops over a matrix in single precision, each of whose LANES columns is one resample. */

#pragma once

#include "vectors.h"

#ifdef __GNUC__
typedef float singles __attribute__((vector_size(32), aligned(4), may_alias));
#else
typedef float singles;
#endif

#define SINGLES_PER_ROW ((int)(LANES * sizeof(float) / sizeof(singles)))

/* out = a x + b y in n rows, where `out` may be `x`. */
VECTORISED void combine_singles(
    ptrdiff_t n, float a, const float *x, float b, const float *y, float *out)
{
    for (ptrdiff_t j = 0; j < n * SINGLES_PER_ROW; j++)
        ((singles *)out)[j] = a * ((const singles *)x)[j] + b * ((const singles *)y)[j];
}

/* For each column of a x + b y, its product with `weights` and its square. First `update` times
   `factor` is added to x. */
VECTORISED void sum_lanes(
    ptrdiff_t n, const float *weights, float factor, const float *update, float a, float *x,
    float b, const float *y, float *products, float *squares)
{
    singles product[SINGLES_PER_ROW] = {0}, square[SINGLES_PER_ROW] = {0};
    for (ptrdiff_t i = 0; i < n; i++, x += LANES, y += LANES, update += LANES) {
        float weight = weights[i];
        for (int j = 0; j < SINGLES_PER_ROW; j++) {
            singles updated = ((singles *)x)[j] + factor * ((const singles *)update)[j];
            singles sum = a * updated + b * ((const singles *)y)[j];
            ((singles *)x)[j] = updated;
            product[j] += weight * sum;
            square[j] += sum * sum;
        }
    }
    for (int j = 0; j < SINGLES_PER_ROW; j++)
        ((singles *)products)[j] = product[j], ((singles *)squares)[j] = square[j];
}

/* The sum of n rows, `stride` values apart, each times its weight. */
VECTORISED void weigh_lanes(
    ptrdiff_t n, const float *weights, const float *x, ptrdiff_t stride, float *out)
{
    singles even[SINGLES_PER_ROW] = {0}, odd[SINGLES_PER_ROW] = {0};
    for (; n > 1; n -= 2, weights += 2, x += 2 * stride)
        for (int j = 0; j < SINGLES_PER_ROW; j++) {
            even[j] += weights[0] * ((const singles *)x)[j];
            odd[j] += weights[1] * ((const singles *)(x + stride))[j];
        }
    for (int j = 0; j < SINGLES_PER_ROW; j++) {
        if (n) even[j] += weights[0] * ((const singles *)x)[j];
        ((singles *)out)[j] = even[j] + odd[j];
    }
}

/* For each column of x, of n rows, the square of its product with m rows of `weights`. */
VECTORISED void square_lanes(
    ptrdiff_t m, ptrdiff_t n, const float *weights, const float *x, float *out)
{
    singles square[SINGLES_PER_ROW] = {0};
    for (; m; m--, weights += n)
        for (int j = 0; j < SINGLES_PER_ROW; j++) {
            singles product = {0};
            for (ptrdiff_t i = 0; i < n; i++)
                product += weights[i] * ((const singles *)(x + i * LANES))[j];
            square[j] += product * product;
        }
    for (int j = 0; j < SINGLES_PER_ROW; j++) ((singles *)out)[j] = square[j];
}

/* How many of the first n lanes have a x + b y - b above `margin`. `unsure` is how many are neither
   above it nor below its negative. */
VECTORISED int count_lanes(
    int n, float a, const float *__restrict x, float b, const float *__restrict y, float margin,
    float *__restrict gaps, int *unsure)
{
    int above = 0, below = 0;
#pragma GCC unroll 1
    for (int j = 0; j < LANES; j++) {
        gaps[j] = a * x[j] + b * (y[j] - 1);
        above += (gaps[j] > margin) & (j < n);
        below += (gaps[j] < -margin) & (j < n);
    }
    *unsure = n - above - below;
    return above;
}
