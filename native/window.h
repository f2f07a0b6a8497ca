/* Everything that is measured over one 10/12-cycle window. */
#ifndef WINDOW_H
#define WINDOW_H

#include "spectrum.h"
#include "sums.h"

struct window {
    /* Its start, duration, flags and highest order are in here, with all that aggregates. */
    struct sums sums;
    /* Each order's centre bin: an RMS phasor referred to the first voltage's fundamental, valid up
     * to sums.orders. Slots that follow from the others (the Aron circuit's) are filled too. */
    complex_lanes lines[PM_ORDERS];
    /* That fundamental's phase at the window's start, in radians. A window starts where the last
     * one ended, except at a 10-min tick and after a gap. */
    double reference_rad;
};

/* What a window is computed from. */
struct analyser {
    const struct inputs *inputs;
    const struct history *history;
    struct spectrum spectrum;
    uint32_t spectral_rms; /* slots whose samples are not yet the true signal */
    bool phase_to_phase;
    float declared_v;
    double signalling_hz;
};

bool analyser_init(struct analyser *analyser, struct arena *arena, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history);
/* Fills all but the times and the energy; of the flags, only what the spectrum itself shows. */
void analyser_measure(struct analyser *analyser, double start, double end, double duration_s,
                      bool locked, struct window *window);

#endif
