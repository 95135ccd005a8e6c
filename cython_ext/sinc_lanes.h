/* Interpolation with 8 taps. Every path and width adds them as ((0+4) + (1+5)) + ((2+6) + (3+7)).
 * Row p of `weights` has the taps for the fraction p / SINC_PHASES. */
#include "lanes.h"

#ifndef SINC_TAPS
#include "dots.h"
#define SINC_TAPS 8
#define SINC_PHASES 1024
#define TAPS_BEFORE (SINC_TAPS / 2 - 1)
#define ROWS_AHEAD 4
#define LATER_LANE(lane, by) ((lane) + (by))

typedef float eight_floats __attribute__((vector_size(32), aligned(4), may_alias));
#define EIGHT(values) (*(eight_floats *)(values))

typedef struct {
    const float *samples, *weights;
    ptrdiff_t length;
} Signal;

static const float MISSING[SINC_TAPS] = {NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};

static inline int holds(Signal signal, double position, double span) {
    return position >= TAPS_BEFORE && position + span < signal.length - SINC_TAPS / 2;
}

static inline const float *first_sample(Signal signal, double position) {
    return signal.samples + (ptrdiff_t)position - TAPS_BEFORE;
}

static inline const float *taps_for(Signal signal, double position) {
    return signal.weights + SINC_TAPS * (ptrdiff_t)((position - (ptrdiff_t)position) * SINC_PHASES + 0.5);
}

/* Asks for the cache lines of a later row, whose place the processor cannot guess. Unless this is
 * inlined, the compiler takes it for a function without effect. */
static inline __attribute__((always_inline)) void fetch_ahead(
    Signal signal, const double *starts, ptrdiff_t row, ptrdiff_t rows, ptrdiff_t span) {
    if (row + ROWS_AHEAD < rows && holds(signal, starts[row + ROWS_AHEAD], span + 20))
        for (ptrdiff_t i = 0; i < span + 23; i += 16)
            __builtin_prefetch(first_sample(signal, starts[row + ROWS_AHEAD]) + i);
}
#endif

INLINED void WIDE(eight_dots)(const float *x[8], const float *w[8], float *out) {
#if VECTOR_BYTES == 16
    four_dots(x, w, SINC_TAPS, out);
    four_dots(x + 4, w + 4, SINC_TAPS, out + 4);
#else
    __m256 sums[4];
    UNROLLED for (int k = 0; k < 4; k++) {
        __m256 a = EIGHT(x[k]) * EIGHT(w[k]), b = EIGHT(x[k + 4]) * EIGHT(w[k + 4]);
        sums[k] = _mm256_blend_ps(a, b, 0xF0) + _mm256_permute2f128_ps(a, b, 0x21);
    }
#define ADD_PAIRS(a, b) (_mm256_shuffle_ps(a, b, 0x88) + _mm256_shuffle_ps(a, b, 0xDD))
    __m256 early = ADD_PAIRS(sums[0], sums[1]), late = ADD_PAIRS(sums[2], sums[3]);
    EIGHT(out) = ADD_PAIRS(early, late);
#endif
}

/* A row whose points all lie the same fraction past a sample. */
INLINED void WIDE(along_samples)(const float *x, const float *w, ptrdiff_t count, float *out) {
    FLOATS taps[SINC_TAPS], near[SINC_TAPS];
    UNROLLED for (int k = 0; k < SINC_TAPS; k++) taps[k] = WIDE(all)(w[k]);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
#if VECTOR_BYTES == 64
        /* Shifting costs less than loading across two cache lines. */
        ptrdiff_t left = count - i + SINC_TAPS - 1;
        FLOATS own = WIDE(load)(x + i, left);
        FLOATS next = left > LANES ? WIDE(load)(x + i + LANES, left - LANES) : own;
#define SHIFT(k) near[k] = SHUFFLED(own, next, LATER_LANE, k)
        SHIFT(0), SHIFT(1), SHIFT(2), SHIFT(3), SHIFT(4), SHIFT(5), SHIFT(6), SHIFT(7);
#else
        UNROLLED for (int k = 0; k < SINC_TAPS; k++) near[k] = WIDE(load)(x + i + k, count - i);
#endif
        UNROLLED for (int k = 0; k < 4; k++) near[k] = near[k] * taps[k] + near[k + 4] * taps[k + 4];
        WIDE(store)(out + i, (near[0] + near[1]) + (near[2] + near[3]), count - i);
    }
}

