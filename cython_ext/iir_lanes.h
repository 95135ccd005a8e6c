/* Forward-backward second-order sections, with one piece of one lead in each lane.
 *
 * A 0.5 Hz pole at 1000 Hz lies too near the unit circle for the usual coefficients in float. So a
 * section is two running sums in a loop, whose coefficients are the pole's small distances from 1. */
#include "lanes.h"

#ifndef IIR_MAX_SECTIONS
#define IIR_MAX_SECTIONS 16
#define IIR_MAX_VECTORS 2
#define ANY_SECTIONS (-1)
#if defined(__x86_64__)
/* On a flat lead the sums decay to denormals, which are slow on x86. */
#define WITHOUT_DENORMALS(work) \
    { unsigned mode = _mm_getcsr(); _mm_setcsr(mode | 0x8040); work; _mm_setcsr(mode); }
#else
#define WITHOUT_DENORMALS(work) work
#endif

static int count_highs(const double *sos, int sections) {
    int highs = 0;
    for (int s = 0; s < sections; s++) {
        const double *b = sos + 6 * s;
        if (b[0] != b[2]) return ANY_SECTIONS;
        highs += highs == s && b[0] + b[1] + b[2] == 0;
    }
    return highs;
}
#endif

/* One pass. It filters the samples' change from the first one, so that neither a step nor the
 * rounding of a large offset enters. */
typedef struct {
    FLOATS taps[IIR_MAX_SECTIONS][5], level[IIR_MAX_VECTORS], passed_level[IIR_MAX_VECTORS];
    FLOATS once[IIR_MAX_SECTIONS][IIR_MAX_VECTORS], twice[IIR_MAX_SECTIONS][IIR_MAX_VECTORS];
    FLOATS waiting[IIR_MAX_SECTIONS][IIR_MAX_VECTORS];
} WIDE(pass);

INLINED void WIDE(begin)(WIDE(pass) *pass, const FLOATS *first, const double *sos, int sections,
                         int vectors) {
    double level_gain = 1;
    UNROLLED for (int s = 0; s < sections; s++) {
        const double *b = sos + 6 * s, *a = b + 3;
        double exact[5] = {1 - a[2], 1 + a[1] + a[2], b[0], b[0] - b[2], b[0] + b[1] + b[2]};
        for (int k = 0; k < 5; k++) pass->taps[s][k] = WIDE(all)(exact[k]);
        for (int v = 0; v < vectors; v++)
            pass->once[s][v] = pass->twice[s][v] = pass->waiting[s][v] = WIDE(all)(0);
        level_gain *= exact[4] / exact[1];
    }
    for (int v = 0; v < vectors; v++)
        pass->level[v] = first[v], pass->passed_level[v] = (float)level_gain * first[v];
}

/* Unless `highs` is ANY_SECTIONS, all sections are symmetric, and the first `highs` stop 0 Hz.
 * Their taps that are 0 are left out, and each is one sample behind the one before it, so that none
 * waits for another. The result then comes sections - 1 samples late. */
INLINED void WIDE(advance)(WIDE(pass) *pass, FLOATS *samples, int sections, int highs, int vectors) {
    UNROLLED for (int v = 0; v < vectors; v++) {
        pass->waiting[0][v] = samples[v] - pass->level[v];
        UNROLLED for (int k = 0; k < sections; k++) {
            const int s = highs == ANY_SECTIONS ? k : sections - 1 - k;
            const FLOATS *tap = pass->taps[s], once = pass->once[s][v], twice = pass->twice[s][v];
            FLOATS change = (pass->waiting[s][v] - tap[0] * once) - tap[1] * twice;
            FLOATS x = tap[2] * change;
            if (highs == ANY_SECTIONS) x += tap[3] * once + tap[4] * twice;
            else if (s >= highs) x += tap[4] * twice;
            pass->once[s][v] = once + change;
            pass->twice[s][v] = twice + (once + change);
            if (s < sections - 1) pass->waiting[s + 1][v] = x;
            else samples[v] = x + pass->passed_level[v];
        }
    }
}

