/* The best warps of several waves onto one reference, with a wave in each lane. */
#define WARP_CELLS 64
#define WARP_REACH 7
/* The steps, and the rows that they rise together. */
#define WARP_STEPS 35
#define WARP_SHARES 136
/* More than the table's error, for slopes of unit length. */
#define WARP_ROUNDING 1e-4f

#include "lanes.h"

#define ARE_COPRIME(a, b) ((a) == (b) ? (a) == 1 : ((a) % 2 || (b) % 2) && ((a) % 3 || (b) % 3))

/* The norms of the slopes before each node, and after it. */
INLINED void WIDE(norms)(const FLOATS *slopes, FLOATS *before, FLOATS *after) {
    FLOATS early = {0}, late = {0};
    before[0] = after[WARP_CELLS] = early;
    for (int cell = 0, mirror = WARP_CELLS - 1; cell < WARP_CELLS; cell++, mirror--) {
        before[cell + 1] = WIDE(root)(early += slopes[cell] * slopes[cell]);
        after[mirror] = WIDE(root)(late += slopes[mirror] * slopes[mirror]);
    }
}

/* For each row, the first column that any lane's best path can visit, and the one after the last.
 *
 * By Cauchy-Schwarz, a path through a node gains at most the product of the two waves' norms before
 * it plus that of their norms after it. The best path gains no less than the diagonal. */
INLINED void WIDE(find_band)(const FLOATS *slopes, const float *reference, int (*band)[2]) {
    FLOATS own[WARP_CELLS], before[2][WARP_CELLS + 1], after[2][WARP_CELLS + 1];
    FLOATS least = WIDE(all)(-WARP_ROUNDING);
    for (int cell = 0; cell < WARP_CELLS; cell++)
        least += slopes[cell] * (own[cell] = WIDE(all)(reference[cell]));
    WIDE(norms)(slopes, before[0], after[0]);
    WIDE(norms)(own, before[1], after[1]);
#define IS_BEYOND(column) ((1u << LANES) - 1 == WIDE(where_greater)( \
    least, before[0][row] * before[1][column] + after[0][row] * after[1][column]))
    /* The diagonal always lies inside, and both edges only move onward. */
    for (int row = 1, low = 1, high = 1; row <= WARP_CELLS; row++) {
        while (low < row && IS_BEYOND(low)) low++;
        while (high <= WARP_CELLS && (high <= row || !IS_BEYOND(high))) high++;
        band[row][0] = low, band[row][1] = high;
    }
#undef IS_BEYOND
}

/* The most that a path gains up to a node, and its last step: of equal ones, the first.
 * rows[r] and slopes[r] lie r rows back. A step that rises r rows uses the next r `shares`. */
INLINED FLOATS WIDE(best_gain)(FLOATS *const *rows, const FLOATS *slopes, int column,
                               const float *shares, FLOATS *chosen) {
    FLOATS best = WIDE(all)(-INFINITY), last_step = {0};
    int step = WARP_STEPS, share = WARP_SHARES;
    UNROLLED for (int rise = WARP_REACH; rise > 0; rise--)
        UNROLLED for (int run = WARP_REACH; run > 0; run--) {
            if (!ARE_COPRIME(rise, run)) continue;
            step--, share -= rise;
            FLOATS sum = rows[rise][column - run];
            UNROLLED for (int cell = 0; cell < rise; cell++)
                sum += slopes[rise - cell] * shares[share + cell];
            last_step = WIDE(if_less)(sum, best, last_step, WIDE(all)(step));
            best = WIDE(greater)(sum, best);
        }
    *chosen = last_step;
    return best;
}

/* Fills `chosen`, of shape (cells, cells, LANES), with the step that ends at each node that a best
 * path can visit. `slopes` is (cells, LANES) and `shares` is (cells, WARP_SHARES). */
TARGET static void WIDE(warp_rows)(const float *slopes, const float *reference, const float *shares,
                                   float *chosen) {
    enum { KEPT = WARP_REACH + 1 };
    _Alignas(64) FLOATS table[KEPT][WARP_REACH + 1 + WARP_CELLS];
    FLOATS *rows[KEPT], recent[KEPT] = {0};
    int band[WARP_CELLS + 1][2] = {{0, 1}};
    WIDE(find_band)((const FLOATS *)slopes, reference, band);
    for (int row = 0; row < KEPT; row++)
        for (int column = 0; column <= WARP_REACH + WARP_CELLS; column++)
            table[row][column] = WIDE(all)(-INFINITY);
    table[0][WARP_REACH] = WIDE(all)(0);
    for (int row = 1; row <= WARP_CELLS; row++) {
        UNROLLED for (int back = 0; back < KEPT; back++) {
            rows[back] = table[(row + KEPT - back) % KEPT] + WARP_REACH;
            if (back && back <= row) recent[back] = AT(slopes + (row - back) * LANES);
        }
        if (row >= KEPT)
            for (int column = band[row - KEPT][0]; column < band[row][0]; column++)
                rows[0][column] = WIDE(all)(-INFINITY);
        for (int column = band[row][0]; column < band[row][1]; column++)
            rows[0][column] = WIDE(best_gain)(
                rows, recent, column, shares + (column - 1) * WARP_SHARES,
                (FLOATS *)chosen + (row - 1) * WARP_CELLS + column - 1);
    }
}

/* Samples 0 to `last`, read at centre + scale * shares. */
TARGET static void WIDE(scaled_row)(const float *samples, int last, float centre, float scale,
                                    const float *shares, ptrdiff_t count, float *out) {
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        FLOATS place = WIDE(greater)(centre + scale * WIDE(load)(shares + i, count - i), (FLOATS){0});
        INTS whole = __builtin_convertvector(WIDE(lesser)(place, WIDE(all)(last - 1)), INTS);
        FLOATS late = WIDE(lesser)(place - __builtin_convertvector(whole, FLOATS), WIDE(all)(1));
        FLOATS before, after;
#if VECTOR_BYTES == 64
        /* Points that lie within two vectors of samples are picked from those, with no gather. */
        INTS apart = whole - whole[0];
        if (whole[0] + 2 * LANES <= last + 1
            && !_mm512_cmpgt_epu32_mask((__m512i)apart, _mm512_set1_epi32(2 * LANES - 2))) {
            FLOATS near = AT(samples + whole[0]), far = AT(samples + whole[0] + LANES);
            before = _mm512_permutex2var_ps(near, (__m512i)apart, far);
            after = _mm512_permutex2var_ps(near, (__m512i)(apart + 1), far);
        } else
#endif
        {
#define SAMPLE_AT(lane, later) samples[whole[lane] + later]
            before = (FLOATS){WIDE(EACH_LANE)(SAMPLE_AT, 0)};
            after = (FLOATS){WIDE(EACH_LANE)(SAMPLE_AT, 1)};
        }
        WIDE(store)(out + i, before + late * (after - before), count - i);
    }
}
