/* The instruction sets that the register kernels are compiled for, and which of them this processor
   has. Any other processor, or compiler, takes the route through BLAS. */

#pragma once

enum { BLAS, AVX2, AVX512 };

static inline int register_bytes(int instructions) { return instructions == AVX512 ? 64 : 32; }

#if defined(__x86_64__) && defined(__GNUC__)

#define HAS_REGISTER_KERNELS
#define FOR_AVX2 __attribute__((target("avx2,fma"), unused)) static
#define FOR_AVX512 __attribute__((target("avx512f"), unused)) static
#define DISPATCH(name, instructions, ...) \
    ((instructions) == AVX512 ? name##_avx512 : name##_avx2)(__VA_ARGS__)

static inline int can_run(int instructions)
{
    if (instructions == AVX512) return __builtin_cpu_supports("avx512f") != 0;
    return instructions == BLAS
        || (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
}

#else

#define DISPATCH(...) ((void)0)
#define can_run(instructions) ((instructions) == BLAS)

#endif
