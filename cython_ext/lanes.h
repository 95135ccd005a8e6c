/* The vectors of one width, for a kernel's body to include. See each_width.h. */
#ifndef LANES
#define LANES (VECTOR_BYTES / 4)
#define WIDEST_LANES 16
#define FLOATS WIDE(lane_floats)
#define INTS WIDE(lane_ints)
#define AT(values) (*(FLOATS *)(values))
#define INLINED TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

#define EACH_LANE_16(f, s) f(0, s), f(1, s), f(2, s), f(3, s)
#define EACH_LANE_32(f, s) EACH_LANE_16(f, s), f(4, s), f(5, s), f(6, s), f(7, s)
#define EACH_LANE_64(f, s) \
    EACH_LANE_32(f, s), f(8, s), f(9, s), f(10, s), f(11, s), f(12, s), f(13, s), f(14, s), f(15, s)
#ifdef __clang__
#define SHUFFLED(a, b, f, s) __builtin_shufflevector(a, b, WIDE(EACH_LANE)(f, s))
#else
#define SHUFFLED(a, b, f, s) __builtin_shuffle(a, b, (INTS){WIDE(EACH_LANE)(f, s)})
#endif
/* Of two vectors in blocks of `size` lanes: the even blocks of both in turn, or the odd ones. */
#define EVEN_LANE(lane, size) ((lane) & (size) ? (lane) - (size) + LANES : (lane))
#define ODD_LANE(lane, size) ((lane) & (size) ? (lane) + LANES : ((lane) + (size)) % LANES)
#define EVEN_BLOCKS(a, b, size) SHUFFLED(a, b, EVEN_LANE, size)
#define ODD_BLOCKS(a, b, size) SHUFFLED(a, b, ODD_LANE, size)

#if defined(__x86_64__)
#include <immintrin.h>
#define X86_16(name) _mm_##name
#define X86_32(name) _mm256_##name
#define X86_64(name) _mm512_##name
#endif
#endif

typedef float FLOATS __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef int INTS __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

INLINED FLOATS WIDE(all)(float value) { return value - (FLOATS){0}; }

/* Both touch only the first `count` values, or LANES of them if there are more. */
INLINED FLOATS WIDE(load)(const float *values, ptrdiff_t count) {
    if (count >= LANES) return AT(values);
#if VECTOR_BYTES == 64
    return _mm512_maskz_loadu_ps((1u << count) - 1, values);
#elif VECTOR_BYTES == 32
    return _mm256_maskload_ps(values, (__m256i)((INTS){0, 1, 2, 3, 4, 5, 6, 7} < (int)count));
#else
    return (FLOATS){count > 0 ? values[0] : 0, count > 1 ? values[1] : 0, count > 2 ? values[2] : 0};
#endif
}

INLINED void WIDE(store)(float *target, FLOATS values, ptrdiff_t count) {
    if (count >= LANES) AT(target) = values;
#if VECTOR_BYTES == 64
    else _mm512_mask_storeu_ps(target, (1u << count) - 1, values);
#elif VECTOR_BYTES == 32
    else _mm256_maskstore_ps(target, (__m256i)((INTS){0, 1, 2, 3, 4, 5, 6, 7} < (int)count), values);
#else
    else for (int k = 0; k < 3; k++) if (k < count) target[k] = values[k];
#endif
}

INLINED FLOATS WIDE(size)(FLOATS values) { return (FLOATS)((INTS)values & 0x7fffffff); }

INLINED FLOATS WIDE(root)(FLOATS values) {
#if defined(__x86_64__)
    return WIDE(X86)(sqrt_ps)(values);
#else
    for (int k = 0; k < LANES; k++) values[k] = __builtin_sqrtf(values[k]);
    return values;
#endif
}

/* a < b ? yes : no */
INLINED FLOATS WIDE(if_less)(FLOATS a, FLOATS b, FLOATS yes, FLOATS no) {
#if VECTOR_BYTES == 64
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), no, yes);
#else
    return (FLOATS)(((INTS)yes & (a < b)) | ((INTS)no & ~(a < b)));
#endif
}

/* Both give `b` if either is NaN. */
#if defined(__x86_64__)
INLINED FLOATS WIDE(lesser)(FLOATS a, FLOATS b) { return WIDE(X86)(min_ps)(a, b); }
INLINED FLOATS WIDE(greater)(FLOATS a, FLOATS b) { return WIDE(X86)(max_ps)(a, b); }
#else
INLINED FLOATS WIDE(lesser)(FLOATS a, FLOATS b) { return WIDE(if_less)(a, b, a, b); }
INLINED FLOATS WIDE(greater)(FLOATS a, FLOATS b) { return WIDE(if_less)(b, a, a, b); }
#endif

/* Bit k is set if a > b in lane k. */
INLINED unsigned WIDE(where_greater)(FLOATS a, FLOATS b) {
#if VECTOR_BYTES == 64
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ);
#elif defined(__x86_64__)
    return WIDE(X86)(movemask_ps)((FLOATS)(a > b));
#else
    INTS bits = (a > b) & (INTS){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
#endif
}

INLINED void WIDE(transpose)(FLOATS rows[LANES]) {
#define SWAP_BLOCKS(size) \
    UNROLLED for (int k = 0; k < LANES; k++) \
        if (size < LANES && !(k & size)) { \
            FLOATS a = rows[k], b = rows[(k + size) % LANES]; \
            rows[k] = EVEN_BLOCKS(a, b, size), rows[(k + size) % LANES] = ODD_BLOCKS(a, b, size); \
        }
    SWAP_BLOCKS(8) SWAP_BLOCKS(4) SWAP_BLOCKS(2) SWAP_BLOCKS(1)
#undef SWAP_BLOCKS
}

/* WIDEST_LANES sums as one vector, folded in half as `row_sums` goes on to fold them. */
INLINED FLOATS WIDE(folded)(FLOATS parts[WIDEST_LANES / LANES]) {
    UNROLLED for (int half = WIDEST_LANES / LANES / 2; half; half /= 2)
        UNROLLED for (int v = 0; v < half; v++) parts[v] += parts[v + half];
    return parts[0];
}

/* Lane k gets the sum of rows[k], which is folded in half again and again. The rows are used up. */
INLINED FLOATS WIDE(row_sums)(FLOATS rows[LANES]) {
#define FOLD(size) \
    UNROLLED for (int k = 0; k < size; k++) \
        if (size < LANES) { \
            FLOATS a = rows[k % LANES], b = rows[(k + size) % LANES]; \
            rows[k % LANES] = EVEN_BLOCKS(a, b, size) + ODD_BLOCKS(a, b, size); \
        }
    FOLD(8) FOLD(4) FOLD(2) FOLD(1)
#undef FOLD
    return rows[0];
}
