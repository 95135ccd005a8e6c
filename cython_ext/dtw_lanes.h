/* Dynamic time warping with one pair of beats in each vector lane.
 *
 * x and y hold the pairs' samples, interleaved by lane. `table` holds cumulative costs, one vector
 * per column after a border column. Its first row is the border. With a stride of 0 each row
 * overwrites the last; with a stride of columns + 1 all rows are kept, for tracing the path. */
#define DTW_ROWS 4
#define lanes_t WIDE(dtw_floats)
typedef float lanes_t __attribute__((vector_size(VECTOR_BYTES), may_alias));

TARGET static inline lanes_t WIDE(least)(lanes_t a, lanes_t b) {
#if defined(__x86_64__) && VECTOR_BYTES == 64
    return _mm512_min_ps(a, b);
#elif defined(__x86_64__) && VECTOR_BYTES == 32
    return _mm256_min_ps(a, b);
#elif defined(__x86_64__)
    return _mm_min_ps(a, b);
#else
    __typeof__(a < b) less = a < b;
    return (lanes_t)((less & (__typeof__(less))a) | (~less & (__typeof__(less))b));
#endif
}

/* Several rows advance together, so that no cell waits for its left neighbour's sum. */
TARGET static inline __attribute__((always_inline)) void
WIDE(free_rows)(const lanes_t *x, const int rows, const lanes_t *y, ptrdiff_t columns,
                const lanes_t *above, lanes_t *below) {
    const lanes_t never = (lanes_t){0} + INFINITY;
    lanes_t sample[DTW_ROWS], left[DTW_ROWS], corner = above[0];
    for (int r = 0; r < rows; r++) sample[r] = x[r], left[r] = never;
    below[0] = never;
    for (ptrdiff_t j = 0; j < columns; j++) {
        lanes_t diagonal = corner, up = corner = above[j + 1], other = y[j];
        for (int r = 0; r < rows; r++) {
            lanes_t difference = sample[r] - other;
            up = difference * difference + WIDE(least)(WIDE(least)(diagonal, left[r]), up);
            diagonal = left[r];
            left[r] = up;
        }
        below[j + 1] = up;
    }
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

/* Lane k's distance is the cost at row x_lengths[k] and column y_lengths[k]. */
TARGET static void WIDE(dtw_lanes)(const float *xs, const float *ys, const ptrdiff_t *x_lengths,
                                   const ptrdiff_t *y_lengths, ptrdiff_t columns, int limited,
                                   float *costs, ptrdiff_t stride, float *work, float *distances) {
    const lanes_t *x = (const lanes_t *)xs, *y = (const lanes_t *)ys;
    lanes_t *table = (lanes_t *)costs, *runs = (lanes_t *)work;
    table[0] = (lanes_t){0};
    for (ptrdiff_t j = 0; j < columns; j++)
        table[j + 1] = runs[2 * j] = runs[2 * j + 1] = (lanes_t){0} + INFINITY;
    /* Lanes come in order of x's length, so each ends at or after the one before it. */
    for (ptrdiff_t lane = 0, i = 0; lane < VECTOR_BYTES / 4; lane++) {
        for (; !limited && !stride && i + DTW_ROWS <= x_lengths[lane]; i += DTW_ROWS)
            WIDE(free_rows)(x + i, DTW_ROWS, y, columns, table, table);
        for (; i < x_lengths[lane]; i++, table += stride)
            if (limited) WIDE(limited_row)(x[i], y, columns, table, table + stride, runs);
            else WIDE(free_rows)(x + i, 1, y, columns, table, table + stride);
        distances[lane] = table[y_lengths[lane]][lane];
    }
}
#undef lanes_t
