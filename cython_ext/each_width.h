/* Compiles a kernel's body once per vector width, without any -march flag.
 *
 * Define KERNEL_BODY as the body's quoted file name, then include this file. The body sees:
 *   VECTOR_BYTES   16, 32 or 64
 *   WIDE(name)     name_16, name_32 or name_64: for each function and type that it defines
 *   TARGET         the attribute that each function needs
 * Call it with AT_WIDTH(vector_bytes, name)(arguments). ecgrisk/simd.py chooses the width.
 * The 16-byte body is the portable one: SSE2, NEON or plain scalars, as the compiler sees fit.
 */
#ifndef WIDE
#define PASTE_EXPANDED(name, bytes) name##_##bytes
#define PASTE(name, bytes) PASTE_EXPANDED(name, bytes)
#define WIDE(name) PASTE(name, VECTOR_BYTES)
#if defined(__x86_64__)
#define AT_WIDTH(bytes, name) ((bytes) == 64 ? name##_64 : (bytes) == 32 ? name##_32 : name##_16)
#else
#define AT_WIDTH(bytes, name) name##_16
#endif
#endif

#define VECTOR_BYTES 16
#define TARGET
#include KERNEL_BODY
#undef VECTOR_BYTES
#undef TARGET

#if defined(__x86_64__)
#define VECTOR_BYTES 32
#define TARGET __attribute__((target("avx2")))
#include KERNEL_BODY
#undef VECTOR_BYTES
#undef TARGET

#define VECTOR_BYTES 64
#define TARGET __attribute__((target("avx512f")))
#include KERNEL_BODY
#undef VECTOR_BYTES
#undef TARGET
#endif

#undef KERNEL_BODY
