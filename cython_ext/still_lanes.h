/* Arithmetic on stretches of about a beat's length. */
#include "lanes.h"

#define LANE_NUMBER(lane, unused) (lane)
#define LANE_FROM_END(lane, unused) (LANES - 1 - (lane))
#define COUNTING ((FLOATS){WIDE(EACH_LANE)(LANE_NUMBER, 0)})

INLINED void WIDE(add_to)(float *x, FLOATS change, ptrdiff_t count) {
    WIDE(store)(x, WIDE(load)(x, count) + change, count);
}

/* x[i] gains the cubic `c`, highest power first, at step * (first + i), times `sign`. */
TARGET static void WIDE(add_cubic)(float *x, ptrdiff_t count, const float *c, float first,
                                   float step, float sign) {
    float c0 = sign * c[0], c1 = sign * c[1], c2 = sign * c[2], c3 = sign * c[3];
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        FLOATS t = step * (first + (COUNTING + (float)i));
        WIDE(add_to)(x + i, ((c0 * t + c1) * t + c2) * t + c3, count - i);
    }
}

TARGET static void WIDE(add_scaled)(float *x, const float *y, float scale, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += LANES)
        WIDE(add_to)(x + i, scale * WIDE(load)(y + i, count - i), count - i);
}

/* x loses y, read this far `late` between its samples. */
TARGET static void WIDE(subtract_between)(float *x, const float *y, float late, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        FLOATS before = WIDE(load)(y + i, count - i), after = WIDE(load)(y + i + 1, count - i);
        WIDE(add_to)(x + i, -(before + late * (after - before)), count - i);
    }
}

/* The two stretches must not overlap. */
TARGET static void WIDE(copy_reversed)(float *target, const float *source, ptrdiff_t count) {
    if (count < LANES)
        for (ptrdiff_t i = 0; i < count; i++) target[i] = source[count - 1 - i];
    else
        for (ptrdiff_t i = 0; i < count; i += LANES) {
            if (i > count - LANES) i = count - LANES;
            FLOATS some = AT(source + count - LANES - i);
            AT(target + i) = SHUFFLED(some, some, LANE_FROM_END, 0);
        }
}
