/* The inner loop of waves.pyx, four samples at a time. */
#include <stdint.h>

#define WAVE_BASES 5

typedef float four __attribute__((vector_size(16), aligned(4), may_alias));

static inline float total_of(four v) { return (v[0] + v[2]) + (v[1] + v[3]); }

/* Reads x[0 .. length) at position + step * (0 .. count), where count is a multiple of four, and
 * gives the products with each row of `bases` (`stride` apart), then the sum of squares.
 * Four neighbours share their whole part, and so interpolate from plain loads. */
static inline void warped_sums(const float *x, ptrdiff_t length, float position, float step,
                               ptrdiff_t count, const float *bases, ptrdiff_t stride, float *sums) {
    const four spread = (four){-1.5f, -0.5f, 0.5f, 1.5f} * (step - 1);
    const float highest = (float)(length - 5);
    four totals[WAVE_BASES + 1] = {{0}};
    float level = 0;
    /* Ask for the same wave two beats on: waiting for memory would take a third of the time. */
    const uintptr_t ahead = (uintptr_t)x + sizeof(float) * (2 * length + (ptrdiff_t)position);
    for (ptrdiff_t i = 0; i < count + 16; i += 16)
        __builtin_prefetch((const void *)(ahead + sizeof(float) * i));
    for (ptrdiff_t i = 0; i < count; i += 4) {
        float at = position + step * (float)i + 1.5f * (step - 1);
        at = at > 0 ? (at < highest ? at : highest) : 0;
        int whole = (int)at;
        four left = *(const four *)(x + whole), right = *(const four *)(x + whole + 1);
        if (i == 0) level = left[0];
        four y = (left - level) + (spread + (at - (float)whole)) * (right - left);
        for (int k = 0; k < WAVE_BASES; k++) totals[k] += y * *(const four *)(bases + k * stride + i);
        totals[WAVE_BASES] += y * y;
    }
    for (int k = 0; k <= WAVE_BASES; k++) sums[k] = total_of(totals[k]);
}
