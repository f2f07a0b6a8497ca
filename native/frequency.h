/* The 10-s frequency: the whole cycles within each clock interval over their duration. */
#ifndef FREQUENCY_H
#define FREQUENCY_H

#include "sync.h"
#include "timebase.h"

struct frequency {
    int64_t next_mark;
    int64_t end_us;
    bool whole; /* the measurement was running when the interval began */
    double cycles, scans;
    uint32_t flags;
};

void frequency_restart(struct frequency *frequency, int64_t start_us);
/* Counts the cycles that end by `horizon`, up to which all flags must be known. */
void frequency_advance(struct frequency *frequency, const struct sync *sync,
                       const struct history *history, const struct timebase *timebase,
                       double horizon, struct pm_results *results);

#endif
