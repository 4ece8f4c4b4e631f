/* The few loops that are too short or too odd for BLAS. On x86-64 Linux each is compiled twice,
   and the loader picks the wider one where the processor has it. */

#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __has_attribute(target_clones)
#define VECTORISED __attribute__((target_clones("fma", "default"))) static
/* No kernel uses all of them, and clang 14 refuses the attribute `unused` on a clone. */
#pragma GCC diagnostic ignored "-Wunused-function"
#endif
#endif
#ifndef VECTORISED
#define VECTORISED static inline
#endif

#ifdef __GNUC__
typedef double pack __attribute__((vector_size(32), aligned(8), may_alias));
#define TOTAL(p) (((p)[0] + (p)[1]) + ((p)[2] + (p)[3]))
#else
typedef double pack;
#define TOTAL(p) (p)
#endif

#define LANES 16
#define PER_PACK ((int)(sizeof(pack) / sizeof(double)))
#define PACKS (LANES / PER_PACK)

/* out = A'x in whole blocks of LANES columns, for which both A and out must have room. */
VECTORISED void combine_rows(
    ptrdiff_t rows, ptrdiff_t width, const double *a, ptrdiff_t stride, const double *x,
    double *out, int lower_triangular)
{
    for (ptrdiff_t first = 0; first < width; first += LANES) {
        pack sums[PACKS] = {0};
        for (ptrdiff_t i = lower_triangular ? first : 0; i < rows; i++) {
            const pack *row = (const pack *)(a + i * stride + first);
            for (int j = 0; j < PACKS; j++) sums[j] += x[i] * row[j];
        }
        for (int j = 0; j < PACKS; j++) ((pack *)(out + first))[j] = sums[j];
    }
}

/* The squared norms of x * a and of x * b. Past n, x must be zero for four more places. */
VECTORISED void scaled_squares(
    ptrdiff_t n, const double *x, const double *a, const double *b, double *by_a, double *by_b)
{
    pack sum_a = {0}, sum_b = {0};
    for (ptrdiff_t j = 0; j * PER_PACK < n; j++) {
        pack with_a = ((const pack *)x)[j] * ((const pack *)a)[j];
        pack with_b = ((const pack *)x)[j] * ((const pack *)b)[j];
        sum_a += with_a * with_a;
        sum_b += with_b * with_b;
    }
    *by_a = TOTAL(sum_a);
    *by_b = TOTAL(sum_b);
}

/* A new column of the inverse of R, and its share of the coefficients and their variances. It works
   on whole packs, so `solved` must be zero for four places past n. */
VECTORISED void extend_inverse(
    ptrdiff_t n, const double *solved, double factor, double effect,
    double *inverse, double *coef, double *variance)
{
    for (ptrdiff_t j = 0; j * PER_PACK < n; j++) {
        pack entries = ((const pack *)solved)[j] * factor;
        ((pack *)inverse)[j] = entries;
        ((pack *)coef)[j] += entries * effect;
        ((pack *)variance)[j] += entries * entries;
    }
}

/* Take one direction's products out of the columns' squares and their products with y. */
VECTORISED void subtract_direction(
    ptrdiff_t n, const double *__restrict row, double effect, double sign,
    double *__restrict residual_squares, double *__restrict cross)
{
    for (ptrdiff_t j = 0; j < n; j++) {
        residual_squares[j] -= sign * row[j] * row[j];
        cross[j] -= sign * row[j] * effect;
    }
}

/* The most that a column can lower the SSR, given its sums and their error bounds. It is infinite
   or NaN unless the square surely exceeds zero. */
static inline double greatest_gain(
    double cross, double cross_error, double square, double square_error)
{
    double high = fabs(cross) + cross_error, low = square - square_error;
    return 2 * high * (high / (low + fabs(low)));
}

