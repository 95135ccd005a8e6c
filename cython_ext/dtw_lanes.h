/* Dynamic time warping with one pair of beats in each vector lane.
 *
 * x and y hold the pairs' samples, interleaved by lane. `table` holds cumulative costs, one vector
 * per column after a border column. Its first row is the border. With a stride of 0 each row
 * overwrites the last; with a stride of columns + 1 all rows are kept, for tracing the path. */
#include "lanes.h"

#define DTW_ROWS 6
/* Sums of the same costs in another order differ by less than this factor. */
#define DTW_ROUNDING 1.001f
#define lanes_t WIDE(dtw_floats)
typedef float lanes_t __attribute__((vector_size(VECTOR_BYTES), may_alias));

/* Lane k gets `padded` samples of waves[k], whose last one is repeated. */
TARGET static void WIDE(dtw_fill)(const float **waves, const ptrdiff_t *lengths, ptrdiff_t padded,
                                  float *mixed) {
    FLOATS tile[LANES], place = {0};
    UNROLLED for (int k = 0; k < LANES; k++) place[k] = k;
    for (ptrdiff_t i = 0; i < padded; i += LANES) {
        UNROLLED for (int k = 0; k < LANES; k++) {
            ptrdiff_t left = lengths[k] - i;
            FLOATS last = WIDE(all)(waves[k][lengths[k] - 1]);
            if (left >= LANES) tile[k] = AT(waves[k] + i);
            else if (left <= 0) tile[k] = last;
            else tile[k] = WIDE(if_less)(place, WIDE(all)(left), WIDE(load)(waves[k] + i, left), last);
        }
        WIDE(transpose)(tile);
        UNROLLED for (int k = 0; k < LANES; k++)
            if (i + k < padded) AT(mixed + (i + k) * LANES) = tile[k];
    }
}

/* No cost is negative, so their bits are in the order of integers, whose minimum is quicker. */
TARGET static inline lanes_t WIDE(least)(lanes_t a, lanes_t b) {
#if defined(__x86_64__) && VECTOR_BYTES == 64
    return (lanes_t)_mm512_min_epi32((__m512i)a, (__m512i)b);
#elif defined(__x86_64__) && VECTOR_BYTES == 32
    return (lanes_t)_mm256_min_epi32((__m256i)a, (__m256i)b);
#elif defined(__x86_64__)
    return _mm_min_ps(a, b);
#else
    __typeof__(a < b) less = a < b;
    return (lanes_t)((less & (__typeof__(less))a) | (~less & (__typeof__(less))b));
#endif
}

/* Whether some lane's cost is still within its bound. */
TARGET static inline int WIDE(within)(lanes_t cost, lanes_t bound) {
#if defined(__x86_64__) && VECTOR_BYTES == 64
    return _mm512_cmp_ps_mask(cost, bound, _CMP_NGT_UQ) != 0;
#elif defined(__x86_64__) && VECTOR_BYTES == 32
    return _mm256_movemask_ps((lanes_t)(cost > bound)) != 0xFF;
#else
    __typeof__(cost > bound) over = cost > bound;
    return !(over[0] & over[1] & over[2] & over[3]);
#endif
}

/* Several rows advance together, so that no cell waits for its left neighbour's sum.
 *
 * Costs only grow along a path, so no cell above the bound lies on the best one. Outside the
 * columns from span[0] to span[1], all of the row above is such, and is passed over. That spares
 * most of the table, since few paths can afford to match a QRS complex with the baseline. */
TARGET static inline __attribute__((always_inline)) void
WIDE(free_rows)(const lanes_t *x, const int rows, const lanes_t *y, ptrdiff_t columns,
                const lanes_t *above, lanes_t *below, lanes_t bound, ptrdiff_t *span) {
    const lanes_t never = (lanes_t){0} + INFINITY;
    ptrdiff_t j = span[0], stop = span[1] + rows;
    lanes_t sample[DTW_ROWS], left[DTW_ROWS], corner = above[j], edge;
    for (int r = 0; r < rows; r++) sample[r] = x[r], left[r] = never;
    below[j] = never;
    do {
        for (stop = stop < columns ? stop : columns; j < stop; j++) {
            lanes_t diagonal = corner, up = corner = above[j + 1], other = y[j];
            for (int r = 0; r < rows; r++) {
                lanes_t difference = sample[r] - other;
                up = difference * difference + WIDE(least)(WIDE(least)(diagonal, left[r]), up);
                diagonal = left[r];
                left[r] = up;
            }
            below[j + 1] = up;
        }
        edge = never;
        for (int r = 0; r < rows; r++) edge = WIDE(least)(edge, left[r]);
        stop += DTW_ROWS;
    } while (j < columns && WIDE(within)(edge, bound));
    while (j > span[0] && !WIDE(within)(below[j], bound)) j--;
    while (span[0] < j && !WIDE(within)(below[span[0] + 1], bound)) span[0]++;
    span[1] = j;
}

