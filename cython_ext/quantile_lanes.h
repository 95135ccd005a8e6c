/* A sorted window in each lane. */
#include "lanes.h"

/* Replaces one value in each of WIDEST_LANES windows and keeps their order, without a branch.
 * Row k of `ordered` holds rank k, and row `size` infinity, for which NaN stands too. */
TARGET static void WIDE(exchange)(float *ordered, ptrdiff_t size, const float *olds,
                                  const float *news) {
    for (int lane = 0; lane < WIDEST_LANES; lane += LANES) {
        const FLOATS top = WIDE(all)(__builtin_inff());
        const FLOATS old = WIDE(lesser)(AT(olds + lane), top), new = WIDE(lesser)(AT(news + lane), top);
        FLOATS below = -top, own = AT(ordered + lane);
        for (float *at = ordered + lane; at < ordered + size * WIDEST_LANES; at += WIDEST_LANES) {
            FLOATS above = AT(at + WIDEST_LANES), kept = WIDE(if_less)(own, old, own, above);
            AT(at) = WIDE(greater)(below, WIDE(lesser)(kept, new));
            below = kept, own = above;
        }
    }
}
