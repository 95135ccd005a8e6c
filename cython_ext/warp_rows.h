/* The table of the best warp, a row at a time. Every step rises at least one row, so a row's
 * cells do not depend on each other. */
#define WARP_CELLS 64
#define WARP_REACH 7
/* The rows that all steps rise, together. */
#define WARP_SHARES 136
#define WARP_STRIDE (WARP_REACH + 1 + WARP_CELLS)

#include "lanes.h"

#define ARE_COPRIME(a, b) ((a) == (b) ? (a) == 1 : ((a) % 2 || (b) % 2) && ((a) % 3 || (b) % 3))

/* `origin` is node (0, 0) of a table whose padding, first row and first column hold -infinity.
 * A step that rises r rows uses the next r rows of `shares`. The loops unroll in full. */
INLINED void WIDE(warp_nodes)(float *origin, int row, int column, const float *slopes,
                              const float *shares) {
    float *node = origin + row * WARP_STRIDE + column;
    const float *share = shares + column - 1;
    FLOATS best = WIDE(all)(-INFINITY);
    /* The row just written comes last, by when its stores have landed. */
    share += WARP_SHARES * WARP_CELLS;
    UNROLLED for (int rise = WARP_REACH; rise > 0; rise--)
        UNROLLED for (int run = WARP_REACH; run > 0; run--) {
            if (!ARE_COPRIME(rise, run)) continue;
            share -= rise * WARP_CELLS;
            if (rise > row) continue;
            FLOATS sum = AT(node - rise * WARP_STRIDE - run);
            UNROLLED for (int cell = 0; cell < rise; cell++)
                sum += slopes[row - rise + cell] * AT(share + cell * WARP_CELLS);
            best = WIDE(greater)(sum, best);
        }
    AT(node) = best;
}

/* Only each row's band of columns is worked out. */
TARGET static void WIDE(warp_rows)(float *origin, const float *slopes, const float *shares,
                                   const int *band) {
    for (int row = 1; row <= WARP_CELLS; row++) {
        int low = band[2 * row], high = band[2 * row + 1], latest = WARP_CELLS + 1 - LANES;
        for (int column = 1; column <= WARP_CELLS; column += LANES)
            AT(origin + row * WARP_STRIDE + column) = WIDE(all)(-INFINITY);
        for (int column = low; column < high; column += LANES)
            WIDE(warp_nodes)(origin, row, column < latest ? column : latest, slopes, shares);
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
