/* `lanes` holds one float per channel. All samples and spectra are stored in this unit. */
#ifndef LANES_H
#define LANES_H

#include "pocmeter.h"

#define PI 3.14159265358979323846

typedef float quad __attribute__((vector_size(16), may_alias));

/* What comparing two quads gives: all bits set in each lane where it holds. */
typedef int32_t quad_mask __attribute__((vector_size(16)));

enum { VOLTAGE_HALF, CURRENT_HALF };

typedef union {
    _Alignas(32) float slot[PM_SLOTS];
    quad half[2];
} lanes;

typedef struct {
    lanes re, im;
} complex_lanes;

static inline quad choose(quad_mask holds, quad then, quad otherwise)
{
    return (quad)((holds & (quad_mask)then) | (~holds & (quad_mask)otherwise));
}

static inline quad next_phase(quad x)
{
    return __builtin_shuffle(x, (quad_mask){1, 2, 0, 3});
}

static inline quad previous_phase(quad x)
{
    return __builtin_shuffle(x, (quad_mask){2, 0, 1, 3});
}

#endif
