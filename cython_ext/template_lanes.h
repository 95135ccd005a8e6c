/* The inner loops of templates.pyx. */
#include "quarters.h"

#ifndef CUT_MULTIPLE
#define CUT_MULTIPLE WIDEST_LANES
#define CUBIC(at, w) ((w[0] * at(0) + w[1] * at(1)) + (w[2] * at(2) + w[3] * at(3)))
#define KNOT 8
#define MISFIT_LAG 4
#endif

TARGET static void WIDE(subtract_lines)(float *restrict x, const float *restrict knots,
                                        ptrdiff_t count) {
    for (ptrdiff_t k = 0; k < count; k++, x += KNOT)
        for (int i = 0; i < KNOT; i++)
            x[i] -= knots[k] + (knots[k + 1] - knots[k]) * ((float)i / KNOT);
}

/* Four taps from x[i] on, held level outside first .. last. Masks cost less than three loops whose
 * lengths change with every beat. */
TARGET static void WIDE(cut_row)(const float *restrict x, const float *restrict w, int first,
                                 int last, float *restrict y, int length) {
#define FIRST(k) x[first + k]
#define LAST(k) x[last + k]
#define HERE(k) AT(x + i + k)
    const FLOATS zero = {0}, before = zero + CUBIC(FIRST, w), after = zero + CUBIC(LAST, w);
    for (int i = 0; i < length; i += LANES) {
        INTS place = *(const INTS *)COUNTING + i;
        INTS early = (place - first) >> 31, late = (last - place) >> 31;
        INTS held = ((INTS)before & early) | ((INTS)after & late);
        AT(y + i) = (FLOATS)(held | ((INTS)CUBIC(HERE, w) & ~(early | late)));
    }
#undef FIRST
#undef LAST
#undef HERE
}

TARGET static void WIDE(add_row)(const float *x, float weight, float *total, int length) {
    for (int i = 0; i < length; i += LANES) AT(total + i) += weight * AT(x + i);
}

/* The sum of squared rises of x - mean, from `first` in steps of MISFIT_LAG as far as `last`. */
TARGET static float WIDE(squared_rises)(const float *x, const float *mean, int first, int last,
                                        int length) {
    FLOATS totals[RUNS] = {0};
    for (int i = MISFIT_LAG; i < length; i += CUT_MULTIPLE)
        for (int v = 0; v < RUNS; v++) {
            /* The last run steps back, so as to end with the cut. */
            int at = (i < length - CUT_MULTIPLE ? i : length - CUT_MULTIPLE) + v * LANES;
            INTS place = *(const INTS *)COUNTING + at;
            INTS outside = (place - (i > first ? i : first + 1)) | (last - place);
            FLOATS rise = (AT(x + at) - AT(mean + at))
                             - (AT(x + at - MISFIT_LAG) - AT(mean + at - MISFIT_LAG));
            totals[v] += (FLOATS)((INTS)(rise * rise) & ~(outside >> 31));
        }
    const float *lane = (const float *)totals + first % MISFIT_LAG;
    return (lane[0] + lane[4]) + (lane[8] + lane[12]);
}

TARGET static int WIDE(subtract_level)(float *x, float level, ptrdiff_t count) {
    int has_nan = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        x[i] -= level;
        has_nan |= x[i] != x[i];
    }
    return has_nan;
}