VECTORISED void bound_gains(
    ptrdiff_t n, const double *__restrict cross, const double *__restrict cross_error,
    double cross_error_scale, const double *__restrict residual_squares,
    const double *__restrict square_error, double square_error_scale, double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++)
        out[j] = greatest_gain(
            cross[j], cross_error[j] * cross_error_scale, residual_squares[j],
            square_error[j] * square_error_scale);
}

/* `widen_row`, `subtract_direction` and `bound_gains` in one pass, for rows beyond the caches. The
   errors are given for a column of magnitude 1, which spares reading them too. */
VECTORISED void subtract_and_bound(
    ptrdiff_t n, const float *__restrict values, const double *__restrict magnitudes, double factor,
    double effect, double *__restrict cross, double cross_error,
    double *__restrict residual_squares, double square_error, double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) {
        double magnitude = magnitudes[j], product = values[j] * magnitude * factor;
        residual_squares[j] -= product * product;
        cross[j] -= product * effect;
        out[j] = greatest_gain(
            cross[j], cross_error * magnitude, residual_squares[j],
            square_error * magnitude * magnitude);
    }
}

/* The place of the greatest of the open values, or -1, and the second greatest. None is negative,
   so their bits order them, with NaN above all. That needs no branch, which would mislead. */
static inline ptrdiff_t greatest_two(
    ptrdiff_t n, const double *x, const unsigned char *is_open, double *second)
{
    union { double value; uint64_t bits; } next, runner_up = {0};
    uint64_t greatest = 0;
    ptrdiff_t place = -1;
    for (ptrdiff_t j = 0; j < n; j++) {
        next.value = x[j];
        uint64_t bits = next.bits & -(uint64_t)(is_open[j] != 0);
        uint64_t lesser = bits < greatest ? bits : greatest;
        runner_up.bits = lesser > runner_up.bits ? lesser : runner_up.bits;
        place += (j - place) & -(ptrdiff_t)(bits > greatest);
        greatest = bits > greatest ? bits : greatest;
    }
    *second = runner_up.value;
    return place;
}

/* How many of the first values are under `cutoff`, to the last whole block. NaN is not under. */
VECTORISED ptrdiff_t count_under(ptrdiff_t n, const double *x, double cutoff)
{
    ptrdiff_t first = 0;
    for (; first + 32 <= n; first += 32) {
#ifdef __GNUC__
        const pack *values = (const pack *)(x + first);
        __typeof__(*values < cutoff) under = values[0] < cutoff;
        for (int j = 1; j < 32 / PER_PACK; j++) under &= values[j] < cutoff;
        if (!(under[0] & under[1] & under[2] & under[3])) break;
#else
        for (int j = 0; j < 32; j++)
            if (!(x[first + j] < cutoff)) return first;
#endif
    }
    return first;
}

VECTORISED void convert_row(
    ptrdiff_t n, const double *__restrict values, const double *__restrict scale,
    const double *__restrict shift, double weight, double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = (values[j] * scale[j] - shift[j]) * weight;
}

VECTORISED void widen_bytes(ptrdiff_t n, const signed char *__restrict x, double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = x[j];
}

VECTORISED void widen_singles(ptrdiff_t n, const float *__restrict x, double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = x[j];
}

/* To single precision, with zero for what is smaller than `least`. */
VECTORISED void narrow_row(
    ptrdiff_t n, const double *__restrict values, const double *__restrict scale,
    const double *__restrict shift, const double *__restrict factors, float least,
    float *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) {
        float value = (float)((values[j] * scale[j] - shift[j]) * factors[j]);
        out[j] = fabsf(value) < least ? 0 : value;
    }
}

VECTORISED void widen_row(
    ptrdiff_t n, const float *__restrict values, const double *__restrict factors, double factor,
    double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = values[j] * factors[j] * factor;
}

VECTORISED void square_each(ptrdiff_t n, const float *__restrict x, float *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = x[j] * x[j];
}

