/* The loop of resample.pyx. Positions are in fixed point, with 32 bits of fraction. */
#include "lanes.h"

#ifndef RESAMPLING
#define RESAMPLING
#include <stdint.h>
typedef struct {
    const float *samples, *weights;
    ptrdiff_t taps, phases;
    int64_t first, stride;
} resampling;
#endif

/* One output's products, in as many sums as the widest vector has lanes, so that all round alike. */
INLINED FLOATS WIDE(products)(const float *x, const float *w, ptrdiff_t taps) {
    enum { VECTORS = WIDEST_LANES / LANES };
    FLOATS sums[VECTORS];
    UNROLLED for (int v = 0; v < VECTORS; v++) sums[v] = AT(x + v * LANES) * AT(w + v * LANES);
    UNROLLED for (ptrdiff_t tap = WIDEST_LANES; tap < taps; tap += WIDEST_LANES)
        UNROLLED for (int v = 0; v < VECTORS; v++)
            sums[v] += AT(x + tap + v * LANES) * AT(w + tap + v * LANES);
    return WIDE(folded)(sums);
}

INLINED FLOATS WIDE(outputs_from)(resampling r, ptrdiff_t i, ptrdiff_t last) {
    FLOATS rows[LANES];
    UNROLLED for (int k = 0; k < LANES; k++) {
        int64_t position = r.first + (i + k < last ? i + k : last) * r.stride;
        int64_t phase = r.phases ? ((position & 0xffffffff) * r.phases + 0x80000000) >> 32 : 0;
        rows[k] = WIDE(products)(r.samples + (position >> 32), r.weights + r.taps * phase, r.taps);
    }
    return WIDE(row_sums)(rows);
}

INLINED void WIDE(whole_vectors)(resampling r, ptrdiff_t taps, ptrdiff_t phases,
                                 float *restrict out, ptrdiff_t count) {
    r.taps = taps, r.phases = phases;
    for (ptrdiff_t i = 0; i + LANES <= count; i += LANES)
        AT(out + i) = WIDE(outputs_from)(r, i, PTRDIFF_MAX);
}

/* The usual filters get loops of their own: a constant count of taps unrolls, and a single row of
 * them stays in registers. */
TARGET static void WIDE(resample_row)(resampling r, float *restrict out, ptrdiff_t count) {
#define USUAL(taps, phases) WIDE(whole_vectors)(r, taps, phases, out, count)
    if (r.phases) r.taps == 32 ? USUAL(32, r.phases) : USUAL(r.taps, r.phases);
    else if (r.taps == 16) USUAL(16, 0);
    else if (r.taps == 32) USUAL(32, 0);
    else if (r.taps == 48) USUAL(48, 0);
    else if (r.taps == 160) USUAL(160, 0);
    else USUAL(r.taps, 0);
#undef USUAL
    ptrdiff_t done = count / LANES * LANES;
    if (done < count) WIDE(store)(out + done, WIDE(outputs_from)(r, done, count - 1), count - done);
}

/* Each of `rows` times WIDEST_LANES outputs is a column of `band` times the samples from its row's
 * start on. Rows come in multiples of BAND_ROWS, and their outputs may overlap. */
#define BAND_ROWS 8
TARGET static void WIDE(band_rows)(const float *x, ptrdiff_t x_stride, const float *band,
                                   ptrdiff_t terms, float *out, ptrdiff_t out_stride,
                                   ptrdiff_t rows) {
    for (; rows > 0; rows -= BAND_ROWS, x += BAND_ROWS * x_stride, out += BAND_ROWS * out_stride)
        for (int column = 0; column < WIDEST_LANES; column += LANES) {
            FLOATS sums[BAND_ROWS];
            UNROLLED for (int k = 0; k < BAND_ROWS; k++) sums[k] = (FLOATS){0};
            for (ptrdiff_t term = 0; term < terms; term++) {
                FLOATS taps = AT(band + term * WIDEST_LANES + column);
                UNROLLED for (int k = 0; k < BAND_ROWS; k++) sums[k] += x[k * x_stride + term] * taps;
            }
            UNROLLED for (int k = 0; k < BAND_ROWS; k++) AT(out + k * out_stride + column) = sums[k];
        }
}
