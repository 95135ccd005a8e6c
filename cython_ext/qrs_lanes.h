/* The loops of qrs.pyx. No sum runs across lanes, so every vector width rounds alike. */
#include "lanes.h"

#define SIX(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]) + ((x)[4] + (x)[5]))
#define ENERGY_REACH 6
#define RANKED 32

/* out[0 .. count) from x[-ENERGY_REACH .. count + ENERGY_REACH), a stretch at a time. */
TARGET static void WIDE(smooth_slopes)(const float *restrict x, ptrdiff_t count,
                                       float *restrict out) {
    enum { STRETCH = 1008 };
    float squares[STRETCH + 16], sums[STRETCH + 16];
    for (; count > 0; count -= STRETCH, x += STRETCH, out += STRETCH) {
        int length = count < STRETCH ? count : STRETCH;
        for (int i = 0; i < length + 10; i++) squares[i] = (x[i - 4] - x[i - 6]) * (x[i - 4] - x[i - 6]);
        for (int i = 0; i < length + 5; i++) sums[i] = SIX(squares + i);
        for (int i = 0; i < length; i++) out[i] = SIX(sums + i) * (1.0f / 36);
    }
}

/* At least WIDEST_LANES values. */
TARGET static float WIDE(highest)(const float *x, ptrdiff_t count) {
    FLOATS top = AT(x + count - LANES);
    for (ptrdiff_t i = 0; i < count - LANES; i += LANES) top = WIDE(greater)(top, AT(x + i));
#define FOLD(size) \
    if (size < LANES) top = WIDE(greater)(EVEN_BLOCKS(top, top, size), ODD_BLOCKS(top, top, size));
    FOLD(8) FOLD(4) FOLD(2) FOLD(1)
#undef FOLD
    return top[0];
}

/* Sorts each lane of RANKED rows of WIDEST_LANES values, by a bitonic network. */
TARGET static void WIDE(sort_lanes)(float *rows) {
    for (float *lanes = rows; lanes < rows + WIDEST_LANES; lanes += LANES)
        for (int run = 2; run <= RANKED; run *= 2)
            for (int apart = run / 2; apart; apart /= 2)
                for (int pair = 0; pair < RANKED / 2; pair++) {
                    int k = pair + (pair & -apart), other = apart == run / 2 ? k ^ (run - 1) : k + apart;
                    FLOATS a = AT(lanes + k * WIDEST_LANES), b = AT(lanes + other * WIDEST_LANES);
                    AT(lanes + k * WIDEST_LANES) = WIDE(lesser)(a, b);
                    AT(lanes + other * WIDEST_LANES) = WIDE(greater)(a, b);
                }
}

/* At least WIDEST_LANES values in each lead's cell, which lie `across` apart. */
TARGET static void WIDE(blend_cell)(const float *x, ptrdiff_t across, ptrdiff_t leads,
                                    const float *knees, const float *gains, float *out,
                                    ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        if (i > count - LANES) i = count - LANES;
        FLOATS blend = {0};
        for (ptrdiff_t lead = 0; lead < leads; lead++) {
            FLOATS values = AT(x + lead * across + i);
            blend += gains[lead] * values / (knees[lead] + values);
        }
        AT(out + i) = blend;
    }
}

/* Writes the peaks from `reach` to `stop` and returns their count. */
TARGET static ptrdiff_t WIDE(find_peaks)(const float *x, ptrdiff_t stop, ptrdiff_t reach,
                                         float least, int64_t *places) {
    ptrdiff_t found = 0;
    for (ptrdiff_t i = reach; i < stop; i += LANES) {
        FLOATS own = WIDE(load)(x + i, stop - i), before = WIDE(all)(least), after = before;
        for (ptrdiff_t away = 1; away <= reach; away++) {
            before = WIDE(greater)(WIDE(load)(x + i - away, stop - i), before);
            after = WIDE(greater)(WIDE(load)(x + i + away, stop - i), after);
        }
        unsigned peaks = WIDE(where_greater)(own, before) & ~WIDE(where_greater)(after, own);
        for (; peaks; peaks &= peaks - 1) places[found++] = i + __builtin_ctz(peaks);
    }
    return found;
}

/* Row j of `window` gets x[places[k] + first + j] in lane k. `span` is a multiple of LANES. */
INLINED void WIDE(windows_at)(const float *x, const int64_t *places, ptrdiff_t count,
                              ptrdiff_t first, ptrdiff_t span, FLOATS *window) {
    for (ptrdiff_t j = 0; j < span; j += LANES) {
        FLOATS tile[LANES];
        UNROLLED for (int k = 0; k < LANES; k++)
            tile[k] = AT(x + places[k < count ? k : count - 1] + first + j);
        WIDE(transpose)(tile);
        UNROLLED for (int k = 0; k < LANES; k++) window[j + k] = tile[k];
    }
}

TARGET static void WIDE(cut_upright)(const float *x, const int64_t *places, ptrdiff_t count,
                                     const int64_t *offsets, ptrdiff_t rows, ptrdiff_t first,
                                     ptrdiff_t span, const float *gains, float *room, float *out) {
    for (ptrdiff_t k = 0; k < count; k += LANES) {
        WIDE(windows_at)(x, places + k, count - k, first, span, (FLOATS *)room);
        const FLOATS *at = (FLOATS *)room - first, level = (at[-12] + at[12]) / 2, zero = {0};
        FLOATS gain = WIDE(load)(gains + k, count - k), skew = zero;
        for (int j = -5; j <= 5; j++) {
            FLOATS value = (at[j] - level) * gain;
            skew += value * value * value;
        }
        gain = WIDE(if_less)(skew, zero, -gain, gain);
        for (ptrdiff_t j = 0; j < rows; j++) {
            FLOATS value = (at[offsets[j]] - level) * gain;
            WIDE(store)(out + j * count + k, value / (1 + 0.25f * WIDE(size)(value)), count - k);
        }
    }
}
