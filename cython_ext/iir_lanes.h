/* Forward-backward second-order sections, with one stretch of one lead in each of 8 lanes.
 * The lane count is fixed, so that every vector width cuts the same stretches. State is double:
 * a 0.5 Hz pole at 1000 Hz lies too near the unit circle for float. */
#define IIR_LANES 8
#define IIR_MAX_SECTIONS 16
#define IIR_TILE 128
#define PER_VECTOR (VECTOR_BYTES / 8)
#define VECTORS (IIR_LANES / PER_VECTOR)

typedef double WIDE(doubles) __attribute__((vector_size(VECTOR_BYTES)));
typedef float WIDE(floats) __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));

/* One pass over interleaved samples, starting in the steady state of the first. */
TARGET static void WIDE(iir_pass)(float *first, ptrdiff_t step, ptrdiff_t count,
                                  const double *sos, int sections) {
    WIDE(doubles) z1[IIR_MAX_SECTIONS][VECTORS], z2[IIR_MAX_SECTIONS][VECTORS];
    for (int v = 0; v < VECTORS; v++) {
        WIDE(doubles) x = __builtin_convertvector(((WIDE(floats) *)first)[v], WIDE(doubles));
        for (int s = 0; s < sections; s++) {
            const double *c = sos + 6 * s;
            WIDE(doubles) y = x * ((c[0] + c[1] + c[2]) / (1 + c[4] + c[5]));
            z1[s][v] = y - c[0] * x;
            z2[s][v] = c[2] * x - c[5] * y;
            x = y;
        }
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        WIDE(floats) *samples = (WIDE(floats) *)(first + i * step);
        for (int v = 0; v < VECTORS; v++) {
            WIDE(doubles) x = __builtin_convertvector(samples[v], WIDE(doubles));
            for (int s = 0; s < sections; s++) {
                const double *c = sos + 6 * s;
                WIDE(doubles) y = c[0] * x + z1[s][v];
                z1[s][v] = (c[1] * x + z2[s][v]) - c[4] * y;
                /* The offset keeps the state out of slow denormals where the lead is flat. */
                z2[s][v] = (c[2] * x + 1e-30) - c[5] * y;
                x = y;
            }
            samples[v] = __builtin_convertvector(x, WIDE(floats));
        }
    }
}

/* Lane k reads source[k][0 .. count + 2 * margin) and writes target[k][0 .. count). */
TARGET static void WIDE(iir_lanes)(const float **source, float **target, ptrdiff_t count,
                                   ptrdiff_t margin, const double *sos, int sections,
                                   float *work) {
    ptrdiff_t total = count + 2 * margin;
    for (ptrdiff_t i = 0; i < total; i++)
        for (int k = 0; k < IIR_LANES; k++) work[i * IIR_LANES + k] = source[k][i];
    WIDE(iir_pass)(work, IIR_LANES, total, sos, sections);
    WIDE(iir_pass)(work + (total - 1) * IIR_LANES, -IIR_LANES, count + margin, sos, sections);
    for (ptrdiff_t tile = 0; tile < count; tile += IIR_TILE) {
        ptrdiff_t stop = tile + IIR_TILE < count ? tile + IIR_TILE : count;
        for (int k = 0; k < IIR_LANES; k++)
            for (ptrdiff_t i = tile; i < stop; i++)
                target[k][i] = work[(margin + i) * IIR_LANES + k];
    }
}
