/* Aligned memory. Windows has no aligned_alloc, and its own kind must not go to free. */
#ifndef ALIGNED_H
#define ALIGNED_H

#include <stdlib.h>

#ifdef _WIN32
#include <malloc.h>
#define aligned_alloc(alignment, size) _aligned_malloc(size, alignment)
#define aligned_release _aligned_free
#else
#define aligned_release free
#endif

#endif
