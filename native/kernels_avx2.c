#include "kernels.h"

#ifdef __x86_64__
#define KERNELS_AVX2
#include "kernel_set.h"

const struct kernels kernels_avx2 = KERNEL_SET("avx2");
#endif
