/* One lead's waves in one run of beats: a row for each slot, `stride` apart. */
#include "row_lanes.h"

#define TERMS_AT_ONCE 7

/* Each row less its cubic in `since`, up to `length`; the rest of `out` is left alone. */
TARGET static void WIDE(less_cubics)(const float *waves, ptrdiff_t stride, ptrdiff_t slots,
                                     const float *cubics, const float *since, ptrdiff_t length,
                                     float *out) {
    for (ptrdiff_t i = 0; i < length; i += LANES) {
        FLOATS t = WIDE(load)(since + i, length - i);
        for (ptrdiff_t slot = 0; slot < slots; slot++) {
            const float *c = cubics + 4 * slot;
            FLOATS wave = WIDE(load)(waves + slot * stride + i, length - i);
            WIDE(store)(out + slot * stride + i, wave - (((c[0] * t + c[1]) * t + c[2]) * t + c[3]),
                        length - i);
        }
    }
}

/* Row k of `out` is row k of `basis` times the weighted steps, less spread[k] times row 0 of `out`.
 * `work` has room for a vector for each step. */
TARGET static void WIDE(step_terms)(const float *waves, ptrdiff_t width, const float *weights,
                                    ptrdiff_t steps, const float *basis, const float *spread,
                                    ptrdiff_t terms, float *work, float *out) {
    FLOATS *change = (FLOATS *)work;
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        FLOATS last = WIDE(load)(waves + i, width - i), at_half = {0};
        for (ptrdiff_t step = 0; step < steps; step++) {
            FLOATS next = WIDE(load)(waves + (step + 1) * width + i, width - i);
            change[step] = (next - last) * weights[step];
            last = next;
        }
        for (ptrdiff_t first = 0; first < terms; first += TERMS_AT_ONCE) {
            FLOATS sums[TERMS_AT_ONCE] = {0};
            const float *rows[TERMS_AT_ONCE];
            UNROLLED for (int k = 0; k < TERMS_AT_ONCE; k++)
                rows[k] = basis + (first + k < terms ? first + k : 0) * steps;
            for (ptrdiff_t step = 0; step < steps; step++)
                UNROLLED for (int k = 0; k < TERMS_AT_ONCE; k++) sums[k] += rows[k][step] * change[step];
            if (first == 0) at_half = sums[0];
            UNROLLED for (int k = 0; k < TERMS_AT_ONCE; k++)
                if (first + k < terms)
                    WIDE(store)(out + (first + k) * width + i, sums[k] - spread[first + k] * at_half,
                                width - i);
        }
    }
}

INLINED FLOATS WIDE(followed)(FLOATS running, FLOATS wave, float update, FLOATS most) {
    return running + WIDE(greater)(WIDE(lesser)(update * (wave - running), most), -most);
}

/* The modified moving average. `means` gets two rows of `width` for each reading. */
TARGET static void WIDE(running_waves)(const float *waves, ptrdiff_t stride, ptrdiff_t slots,
                                       ptrdiff_t width, const float *first, const signed char *sides,
                                       const long long *reading, ptrdiff_t warm_up, float update,
                                       float most, float *means) {
    const FLOATS limit = WIDE(all)(most), zero = {0};
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        FLOATS even = WIDE(load)(first + i, width - i), odd = even, even_sum = zero, odd_sum = zero;
        for (ptrdiff_t step = -warm_up, count = 0; step < slots; step++) {
            ptrdiff_t slot = step < 0 ? -1 - step : step;
            FLOATS wave = WIDE(load)(waves + slot * stride + i, width - i);
            if (sides[slot] == 0) even = WIDE(followed)(even, wave, update, limit);
            if (sides[slot] == 1) odd = WIDE(followed)(odd, wave, update, limit);
            if (step < 0) continue;
            even_sum += even, odd_sum += odd, count++;
            if (slot + 1 < slots && reading[slot + 1] == reading[slot]) continue;
            float *mean = means + 2 * reading[slot] * width + i;
            WIDE(store)(mean, even_sum / (float)count, width - i);
            WIDE(store)(mean + width, odd_sum / (float)count, width - i);
            even_sum = odd_sum = zero, count = 0;
        }
    }
}
