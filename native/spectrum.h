/* The DFT of one window, corrected for the resampler, the sensors and the skew. Each bin is an RMS
 * phasor in the sine convention, with t = 0 at the window's start. */
#ifndef SPECTRUM_H
#define SPECTRUM_H

#include "fft.h"
#include "inputs.h"
#include "resample.h"

#define FIRST_BAND_EDGE_HZ 2002.5 /* half a bin below the first band's lowest bin */
#define BAND_WIDTH_HZ 200.0

struct spectrum {
    int cycles; /* per window */
    double sample_rate;
    struct resampler resampler;
    /* The short one serves windows up to `short_scans` long, which is nearly all of them. */
    struct fft short_fft, long_fft;
    double short_scans;
    complex_lanes *work;

    complex_lanes *gains; /* on an even grid of frequencies */
    lanes *power_gains;   /* their squared sizes */
    double gain_steps;    /* of that grid per sample rate */
    float *droops;        /* on that grid, the resampler's gain less one */
    lanes jump;           /* how much higher the window ends than it starts */
    lanes dc_gain;
    uint32_t differentiated;
    double nominal_period;
    double highest_signal; /* the signalling carrier, as a share of the sample rate */

    /* The results. Bins below `phasor_count` are phasors; up to `count` there are powers. */
    complex_lanes *bins;
    lanes *powers;
    size_t phasor_count, count;
    int orders; /* the highest that the rate carries */
    int bands;  /* how many of them it carries */
};

bool spectrum_init(struct spectrum *spectrum, struct arena *arena, const struct pm_config *config,
                   const struct inputs *inputs);
/* Resamples and transforms, and returns the plan that it used. */
const struct fft *spectrum_transform(struct spectrum *spectrum, const struct history *history,
                                     double start, double scans);
void spectrum_compute(struct spectrum *spectrum, const struct history *history,
                      const struct inputs *inputs, double start, double scans);

#endif
