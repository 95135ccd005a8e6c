/* The inner loops of waves.pyx. */
#include "quarters.h"

#ifndef WAVE_BASES
#include <stdint.h>

#define WAVE_BASES 5
enum { WAVE = 2, SHIFT, WIDENING };
#define NOISE_FLOOR 1e-4 /* of the wave's energy, for beats that have no noise at all */
#define MAX_WIDENING 0.5
#define LINEAR_MOVE 1.0 /* in samples: a step this small lands where it aims */

/* Beats are fitted side by side, one to a slot, so that their algebra runs in vectors. */
#define SLOTS 16
typedef struct {
    double count[SLOTS], root_count[SLOTS], shift[SLOTS], widening[SLOTS];
    double gain[SLOTS], power[SLOTS];
    int is_moving[SLOTS];
} slot_fits;
typedef struct {
    double weight[SLOTS], wave[SLOTS], by_shift[SLOTS], shared[SLOTS], by_widening[SLOTS];
    float sums[SLOTS][8];
} slot_lead;

/* y[i] is x[0 .. length) at position + step * i, for a count that is a multiple of four, in each
 * of the leads. Four neighbours share their whole part, and so interpolate from plain loads. */
static inline void warp_wave(const float *x, ptrdiff_t x_stride, ptrdiff_t leads, ptrdiff_t length,
                             float position, float step, ptrdiff_t count, float *y) {
    const four_floats spread = (four_floats){-1.5f, -0.5f, 0.5f, 1.5f} * (step - 1);
    const float highest = (float)(length - 5);
    for (ptrdiff_t i = 0; i < count; i += 4) {
        float at = position + step * (float)i + 1.5f * (step - 1);
        at = at > 0 ? (at < highest ? at : highest) : 0;
        int whole = (int)at;
        four_floats share = spread + (at - (float)whole);
        for (ptrdiff_t lead = 0; lead < leads; lead++) {
            const float *near = x + lead * x_stride + whole;
            four_floats left = FOUR(near), right = FOUR(near + 1);
            *(four_floats *)(y + lead * length + i) = left + share * (right - left);
        }
    }
}

static inline double within(double value, double limit) {
    value = value < -limit ? -limit : value;
    return value > limit ? limit : value;
}
#endif

/* For each lead, the products of x - x[start] with each row of its `bases`, then of its square with
 * the first row. Rows are `length` long, a multiple of 16, and zero outside start .. stop. */
TARGET static void WIDE(wave_sums)(const float *x, ptrdiff_t x_stride, const float *bases,
                                   ptrdiff_t length, ptrdiff_t start, ptrdiff_t stop,
                                   slot_lead *leads, ptrdiff_t n_leads, int slot) {
    for (; n_leads--; leads++, x += x_stride, bases += WAVE_BASES * length) {
        FLOATS totals[WAVE_BASES + 1][RUNS];
        for (int k = 0; k <= WAVE_BASES; k++)
            for (int v = 0; v < RUNS; v++) totals[k][v] = (FLOATS){0};
        for (ptrdiff_t i = start & -WIDEST_LANES; i < stop; i += WIDEST_LANES) {
            /* Ask for the same wave of a later beat, so as not to wait for memory. */
            __builtin_prefetch((const void *)((uintptr_t)x + sizeof(float) * (SLOTS * length + i)));
            for (int v = 0; v < RUNS; v++) {
                ptrdiff_t at = i + v * LANES;
                FLOATS y = AT(x + at) - x[start];
                for (int k = 0; k < WAVE_BASES; k++)
                    totals[k][v] += y * AT(bases + k * length + at);
                totals[WAVE_BASES][v] += y * AT(bases + at) * y;
            }
        }
#define PAIR(k) add_pairs(WIDE(quartered)(totals[k]), WIDE(quartered)(totals[k + 1]))
        four_floats rest = PAIR(4);
        *(four_floats *)leads->sums[slot] = add_pairs(PAIR(0), PAIR(2));
        *(four_floats *)(leads->sums[slot] + 4) = add_pairs(rest, rest);
#undef PAIR
    }
}

/* One Gauss-Newton step in every slot, from its sums. A fit with no positive gain ends unmoved. */
TARGET static void WIDE(step_fits)(slot_fits *restrict fits, const slot_lead *restrict leads,
                                   ptrdiff_t n_leads, double shift_sd, double widening_sd) {
    const double prior0 = 1 / (shift_sd * shift_sd), prior1 = 1 / (widening_sd * widening_sd);
    double power[SLOTS] = {0}, match[SLOTS] = {0}, g0[SLOTS] = {0}, g1[SLOTS] = {0};
    double h00[SLOTS] = {0}, h01[SLOTS] = {0}, h11[SLOTS] = {0};
    for (const slot_lead *lead = leads; lead < leads + n_leads; lead++) {
        float sums[WAVE_BASES + 1][SLOTS];
        for (int s = 0; s < SLOTS; s++)
            for (int k = 0; k <= WAVE_BASES; k++) sums[k][s] = lead->sums[s][k];
        for (int s = 0; s < SLOTS; s++) {
            double wave = lead->wave[s], by_shift = lead->by_shift[s], shared = lead->shared[s];
            double by_widening = lead->by_widening[s];
            double residual = sums[WAVE_BASES][s] * fits->root_count[s];
            for (int k = 0; k < WAVE_BASES; k++) residual -= sums[k][s] * sums[k][s];
            residual = (residual + __builtin_fabs(residual)) / 2;
            residual = residual + NOISE_FLOOR * wave * wave + 1e-30;
            double weight = lead->weight[s] * (fits->count[s] - WAVE_BASES) / residual;
            power[s] += weight * wave * wave;
            match[s] += weight * wave * sums[WAVE][s];
            h00[s] += weight * by_shift * by_shift;
            h01[s] += weight * by_shift * shared;
            h11[s] += weight * (shared * shared + by_widening * by_widening);
            g0[s] += weight * by_shift * sums[SHIFT][s];
            g1[s] += weight * (shared * sums[SHIFT][s] + by_widening * sums[WIDENING][s]);
        }
    }
    double move0[SLOTS], move1[SLOTS];
    for (int s = 0; s < SLOTS; s++) {
        double gain = fits->gain[s] = match[s] / (power[s] + 1e-300);
        double a = gain * gain * h00[s] + prior0, b = gain * gain * h01[s];
        double c = gain * gain * h11[s] + prior1;
        double pull0 = -gain * g0[s] - prior0 * fits->shift[s];
        double pull1 = -gain * g1[s] - prior1 * fits->widening[s];
        move0[s] = (c * pull0 - b * pull1) / (a * c - b * b);
        move1[s] = (a * pull1 - b * pull0) / (a * c - b * b);
        fits->power[s] = power[s];
    }
    for (int s = 0; s < SLOTS; s++) {
        int fits_wave = fits->gain[s] > 0;
        double reach = (fits->count[s] - 1) / 4;
        double moved = __builtin_fabs(move0[s]) + __builtin_fabs(move1[s]) * reach;
        fits->shift[s] = fits_wave ? within(fits->shift[s] + move0[s], 4 * shift_sd) : 0;
        fits->widening[s] = fits_wave ? within(fits->widening[s] + move1[s], MAX_WIDENING) : 0;
        fits->is_moving[s] = fits_wave & (moved >= LINEAR_MOVE);
    }
}
