/* The loops of likeness.pyx, with a beat in each lane. `left` counts the beats from the first lane
 * to the end of the row. */
#include "lanes.h"

#ifndef EACH_VECTOR
/* One lead's waves: tick t of beat b is first[t * stride + b]. */
typedef struct {
    const float *first;
    ptrdiff_t stride;
} rows;
/* Whole vectors get code of their own, which tests for no end. */
#define EACH_VECTOR(beat, left, count, ...) \
    { \
        ptrdiff_t beat = 0; \
        for (const ptrdiff_t left = LANES; beat + LANES <= (count); beat += LANES) __VA_ARGS__ \
        const ptrdiff_t left = (count) - beat; \
        if (left) __VA_ARGS__ \
    }
#define TICK(waves, tick) WIDE(load)((waves).first + (tick) * (waves).stride + beat, left)
#define AT_ONCE 4
#endif

INLINED unsigned WIDE(lanes_of)(INTS mask) {
    return WIDE(where_greater)((FLOATS)((INTS)WIDE(all)(1) & mask), WIDE(all)(0));
}

TARGET static void WIDE(dot_rows)(rows x, rows y, ptrdiff_t ticks, ptrdiff_t count, float *out) {
    EACH_VECTOR(beat, left, count, {
        FLOATS sum = {0};
        for (ptrdiff_t t = 0; t < ticks; t++) sum += TICK(x, t) * TICK(y, t);
        WIDE(store)(out + beat, sum, left);
    })
}

/* Neighbouring beats mostly share their column, so each column among them takes one turn. */
TARGET static void WIDE(dot_columns)(rows x, rows table, const int *columns, ptrdiff_t ticks,
                                     ptrdiff_t count, float *out) {
    EACH_VECTOR(beat, left, count, {
        INTS wanted = (INTS)WIDE(load)((const float *)(columns + beat), left), found = {0};
        for (unsigned waiting = (1u << left) - 1; waiting;) {
            int column = columns[beat + __builtin_ctz(waiting)];
            FLOATS sum = {0};
            for (ptrdiff_t t = 0; t < ticks; t++) sum += TICK(x, t) * table.first[t * table.stride + column];
            found |= (INTS)sum & (wanted == column);
            waiting &= ~WIDE(lanes_of)(wanted == column);
        }
        WIDE(store)(out + beat, (FLOATS)found, left);
    })
}

/* Sets sums[0 .. AT_ONCE) to the products of `terms` vectors with as many rows of factors, from
 * row `first` on. The last of `count` rows stands in for any beyond it. */
INLINED void WIDE(weigh)(const FLOATS *values, const float *factors, ptrdiff_t terms,
                         ptrdiff_t first, ptrdiff_t count, FLOATS *sums) {
    const float *row[AT_ONCE];
    UNROLLED for (int k = 0; k < AT_ONCE; k++) {
        row[k] = factors + (first + k < count ? first + k : count - 1) * terms;
        sums[k] = WIDE(all)(0);
    }
    for (ptrdiff_t t = 0; t < terms; t++)
        UNROLLED for (int k = 0; k < AT_ONCE; k++) sums[k] += row[k][t] * values[t];
}

/* `templates` has shape (kinds, leads * ticks), and `energies` (kinds, leads). */
TARGET static void WIDE(correlate)(rows waves, ptrdiff_t across, rows weights, ptrdiff_t leads,
                                   ptrdiff_t ticks, ptrdiff_t count, const float *templates,
                                   const float *energies, ptrdiff_t kinds, float *room, float *out) {
    FLOATS *weight = (FLOATS *)room, *weighted = weight + leads;
    EACH_VECTOR(beat, left, count, {
        FLOATS own = {0}, shared[AT_ONCE], theirs[AT_ONCE];
        for (ptrdiff_t lead = 0; lead < leads; lead++) {
            FLOATS energy = {0}, share = weight[lead] = TICK(weights, lead);
            for (ptrdiff_t t = 0; t < ticks; t++) {
                FLOATS value = WIDE(load)(waves.first + lead * across + t * waves.stride + beat, left);
                weighted[lead * ticks + t] = share * value;
                energy += value * value;
            }
            own += share * energy;
        }
        for (ptrdiff_t kind = 0; kind < kinds; kind += AT_ONCE) {
            WIDE(weigh)(weighted, templates, leads * ticks, kind, kinds, shared);
            WIDE(weigh)(weight, energies, leads, kind, kinds, theirs);
            for (int k = 0; k < AT_ONCE && kind + k < kinds; k++)
                WIDE(store)(out + (kind + k) * count + beat,
                            shared[k] / WIDE(root)(own * theirs[k] + 1e-20f), left);
        }
    })
}

