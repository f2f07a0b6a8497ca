/* `lanes` holds one float per channel. All samples and spectra are stored in this unit. */
#ifndef LANES_H
#define LANES_H

#include "pocmeter.h"

#define PI 3.14159265358979323846

typedef float quad __attribute__((vector_size(16), may_alias));

enum { VOLTAGE_HALF, CURRENT_HALF };

typedef union {
    _Alignas(32) float slot[PM_SLOTS];
    quad half[2];
} lanes;

typedef struct {
    lanes re, im;
} complex_lanes;

#endif