/* `non_finite` turns NaN where a value is not finite. */
VECTORISED void widen_ranges(
    ptrdiff_t n, const double *__restrict values, double *__restrict low, double *__restrict high,
    double *__restrict non_finite)
{
    for (ptrdiff_t j = 0; j < n; j++) {
        low[j] = low[j] < values[j] ? low[j] : values[j];
        high[j] = high[j] > values[j] ? high[j] : values[j];
        non_finite[j] += values[j] - values[j];
    }
}

VECTORISED void add_to(ptrdiff_t n, const double *__restrict x, double *__restrict sum)
{
    for (ptrdiff_t j = 0; j < n; j++) sum[j] += x[j];
}

VECTORISED void add_multiple_of(
    ptrdiff_t n, double factor, const double *__restrict x, double *__restrict sum)
{
    for (ptrdiff_t j = 0; j < n; j++) sum[j] += factor * x[j];
}

VECTORISED void add_squares(
    ptrdiff_t n, double factor, const double *__restrict x, double *__restrict sum)
{
    for (ptrdiff_t j = 0; j < n; j++) sum[j] += factor * x[j] * x[j];
}

VECTORISED void add_products(
    ptrdiff_t n, double factor, const double *__restrict x, const double *__restrict y,
    double *__restrict sum)
{
    for (ptrdiff_t j = 0; j < n; j++) sum[j] += factor * x[j] * y[j];
}

/* `out` may be `y`. */
VECTORISED void multiply_each(ptrdiff_t n, const double *__restrict x, const double *y, double *out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = x[j] * y[j];
}

/* `Likelihood.greatest_gain` for a logistic model if `is_share` is 1, and for Poisson if it is 0. */
VECTORISED double bound_gain(
    ptrdiff_t n, const double *step, const double *weight, const double *mean, double is_share)
{
    double totals[LANES] = {0}, lowest[LANES] = {0}, total = 0;
    for (ptrdiff_t first = 0; first < n; first += LANES)
        for (ptrdiff_t j = 0, count = n - first < LANES ? n - first : LANES; j < count; j++) {
            double d = step[first + j], p = is_share * mean[first + j];
            double up = (1 - p) * d, down = -p * d, least = up < down ? up : down;
            totals[j] += weight[first + j] * d * d * (1 - (up + down) / 3 + 2. / 3 * d * d);
            lowest[j] = least < lowest[j] ? least : lowest[j];
        }
    for (int j = 0; j < LANES; j++) total += lowest[j] >= -1 ? totals[j] : INFINITY;
    return total;
}

/* Adding it rounds a double to a whole number, which then fills the low bits. */
#define ROUNDER 0x1.8p52

static inline double power_of_two(double whole)
{
    union { double value; uint64_t bits; } cell = {whole + (ROUNDER + 1023)};
    cell.bits <<= 52;
    return cell.value;
}

/* In place, to about one unit in the last place: exp(x) = 2^k exp(r) with |r| <= log(2) / 2, and
   Taylor's series for the latter. The power comes in two halves, so that the result can overflow
   and underflow as it should. */
VECTORISED void exponentials(ptrdiff_t n, double *x)
{
    static const double series[] = {
        1. / 6227020800, 1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880, 1. / 40320,
        1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1, 1};
    for (ptrdiff_t j = 0; j < n; j++) x[j] = x[j] < -750 ? -750 : x[j];
    for (ptrdiff_t j = 0; j < n; j++) x[j] = x[j] > 750 ? 750 : x[j];
    for (ptrdiff_t j = 0; j < n; j++) {
        double k = (x[j] * 0x1.71547652b82fep0 + ROUNDER) - ROUNDER;
        double r = (x[j] - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
        double half = (k / 2 + ROUNDER) - ROUNDER, sum = series[0];
        for (int i = 1; i < 14; i++) sum = sum * r + series[i];
        x[j] = sum * power_of_two(half) * power_of_two(k - half);
    }
}

/* Ask for memory that is about to be read. */
static inline void fetch_ahead(ptrdiff_t n, const double *x)
{
#ifdef __GNUC__
    for (ptrdiff_t j = 0; j < n; j += 8) __builtin_prefetch(x + j);
#endif
}
