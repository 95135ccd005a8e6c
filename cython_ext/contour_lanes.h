/* Sums and sums of squares, over one set's waves less their cubics in `since`. */
#include "lanes.h"

TARGET static void WIDE(set_sums)(const float *waves, ptrdiff_t beats, ptrdiff_t points,
                                  const float *cubics, const float *since, double *totals,
                                  double *squares) {
    for (ptrdiff_t i = 0; i < points; i += LANES) {
        FLOATS t = WIDE(load)(since + i, points - i), first = {0}, total = {0}, square = {0};
        for (ptrdiff_t beat = 0; beat < beats; beat++) {
            const float *c = cubics + 4 * beat;
            FLOATS value = WIDE(load)(waves + beat * points + i, points - i)
                           - (((c[0] * t + c[1]) * t + c[2]) * t + c[3]);
            /* About the first wave, since single precision would lose a small SD beside a tall R. */
            if (beat == 0) first = value;
            value -= first;
            total += value, square += value * value;
        }
        for (int k = 0; k < LANES && i + k < points; k++) {
            double level = first[k];
            totals[i + k] = total[k] + beats * level;
            squares[i + k] = square[k] + level * (2.0 * total[k] + beats * level);
        }
    }
}