/* Here a beat is a row of `cuts`, with at least WIDEST_LANES ticks. */
TARGET static void WIDE(project_rows)(rows cuts, ptrdiff_t ticks, ptrdiff_t count,
                                      const float *operator, ptrdiff_t outputs, const float *scales,
                                      float *room, float *out) {
    FLOATS *values = (FLOATS *)room, tile[LANES], sums[AT_ONCE];
    EACH_VECTOR(beat, left, count, {
        for (ptrdiff_t t = 0; t < ticks; t += LANES) {
            if (t > ticks - LANES) t = ticks - LANES;
            UNROLLED for (int k = 0; k < LANES; k++)
                tile[k] = AT(cuts.first + (beat + (k < left ? k : 0)) * cuts.stride + t);
            WIDE(transpose)(tile);
            UNROLLED for (int k = 0; k < LANES; k++) values[t + k] = tile[k];
        }
        FLOATS gain = 1 / WIDE(load)(scales + beat, left);
        for (ptrdiff_t row = 0; row < outputs; row += AT_ONCE) {
            WIDE(weigh)(values, operator, ticks, row, outputs, sums);
            for (int k = 0; k < AT_ONCE && row + k < outputs; k++)
                WIDE(store)(out + (row + k) * count + beat, sums[k] * gain, left);
        }
    })
}

/* A sum over each run of WIDEST_LANES beats, which is folded in halves at every width. */
TARGET static void WIDE(sum_runs)(const float *x, const float *weights, ptrdiff_t count, float *out) {
    enum { VECTORS = WIDEST_LANES / LANES };
    for (ptrdiff_t run = 0; run * WIDEST_LANES < count; run += LANES) {
        FLOATS runs[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) {
            FLOATS parts[VECTORS] = {0};
            UNROLLED for (int v = 0; v < VECTORS; v++) {
                ptrdiff_t beat = (run + k) * WIDEST_LANES + v * LANES;
                if (beat < count)
                    parts[v] = WIDE(load)(x + beat, count - beat) * WIDE(load)(weights + beat, count - beat);
            }
            runs[k] = WIDE(folded)(parts);
        }
        WIDE(store)(out + run, WIDE(row_sums)(runs), (count - 1) / WIDEST_LANES + 1 - run);
    }
}

/* Adds each beat, times its weight, to its group's rows of `sums`: one of WIDEST_LANES for each
 * tick. A beat keeps its lane among those at every width. */
TARGET static void WIDE(add_to_groups)(rows x, const float *weights, const int *groups,
                                       ptrdiff_t ticks, ptrdiff_t count, float *sums) {
    EACH_VECTOR(beat, left, count, {
        INTS own = (INTS)WIDE(load)((const float *)(groups + beat), left);
        INTS weight = (INTS)WIDE(load)(weights + beat, left);
        for (unsigned waiting = (1u << left) - 1; waiting;) {
            int group = groups[beat + __builtin_ctz(waiting)];
            float *sum = sums + group * ticks * WIDEST_LANES + beat % WIDEST_LANES;
            FLOATS share = (FLOATS)(weight & (own == group));
            for (ptrdiff_t t = 0; t < ticks; t++) AT(sum + t * WIDEST_LANES) += share * TICK(x, t);
            waiting &= ~WIDE(lanes_of)(own == group);
        }
    })
}
