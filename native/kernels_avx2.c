#include "kernels.h"

#ifdef HAS_AVX2_KERNELS
#define KERNELS_AVX2
#include "kernel_set.h"

const struct kernels kernels_avx2 = KERNEL_SET("avx2");
#endif
