/* The instruction sets that the register kernels are compiled for, and which of them this processor
   has. Any other processor, or compiler, takes the route through BLAS. */

#pragma once

enum { BLAS, AVX2, AVX512, NEON };

/* NEON has twice as many registers as AVX2, of half the size. It uses them in pairs, so that both
   cut the data into the same shapes. */
static inline int register_bytes(int instructions) { return instructions == AVX512 ? 64 : 32; }

#if defined(__x86_64__) && defined(__GNUC__)

#define HAS_X86_KERNELS
#define FOR_AVX2 __attribute__((target("avx2,fma"), unused)) static
#define FOR_AVX512 __attribute__((target("avx512f"), unused)) static
#define DISPATCH(name, instructions, ...) \
    ((instructions) == AVX512 ? name##_avx512 : name##_avx2)(__VA_ARGS__)
#define IN_REGISTER(value) __asm__ volatile("" : "+v"(value))

static inline int can_run(int instructions)
{
    if (instructions == AVX512) return __builtin_cpu_supports("avx512f") != 0;
    if (instructions == AVX2) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    return instructions == BLAS;
}

#elif defined(__aarch64__) && defined(__GNUC__)

#define HAS_NEON_KERNELS
#define FOR_NEON __attribute__((unused)) static
#define DISPATCH(name, instructions, ...) name##_neon(__VA_ARGS__)
#define IN_REGISTER(value) __asm__ volatile("" : "+w"(value))
#define can_run(instructions) ((instructions) == BLAS || (instructions) == NEON)

#else

#define DISPATCH(...) ((void)0)
#define can_run(instructions) ((instructions) == BLAS)

#endif

/* A loop over registers must be unrolled for its values to stay in them. */
#ifdef __clang__
#define UNROLLED _Pragma("unroll")
#else
#define UNROLLED _Pragma("GCC unroll 8")
#endif