/* A sample meets at most three of the other beat's, so a path takes at most two straight steps
 * after each diagonal one. `runs` has two vectors per column: the costs of reaching the row above
 * by a diagonal step, and by one vertical step after that. */
TARGET static inline void WIDE(limited_row)(lanes_t sample, const lanes_t *y, ptrdiff_t columns,
                                            const lanes_t *above, lanes_t *below, lanes_t *runs) {
    const lanes_t never = (lanes_t){0} + INFINITY;
    lanes_t corner = above[0], left = never, left_twice = never;
    below[0] = never;
    for (ptrdiff_t j = 0; j < columns; j++) {
        lanes_t cost = (sample - y[j]) * (sample - y[j]), up = runs[2 * j];
        lanes_t straight = WIDE(least)(WIDE(least)(up, runs[2 * j + 1]),
                                       WIDE(least)(left, left_twice));
        lanes_t best = cost + WIDE(least)(corner, straight);
        left_twice = cost + left;
        runs[2 * j] = left = cost + corner;
        runs[2 * j + 1] = cost + up;
        corner = above[j + 1];
        below[j + 1] = best;
    }
}

/* Lane k's distance is the cost at row x_lengths[k] and column y_lengths[k]. Each lane of x and y
 * repeats its last sample up to `longest`, so the diagonal costs at least as much as some path.
 * So does the best way to any of its cells with the `rest` of it, which tightens the bound. */
TARGET static void WIDE(dtw_lanes)(const float *xs, const float *ys, const ptrdiff_t *x_lengths,
                                   const ptrdiff_t *y_lengths, ptrdiff_t columns, ptrdiff_t longest,
                                   int limited, float *costs, ptrdiff_t stride, float *work,
                                   float *distances) {
    const lanes_t *x = (const lanes_t *)xs, *y = (const lanes_t *)ys;
    lanes_t *table = (lanes_t *)costs, *runs = (lanes_t *)work, *rest = runs + 2 * longest;
    lanes_t bound = (lanes_t){0} + (stride ? INFINITY : 0);
    ptrdiff_t span[2] = {0, 0};
    rest[longest] = (lanes_t){0};
    for (ptrdiff_t i = longest; i--;) rest[i] = rest[i + 1] + (x[i] - y[i]) * (x[i] - y[i]);
    bound += rest[0] * DTW_ROUNDING;
    table[0] = (lanes_t){0};
    for (ptrdiff_t j = 0; j < columns; j++)
        table[j + 1] = runs[2 * j] = runs[2 * j + 1] = (lanes_t){0} + INFINITY;
    /* Lanes come in order of x's length, so each ends at or after the one before it. */
    for (ptrdiff_t lane = 0, i = 0; lane < VECTOR_BYTES / 4; lane++) {
        for (; !limited && !stride && i + DTW_ROWS <= x_lengths[lane]; i += DTW_ROWS) {
            if (span[0] < i && i <= span[1])
                bound = WIDE(least)(bound, (table[i] + rest[i]) * DTW_ROUNDING);
            WIDE(free_rows)(x + i, DTW_ROWS, y, columns, table, table, bound, span);
        }
        for (; i < x_lengths[lane]; i++, table += stride)
            if (limited) WIDE(limited_row)(x[i], y, columns, table, table + stride, runs);
            else WIDE(free_rows)(x + i, 1, y, columns, table, table + stride, bound, span);
        distances[lane] = table[y_lengths[lane]][lane];
        bound[lane] = -1;
    }
}
#undef lanes_t