/* Both copy LANES samples of each piece, from `at` on: into rows of `vectors` vectors, or back. */
INLINED void WIDE(interleave)(const float **pieces, ptrdiff_t at, FLOATS *mixed, int vectors) {
    for (int v = 0; v < vectors; v++) {
        FLOATS tile[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) tile[k] = AT(pieces[v * LANES + k] + at);
        WIDE(transpose)(tile);
        UNROLLED for (int k = 0; k < LANES; k++) mixed[k * vectors + v] = tile[k];
    }
}

INLINED void WIDE(separate)(const FLOATS *mixed, float **pieces, ptrdiff_t at, int vectors) {
    for (int v = 0; v < vectors; v++) {
        FLOATS tile[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) tile[k] = mixed[k * vectors + v];
        WIDE(transpose)(tile);
        UNROLLED for (int k = 0; k < LANES; k++) AT(pieces[v * LANES + k] + at) = tile[k];
    }
}

/* The copying goes along with the filter, which mostly waits for its own last result. */
INLINED void WIDE(both_ways)(const float **source, float **target, ptrdiff_t count, ptrdiff_t margin,
                             const double *sos, FLOATS *work, int sections, int highs, int vectors) {
    WIDE(pass) pass = {0};
    ptrdiff_t total = count + 2 * margin, i = 0;
    WIDE(interleave)(source, 0, work, vectors);
    WIDE(begin)(&pass, work, sos, sections, vectors);
    for (ptrdiff_t next = LANES; next < total; next += LANES) {
        ptrdiff_t at = next < total - LANES ? next : total - LANES;
        WIDE(interleave)(source, at, work + at * vectors, vectors);
        for (; i < at; i++) WIDE(advance)(&pass, work + i * vectors, sections, highs, vectors);
    }
    /* The delay needs room beyond the end. The pass backwards undoes it. */
    const int delay = highs == ANY_SECTIONS ? 0 : sections - 1;
    for (int k = 0; k < delay * vectors; k++) work[total * vectors + k] = WIDE(all)(0);
    for (; i < total + delay; i++) WIDE(advance)(&pass, work + i * vectors, sections, highs, vectors);
    WIDE(begin)(&pass, work + --i * vectors, sos, sections, vectors);
    for (ptrdiff_t next = count - LANES; next > -LANES; next -= LANES) {
        ptrdiff_t at = next > 0 ? next : 0;
        for (; i >= margin + at; i--) WIDE(advance)(&pass, work + i * vectors, sections, highs, vectors);
        WIDE(separate)(work + (margin + at) * vectors, target, at, vectors);
    }
}

/* Piece k reads source[k][0 .. count + 2 * margin) and writes target[k][0 .. count).
 * `count` is at least WIDEST_LANES, and `pieces` a multiple of it. The default filters get loops of
 * their own, whose sums stay in registers. Short ones wait less if they take two vectors at once. */
TARGET __attribute__((noinline)) static void WIDE(filter_groups)(
    const float **source, float **target, ptrdiff_t pieces, ptrdiff_t count, ptrdiff_t margin,
    const double *sos, int sections, float *work) {
#define GROUP(sections, highs, vectors) \
    (WIDE(both_ways)(source + k, target + k, count, margin, sos, (FLOATS *)work, sections, highs, vectors), \
     k += vectors * LANES)
#define SHORT(sections, highs) (pieces - k >= 2 * LANES ? GROUP(sections, highs, 2) : GROUP(sections, highs, 1))
    int highs = count_highs(sos, sections);
    for (ptrdiff_t k = 0; k < pieces;) {
#define IS(count, high_passes) (sections == count && highs == high_passes)
        if (IS(1, 0)) SHORT(1, 0);
        else if (IS(1, 1)) SHORT(1, 1);
        else if (IS(2, 0)) SHORT(2, 0);
        else if (IS(2, 1)) SHORT(2, 1);
        else if (IS(3, 1)) GROUP(3, 1, 1);
        else if (IS(6, 3)) GROUP(6, 3, 1);
        else if (IS(4, 2)) GROUP(4, 2, 1);
        else GROUP(sections, ANY_SECTIONS, 1);
#undef IS
    }
#undef SHORT
#undef GROUP
}

TARGET static void WIDE(filter_pieces)(const float **source, float **target, ptrdiff_t pieces,
                                       ptrdiff_t count, ptrdiff_t margin, const double *sos,
                                       int sections, float *work) {
    WITHOUT_DENORMALS(
        WIDE(filter_groups)(source, target, pieces, count, margin, sos, sections, work));
}
