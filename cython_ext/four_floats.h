/* The vector that every processor has: SSE2, NEON or plain scalars, as the compiler sees fit. */
typedef float four_floats __attribute__((vector_size(16), aligned(4), may_alias));
#define FOUR(values) (*(const four_floats *)(values))
