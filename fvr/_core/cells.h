/* Moving rows into strips of columns, and tiles of their products into matrices. */

#pragma once

#include "vectors.h"

#define ROWS_AT_ONCE 8

/* Rows `members` of (data * scale - shift) * weights, cut into strips of `side` columns, a multiple
   of four. With several rows at once, many loads are under way and whole lines are written. */
VECTORISED void gather_strips(
    ptrdiff_t count, const ptrdiff_t *members, ptrdiff_t width, const double *data,
    const double *scale, const double *shift, const double *weights, ptrdiff_t side, double *strips,
    ptrdiff_t stride)
{
    for (ptrdiff_t first = 0; first < count; first += ROWS_AT_ONCE) {
        const double *rows[2 * ROWS_AT_ONCE]; /* then those to fetch ahead */
        double weight[ROWS_AT_ONCE], *out = strips + first * side;
        ptrdiff_t j = 0, place = 0;
        for (int i = 0; i < 2 * ROWS_AT_ONCE; i++) {
            ptrdiff_t row = members[first + i < count ? first + i : count - 1];
            rows[i] = data + row * width;
            if (i < ROWS_AT_ONCE) weight[i] = weights[row];
        }
        for (; j + PER_PACK <= width; j += PER_PACK) {
            pack by = *(const pack *)(scale + j), less = *(const pack *)(shift + j);
            for (int i = 0; i < ROWS_AT_ONCE; i++)
                *(pack *)(out + i * side + place) =
                    (*(const pack *)(rows[i] + j) * by - less) * weight[i];
            if (j % 8 == 0)
                for (int i = ROWS_AT_ONCE; i < 2 * ROWS_AT_ONCE; i++) fetch_ahead(1, rows[i] + j);
            if ((place += PER_PACK) == side) place = 0, out += stride;
        }
        for (; j < width; j++, place++)
            for (int i = 0; i < ROWS_AT_ONCE; i++)
                out[i * side + place] = (rows[i][j] * scale[j] - shift[j]) * weight[i];
    }
}

/* Add a tile to a matrix, or copy it there if the matrix is still `blank`. Meanwhile the place of
   the next tile to the right is fetched. */
VECTORISED void add_tile(
    ptrdiff_t height, ptrdiff_t width, const double *__restrict tile, ptrdiff_t side, int blank,
    double *__restrict out, ptrdiff_t stride)
{
    for (ptrdiff_t i = 0; i < height; i++, tile += side, out += stride) {
        ptrdiff_t j = 0;
        for (; j + PER_PACK <= width; j += PER_PACK) {
            pack sum = *(const pack *)(tile + j);
            if (!blank) sum += *(pack *)(out + j);
            *(pack *)(out + j) = sum;
            fetch_ahead(1, out + j + side + PER_PACK - 1);
        }
        for (; j < width; j++) out[j] = blank ? tile[j] : tile[j] + out[j];
    }
}
