/* For a sum that runs in WIDEST_LANES lanes at every vector width, so that all round alike.
 * The lanes are an array of RUNS vectors. */
#include "lanes.h"

#ifndef RUNS
#include "dots.h"

#define RUNS (WIDEST_LANES / LANES)
static const int COUNTING[WIDEST_LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#endif

/* The sixteen lanes, added up to four. */
INLINED four_floats WIDE(quartered)(const FLOATS *runs) {
#define LANE(n) runs[(n) / LANES][(n) % LANES]
#define QUARTER(n) (four_floats){LANE(n), LANE(n + 1), LANE(n + 2), LANE(n + 3)}
    return (QUARTER(0) + QUARTER(8)) + (QUARTER(4) + QUARTER(12));
#undef QUARTER
#undef LANE
}
