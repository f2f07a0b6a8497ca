/* Band-limited resampling with a Kaiser-Bessel kernel, as in a non-uniform FFT.
 *
 * The kernel is not flat, it only rejects images. Its droop is known and divided out of the
 * spectrum, so eight taps do what a flat filter needs more than twenty for. */
#ifndef RESAMPLE_H
#define RESAMPLE_H

#include "lanes.h"

enum { RESAMPLE_TAPS = 8, RESAMPLE_PHASE_BITS = 8 };
/* Scans needed before the first position and after the last. */
enum { RESAMPLE_BEFORE = RESAMPLE_TAPS / 2 - 1, RESAMPLE_AFTER = RESAMPLE_TAPS / 2 };

/* Images are gone from this share of the sample rate on. */
#define RESAMPLE_STOPBAND 0.67

struct resampler {
    struct resampler_phase {
        lanes weights, slope; /* one lane per tap: at the phase's middle, and per 2^-32 of it */
    } phases[1 << RESAMPLE_PHASE_BITS];
};

void resampler_init(struct resampler *resampler);
/* The kernel's gain at a frequency, given as a share of the sample rate. */
double resampler_gain(double frequency);

#endif
