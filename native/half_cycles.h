/* Urms(1/2): each voltage's RMS over one cycle, renewed at each of its own zero crossings. */
#ifndef HALF_CYCLES_H
#define HALF_CYCLES_H

#include "sync.h"

struct half_cycles {
    uint32_t phases;
    bool started;
    double next[PM_PHASES]; /* where each voltage's next cycle ends */
};

/* The next value, in order of time, if its cycle ends by `horizon`. */
bool half_cycles_next(struct half_cycles *half_cycles, const struct sync *sync,
                      const struct history *supply, double horizon, struct pm_half_cycle *value);

#endif
