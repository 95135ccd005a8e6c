/* Arithmetic on waves of a few dozen samples, where the compiler's own vector loops spend most of
 * their time on checks and remainders. */
#include "four_floats.h"

static inline float dot(const float *x, const float *y, Py_ssize_t count) {
    four_floats early = {0}, late = {0};
    float rest = 0;
    Py_ssize_t i = 0;
    for (; i + 8 <= count; i += 8) {
        early += FOUR(x + i) * FOUR(y + i);
        late += FOUR(x + i + 4) * FOUR(y + i + 4);
    }
    if (i + 4 <= count) early += FOUR(x + i) * FOUR(y + i), i += 4;
    for (int k = 0; k < 3; k++)
        if (i + k < count) rest += x[i + k] * y[i + k];
    early += late;
    return rest + ((early[0] + early[1]) + (early[2] + early[3]));
}

static inline void add_scaled(float *x, const float *y, float scale, Py_ssize_t count) {
    Py_ssize_t i = 0;
    for (; i + 4 <= count; i += 4) *(four_floats *)(x + i) += FOUR(y + i) * scale;
    for (int k = 0; k < 3; k++)
        if (i + k < count) x[i + k] += y[i + k] * scale;
}