/* At least eight points, all inside the samples. Positions have 32 bits of fraction. */
INLINED void WIDE(along_grid)(Signal signal, double start, double step, ptrdiff_t count, float *out) {
    const uint64_t one = (uint64_t)1 << 32, per_phase = one / SINC_PHASES;
    uint64_t first = (int64_t)((start - (ptrdiff_t)start) * one), stride = (int64_t)(step * one);
    const float *samples = first_sample(signal, start), *x[8], *w[8];
    for (ptrdiff_t i = 0; i < count; i += 8) {
        if (i > count - 8) i = count - 8;
        uint64_t position = first + i * stride;
        UNROLLED for (int k = 0; k < 8; k++, position += stride) {
            x[k] = samples + position / one;
            w[k] = signal.weights + SINC_TAPS * ((position % one + per_phase / 2) / per_phase);
        }
        WIDE(eight_dots)(x, w, out + i);
    }
}

/* Any points: starts[k * apart] + step * k. */
INLINED void WIDE(at_points)(Signal signal, const double *starts, int apart, double step,
                             ptrdiff_t count, float *out) {
    const float *x[8], *w[8];
    for (ptrdiff_t i = 0; i < count; i += 8) {
        float found[8];
        UNROLLED for (int k = 0; k < 8; k++) {
            double position = i + k < count ? starts[(i + k) * apart] + step * (i + k) : -1;
            x[k] = w[k] = MISSING;
            if (holds(signal, position, 0))
                x[k] = first_sample(signal, position), w[k] = taps_for(signal, position);
        }
        WIDE(eight_dots)(x, w, i + 8 <= count ? out + i : found);
        for (int k = 0; i + 8 > count && i + k < count; k++) out[i + k] = found[k];
    }
}

TARGET static void WIDE(grids)(Signal signal, const double *starts, ptrdiff_t rows, double step,
                               ptrdiff_t count, float *out) {
    if (count == 1) {
        WIDE(at_points)(signal, starts, 1, 0, rows, out);
        return;
    }
    double span = step * count;
    for (ptrdiff_t row = 0; row < rows; row++, out += count) {
        double start = starts[row];
        int is_inside = step > 0 && holds(signal, start, span);
        if (is_inside) fetch_ahead(signal, starts, row, rows, span);
        if (is_inside && step == 1)
            WIDE(along_samples)(first_sample(signal, start), taps_for(signal, start), count, out);
        else if (is_inside && count >= 8) WIDE(along_grid)(signal, start, step, count, out);
        else if (start == start) WIDE(at_points)(signal, starts + row, 0, step, count, out);
        else for (ptrdiff_t i = 0; i < count; i++) out[i] = NAN;
    }
}

/* Each tap weighs a sum of samples. It is taken from the first sample's level, so that an offset
 * adds no rounding error. */
TARGET static void WIDE(means)(Signal signal, const double *starts, ptrdiff_t rows, ptrdiff_t count,
                               float *out) {
    for (ptrdiff_t first = 0; first < rows; first += 8) {
        float sums[8][SINC_TAPS], levels[8] = {0}, found[8];
        const float *x[8], *w[8];
        for (int k = 0; k < 8; k++) {
            x[k] = w[k] = MISSING;
            if (first + k >= rows || !holds(signal, starts[first + k], count - 1)) continue;
            fetch_ahead(signal, starts, first + k, rows, count);
            const float *own = first_sample(signal, starts[first + k]);
            eight_floats even = {0}, odd = {0};
            ptrdiff_t i = 0;
            for (; i + 1 < count; i += 2)
                even += EIGHT(own + i) - own[0], odd += EIGHT(own + i + 1) - own[0];
            if (i < count) even += EIGHT(own + i) - own[0];
            EIGHT(sums[k]) = even + odd;
            levels[k] = own[0], x[k] = sums[k], w[k] = taps_for(signal, starts[first + k]);
        }
        WIDE(eight_dots)(x, w, found);
        EIGHT(found) = EIGHT(levels) + EIGHT(found) / (float)count;
        for (int k = 0; k < 8 && first + k < rows; k++) out[first + k] = found[k];
    }
}
