/* For a body of each_width.h whose sums run in 16 lanes at every vector width, which makes all
 * widths round alike. The lanes are an array of RUNS vectors. */
#ifndef LANES
#include "dots.h"

#define LANES 16
#define PER_RUN (VECTOR_BYTES / 4)
#define RUNS (LANES / PER_RUN)
#define RUN(values) (*(WIDE(run) *)(values))
static const int COUNTING[LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#endif

typedef float WIDE(run) __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef int WIDE(places) __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

/* The sixteen lanes, added up to four. */
TARGET static inline four_floats WIDE(folded)(const WIDE(run) *runs) {
#define LANE(n) runs[(n) / PER_RUN][(n) % PER_RUN]
#define QUARTER(n) (four_floats){LANE(n), LANE(n + 1), LANE(n + 2), LANE(n + 3)}
    return (QUARTER(0) + QUARTER(8)) + (QUARTER(4) + QUARTER(12));
#undef QUARTER
#undef LANE
}
