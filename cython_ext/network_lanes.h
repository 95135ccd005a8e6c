/* The layers of the networks that judge beats, on a tile of cases that stays in the cache. Each
 * output sums its terms in order, so every vector width rounds alike. */
#include "lanes.h"

#define TILE 64
#define ROWS_AT_ONCE 4

/* out (rows, TILE) += weights (rows, terms) times inputs (terms, TILE). The rows of `weights` lie
 * `across` apart, and those of `inputs` `stride` apart. */
INLINED void WIDE(add_rows)(const float *weights, ptrdiff_t across, const float *inputs,
                            ptrdiff_t stride, ptrdiff_t terms, float *out, int rows) {
    enum { VECTORS = VECTOR_BYTES == 64 ? 4 : 2 };
    for (int column = 0; column < TILE; column += VECTORS * LANES) {
#define EACH_SUM UNROLLED for (int k = 0; k < rows; k++) UNROLLED for (int v = 0; v < VECTORS; v++)
        FLOATS sums[ROWS_AT_ONCE][VECTORS];
        EACH_SUM sums[k][v] = AT(out + k * TILE + column + v * LANES);
        for (ptrdiff_t term = 0; term < terms; term++)
            EACH_SUM sums[k][v] +=
                weights[k * across + term] * AT(inputs + term * stride + column + v * LANES);
        EACH_SUM AT(out + k * TILE + column + v * LANES) = sums[k][v];
#undef EACH_SUM
    }
}

TARGET static void WIDE(add_terms)(const float *weights, ptrdiff_t across, const float *inputs,
                                   ptrdiff_t stride, ptrdiff_t terms, float *out, ptrdiff_t rows) {
    ptrdiff_t row = 0;
    for (; row + ROWS_AT_ONCE <= rows; row += ROWS_AT_ONCE)
        WIDE(add_rows)(weights + row * across, across, inputs, stride, terms, out + row * TILE,
                       ROWS_AT_ONCE);
    for (; row < rows; row++)
        WIDE(add_rows)(weights + row * across, across, inputs, stride, terms, out + row * TILE, 1);
}

TARGET static void WIDE(add_biases)(const float *biases, ptrdiff_t across, float *out,
                                    ptrdiff_t rows) {
    for (ptrdiff_t row = 0; row < rows; row++)
        for (int i = 0; i < TILE; i += LANES) AT(out + row * TILE + i) += biases[row * across];
}

/* Copies a tile's positive part to rows that lie `stride` apart. NaN stays NaN. */
TARGET static void WIDE(rectify)(const float *tile, ptrdiff_t rows, float *out, ptrdiff_t stride) {
    for (ptrdiff_t row = 0; row < rows; row++)
        for (int i = 0; i < TILE; i += LANES)
            AT(out + row * stride + i) = WIDE(greater)(WIDE(all)(0), AT(tile + row * TILE + i));
}
