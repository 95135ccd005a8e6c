/* Arithmetic on many short waves, which lie `stride` apart. Sums along a wave run in 16 lanes at
 * every vector width, which makes all widths round alike. */
#include "lanes.h"

#define PARTS (WIDEST_LANES / LANES)

INLINED FLOATS WIDE(pair_sums)(const float *x, const float *y, ptrdiff_t length, int is_distance) {
    FLOATS sums[PARTS] = {0};
    for (ptrdiff_t first = 0; first < length; first += WIDEST_LANES)
        UNROLLED for (int part = 0; part < PARTS; part++) {
            ptrdiff_t i = first + part * LANES;
            if (i >= length) break;
            FLOATS a = WIDE(load)(x + i, length - i), b = WIDE(load)(y + i, length - i);
            sums[part] += is_distance ? (a - b) * (a - b) : a * b;
        }
    UNROLLED for (int half = PARTS / 2; half; half /= 2)
        UNROLLED for (int part = 0; part < half; part++) sums[part] += sums[part + half];
    return sums[0];
}

INLINED void WIDE(each_pair)(const float *x, ptrdiff_t stride, const float *y, ptrdiff_t y_stride,
                             ptrdiff_t count, ptrdiff_t length, float *out, int is_distance) {
    for (ptrdiff_t first = 0; first < count; first += LANES) {
        FLOATS sums[LANES] = {0};
        for (ptrdiff_t row = first; row < first + LANES && row < count; row++)
            sums[row - first] =
                WIDE(pair_sums)(x + row * stride, y + row * y_stride, length, is_distance);
        WIDE(store)(out + first, WIDE(row_sums)(sums), count - first);
    }
}

/* With a `y_stride` of 0, every row of x meets the same wave. */
TARGET static inline void WIDE(row_dots)(const float *x, ptrdiff_t stride, const float *y,
                                         ptrdiff_t y_stride, ptrdiff_t count, ptrdiff_t length,
                                         float *out) {
    WIDE(each_pair)(x, stride, y, y_stride, count, length, out, 0);
}

TARGET static inline void WIDE(row_distances)(const float *x, const float *y, ptrdiff_t stride,
                                              ptrdiff_t count, ptrdiff_t length, float *out) {
    WIDE(each_pair)(x, stride, y, stride, count, length, out, 1);
}

/* Takes the mean out of each row, given its sum. */
TARGET static inline void WIDE(centre_rows)(float *x, ptrdiff_t stride, ptrdiff_t count,
                                            ptrdiff_t length, const float *sums) {
    for (ptrdiff_t row = 0; row < count; row++, x += stride) {
        float mean = sums[row] / length;
        for (ptrdiff_t i = 0; i < length; i += LANES)
            WIDE(store)(x + i, WIDE(load)(x + i, length - i) - mean, length - i);
    }
}

/* The mean of the rows that `chosen` names. */
TARGET static inline void WIDE(mean_row)(const float *x, ptrdiff_t stride, const ptrdiff_t *chosen,
                                         ptrdiff_t count, ptrdiff_t length, float *mean) {
    for (ptrdiff_t i = 0; i < length; i += LANES) {
        FLOATS sum = {0};
        for (ptrdiff_t k = 0; k < count; k++) sum += WIDE(load)(x + chosen[k] * stride + i, length - i);
        WIDE(store)(mean + i, sum / (float)count, length - i);
    }
}
