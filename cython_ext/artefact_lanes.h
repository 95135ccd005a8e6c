/* The scans of artefacts.pyx that look at every sample. */
#include "lanes.h"

/* Sets the least and the greatest value, ignoring NaN, and returns whether there is one. */
TARGET static int WIDE(find_extremes)(const float *x, ptrdiff_t count, float *low, float *high) {
    enum { AT_ONCE = 4 };
    FLOATS lows[AT_ONCE], highs[AT_ONCE];
    INTS missing = {0};
    int has_nan = 0;
    ptrdiff_t i = 0;
    *low = __builtin_inff(), *high = -*low;
    for (int v = 0; v < AT_ONCE; v++) lows[v] = WIDE(all)(*low), highs[v] = WIDE(all)(*high);
    for (; i + AT_ONCE * LANES <= count; i += AT_ONCE * LANES)
        UNROLLED for (int v = 0; v < AT_ONCE; v++) {
            FLOATS values = AT(x + i + v * LANES);
            lows[v] = WIDE(lesser)(values, lows[v]), highs[v] = WIDE(greater)(values, highs[v]);
            missing |= values != values;
        }
    for (; i < count; i++) {
        *low = x[i] < *low ? x[i] : *low, *high = x[i] > *high ? x[i] : *high;
        has_nan |= x[i] != x[i];
    }
    for (int v = 1; v < AT_ONCE; v++)
        lows[0] = WIDE(lesser)(lows[v], lows[0]), highs[0] = WIDE(greater)(highs[v], highs[0]);
    for (int k = 0; k < LANES; k++) {
        *low = lows[0][k] < *low ? lows[0][k] : *low, *high = highs[0][k] > *high ? highs[0][k] : *high;
        has_nan |= missing[k];
    }
    return has_nan != 0;
}

/* `probes` has a cell in each of WIDEST_LANES lanes. Counts those within `near` of the cell's range
 * from its least value, and from its greatest. A cell with a NaN has none. */
TARGET static void WIDE(count_levels)(const float *probes, ptrdiff_t count, float near, int *at_low,
                                      int *at_high) {
    for (int lane = 0; lane < WIDEST_LANES; lane += LANES) {
        FLOATS low = AT(probes + lane), high = low;
        INTS lows = {0}, highs = {0}, missing = {0};
        for (ptrdiff_t i = 0; i < count; i++) {
            FLOATS values = AT(probes + i * WIDEST_LANES + lane);
            low = WIDE(lesser)(values, low), high = WIDE(greater)(values, high);
            missing |= values != values;
        }
        FLOATS under = low + near * (high - low), over = high - near * (high - low);
        for (ptrdiff_t i = 0; i < count; i++) {
            FLOATS values = AT(probes + i * WIDEST_LANES + lane);
            lows -= values < under, highs -= values > over;
        }
        *(INTS *)(at_low + lane) = lows & ~missing, *(INTS *)(at_high + lane) = highs & ~missing;
    }
}

INLINED FLOATS WIDE(bends)(const float *x, ptrdiff_t lag) {
    return WIDE(size)((AT(x) - AT(x - lag)) + (AT(x) - AT(x + lag)));
}

/* The first place from `i` on whose bend exceeds `least`, and `ratio` times those `away` and twice
 * `away` from it, as far as `reach`. The last places before `stop`, short of a vector, all pass. */
TARGET static ptrdiff_t WIDE(next_sharp_bend)(const float *x, ptrdiff_t i, ptrdiff_t stop,
                                              ptrdiff_t lag, ptrdiff_t away, ptrdiff_t reach,
                                              float least, float ratio) {
    ptrdiff_t far = 2 * away < reach ? 2 * away : reach;
    for (; i + LANES <= stop; i += LANES) {
        FLOATS own = WIDE(bends)(x + i, lag);
        unsigned sharp = WIDE(where_greater)(own, WIDE(all)(least));
        if (!sharp) continue;
        FLOATS others = WIDE(greater)(
            WIDE(greater)(WIDE(bends)(x + i - away, lag), WIDE(bends)(x + i + away, lag)),
            WIDE(greater)(WIDE(bends)(x + i - far, lag), WIDE(bends)(x + i + far, lag)));
        sharp &= ~WIDE(where_greater)(others * ratio, own);
        if (sharp) return i + __builtin_ctz(sharp);
    }
    return i;
}
