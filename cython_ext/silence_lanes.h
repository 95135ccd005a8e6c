/* The inner loops of silence.pyx. */
#include "quarters.h"

#define SILENCE_TERMS (2 * WIDEST_LANES)
#define SILENCE_BANDS 3

/* x[i] = first + slope * (i + 1). The last vector steps back, so as to end with the range. */
TARGET static void WIDE(draw_line)(float *x, int length, float first, float slope) {
    if (length < LANES)
        for (int i = 0; i < length; i++) x[i] = first + slope * (float)(i + 1);
    else
        for (int i = 0; i < length; i += LANES) {
            int at = i < length - LANES ? i : length - LANES;
            INTS place = *(const INTS *)COUNTING + (at + 1);
            AT(x + at) = first + slope * __builtin_convertvector(place, FLOATS);
        }
}

/* The terms of a change, each squared and weighed into its band. `change` has an even `count` of
 * values, and `cosines` a row of terms for each. Alternate rows go into two separate sums, so that
 * neither waits for the other. Writes four powers. */
TARGET static void WIDE(band_powers)(const float *change, ptrdiff_t count, const float *cosines,
                                     const float *bands, float *powers) {
    FLOATS even[2 * RUNS] = {0}, odd[2 * RUNS] = {0}, weighed[SILENCE_BANDS][RUNS];
    for (ptrdiff_t i = 0; i < count; i += 2, cosines += 2 * SILENCE_TERMS)
        for (int v = 0; v < 2 * RUNS; v++) {
            even[v] += change[i] * AT(cosines + v * LANES);
            odd[v] += change[i + 1] * AT(cosines + SILENCE_TERMS + v * LANES);
        }
    for (int v = 0; v < RUNS; v++) {
        FLOATS low = even[v] + odd[v], high = even[RUNS + v] + odd[RUNS + v];
        for (int k = 0; k < SILENCE_BANDS; k++) {
            const float *band = bands + k * SILENCE_TERMS + v * LANES;
            weighed[k][v] = low * low * AT(band) + high * high * AT(band + WIDEST_LANES);
        }
    }
    four_floats last = WIDE(quartered)(weighed[2]);
    *(four_floats *)powers = add_pairs(
        add_pairs(WIDE(quartered)(weighed[0]), WIDE(quartered)(weighed[1])), add_pairs(last, last));
}

TARGET static void WIDE(subtract_rows)(const float *restrict later, const float *restrict earlier,
                                       ptrdiff_t count, float *restrict change) {
    for (ptrdiff_t i = 0; i < count; i++) change[i] = later[i] - earlier[i];
}
