/* The table of the best warp, a row at a time. Every step rises at least one row, so a row's
 * cells do not depend on each other. */
#define WARP_CELLS 64
#define WARP_REACH 7
#define WARP_STRIDE (WARP_REACH + 1 + WARP_CELLS)
#define WARP_VECTORS 4
#define PER_VECTOR (VECTOR_BYTES / 4)

typedef float WIDE(floats) __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef int WIDE(mask) __attribute__((vector_size(VECTOR_BYTES)));

/* `origin` is node (0, 0) of a table whose padding, first row and first column hold -infinity.
 * A step that rises r rows uses the next r rows of `shares`. */
TARGET static void WIDE(warp_rows)(float *origin, const float *slopes, const float *shares,
                                   const int *steps, int n_steps) {
    for (int row = 1; row <= WARP_CELLS; row++) {
        for (int column = 0; column < WARP_CELLS; column += WARP_VECTORS * PER_VECTOR) {
            float *node = origin + row * WARP_STRIDE + column + 1;
            const float *share = shares + column;
            WIDE(floats) best[WARP_VECTORS], sum[WARP_VECTORS];
            for (int v = 0; v < WARP_VECTORS; v++) best[v] = (WIDE(floats)){0} - INFINITY;
            for (int s = 0; s < n_steps && steps[2 * s] <= row; s++) {
                int rise = steps[2 * s], run = steps[2 * s + 1];
                const float *from = node - rise * WARP_STRIDE - run;
                for (int v = 0; v < WARP_VECTORS; v++) sum[v] = ((WIDE(floats) *)from)[v];
                for (int cell = row - rise; cell < row; cell++, share += WARP_CELLS)
                    for (int v = 0; v < WARP_VECTORS; v++)
                        sum[v] += slopes[cell] * ((WIDE(floats) *)share)[v];
                for (int v = 0; v < WARP_VECTORS; v++) {
                    WIDE(mask) better = sum[v] > best[v];
                    best[v] = (WIDE(floats))((better & (WIDE(mask))sum[v])
                                             | (~better & (WIDE(mask))best[v]));
                }
            }
            for (int v = 0; v < WARP_VECTORS; v++) ((WIDE(floats) *)node)[v] = best[v];
        }
    }
}
