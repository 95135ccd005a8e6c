/* The table of the best warp, a row at a time. Every step rises at least one row, so a row's
 * cells do not depend on each other. */
#define WARP_CELLS 64
#define WARP_REACH 7
#define WARP_STRIDE (WARP_REACH + 1 + WARP_CELLS)

#include "lanes.h"

/* `origin` is node (0, 0) of a table whose padding, first row and first column hold -infinity.
 * A step that rises r rows uses the next r rows of `shares`. */
INLINED void WIDE(warp_nodes)(float *origin, int row, int column, const int vectors,
                              const float *slopes, const float *shares, const int *steps,
                              int n_steps) {
    float *node = origin + row * WARP_STRIDE + column;
    const float *share = shares + column - 1;
    FLOATS best[3], sum[3];
    for (int v = 0; v < vectors; v++) best[v] = WIDE(all)(-INFINITY);
    for (int s = 0; s < n_steps && steps[2 * s] <= row; s++) {
        int rise = steps[2 * s], run = steps[2 * s + 1];
        for (int v = 0; v < vectors; v++) sum[v] = AT(node - rise * WARP_STRIDE - run + v * LANES);
        for (int cell = row - rise; cell < row; cell++, share += WARP_CELLS)
            for (int v = 0; v < vectors; v++) sum[v] += slopes[cell] * AT(share + v * LANES);
        for (int v = 0; v < vectors; v++) best[v] = WIDE(greater)(sum[v], best[v]);
    }
    for (int v = 0; v < vectors; v++) AT(node + v * LANES) = best[v];
}

/* Only each row's band of columns is worked out. */
TARGET static void WIDE(warp_rows)(float *origin, const float *slopes, const float *shares,
                                   const int *steps, int n_steps, const int *band) {
    for (int row = 1; row <= WARP_CELLS; row++) {
        int low = band[2 * row], high = band[2 * row + 1];
        int left = (high - low + LANES - 1) / LANES, latest = WARP_CELLS + 1 - left * LANES;
        for (int column = low < latest ? low : latest; left > 0; left -= 3, column += 3 * LANES)
            if (left == 1) WIDE(warp_nodes)(origin, row, column, 1, slopes, shares, steps, n_steps);
            else if (left == 2) WIDE(warp_nodes)(origin, row, column, 2, slopes, shares, steps, n_steps);
            else WIDE(warp_nodes)(origin, row, column, 3, slopes, shares, steps, n_steps);
        for (int column = 1; column <= WARP_CELLS; column++) {
            float *node = origin + row * WARP_STRIDE + column;
            *node = column >= low && column < high ? *node : -INFINITY;
        }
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
