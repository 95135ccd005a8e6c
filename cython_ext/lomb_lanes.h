/* The sums behind a Lomb-Scargle periodogram, at evenly spaced frequencies. Each point's phase
 * advances from one frequency to the next by a rotation, so no sine is taken here. Sums run in
 * 8 lanes at every vector width, which makes all widths round alike. */
#define LOMB_LANES 8
#define LOMB_PER_VECTOR (VECTOR_BYTES / 8)
#define LOMB_VECTORS (LOMB_LANES / LOMB_PER_VECTOR)
#define lanes_t WIDE(lomb_doubles)
typedef double lanes_t __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));

/* `points` has five rows, `stride` apart and zero from the last point to a multiple of 8: value,
 * cosine, sine, and the rotation's cosine and sine. Writes the sums of value * cos, value * sin,
 * cos * cos and cos * sin, then rotates. */
TARGET static void WIDE(lomb_sums)(double *points, ptrdiff_t stride, ptrdiff_t count,
                                   double *sums) {
    lanes_t total[4][LOMB_VECTORS] = {0};
    for (ptrdiff_t i = 0; i < count; i += LOMB_LANES)
        for (int v = 0; v < LOMB_VECTORS; v++) {
#define ROW(row) (*(lanes_t *)(points + (row) * stride + i + v * LOMB_PER_VECTOR))
            lanes_t value = ROW(0), c = ROW(1), s = ROW(2), turn_c = ROW(3), turn_s = ROW(4);
            total[0][v] += value * c;
            total[1][v] += value * s;
            total[2][v] += c * c;
            total[3][v] += c * s;
            ROW(1) = c * turn_c - s * turn_s;
            ROW(2) = s * turn_c + c * turn_s;
#undef ROW
        }
    for (int sum = 0; sum < 4; sum++) {
        sums[sum] = 0;
        for (int k = 0; k < LOMB_LANES; k++)
            sums[sum] += total[sum][k / LOMB_PER_VECTOR][k % LOMB_PER_VECTOR];
    }
}
#undef lanes_t
