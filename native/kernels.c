#include <stdlib.h>

#include "kernel_set.h"

#if defined(__x86_64__)
static const struct kernels baseline = KERNEL_SET("sse2");
#elif defined(__aarch64__)
static const struct kernels baseline = KERNEL_SET("neon");
#else
static const struct kernels baseline = KERNEL_SET("generic");
#endif

const struct kernels *kernels = &baseline;

#ifdef HAS_AVX2_KERNELS
extern const struct kernels kernels_avx2;

__attribute__((constructor)) static void choose_kernels(void)
{
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        !getenv("POCMETER_BASELINE"))
        kernels = &kernels_avx2;
}
#endif

const char *pm_instruction_set(void)
{
    return kernels->instruction_set;
}
