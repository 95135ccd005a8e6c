/* The sums behind a Lomb-Scargle periodogram, at evenly spaced frequencies. Each point's phase
 * advances from one frequency to the next by a rotation, so no sine is taken there. Sums run in
 * 8 lanes at every vector width, which makes all widths round alike. */
#define LOMB_LANES 8
#define LOMB_PER_VECTOR (VECTOR_BYTES / 8)
#define LOMB_VECTORS (LOMB_LANES / LOMB_PER_VECTOR)
#define lanes_t WIDE(lomb_doubles)
typedef double lanes_t __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));

/* From phases in cycles, given in `cosines`. A quarter of the angle is small enough for a short
 * series, and is then doubled twice. The error is under 1e-14. */
TARGET static void WIDE(lomb_turns)(double *cosines, double *sines, ptrdiff_t count) {
    const double rounder = 0x1.8p52, quarter_turn = 1.5707963267948966;
    for (ptrdiff_t i = 0; i < count; i += LOMB_PER_VECTOR) {
        lanes_t cycles = *(lanes_t *)(cosines + i);
        lanes_t angle = quarter_turn * (cycles - ((cycles + rounder) - rounder));
        lanes_t square = angle * angle, c = (lanes_t){0} + 1, s = c;
        for (int n = 16; n > 0; n -= 2) {
            c = 1 - square * (1.0 / (n * (n - 1))) * c;
            s = 1 - square * (1.0 / (n * (n + 1))) * s;
        }
        s *= angle;
        for (int doubling = 0; doubling < 2; doubling++) {
            lanes_t product = c * s;
            c = (c - s) * (c + s), s = product + product;
        }
        *(lanes_t *)(cosines + i) = c, *(lanes_t *)(sines + i) = s;
    }
}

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
