/* The straight line between sample positions and UTC. */
#ifndef TIMEBASE_H
#define TIMEBASE_H

#include <math.h>
#include <stdint.h>

struct timebase {
    double anchor_position;
    int64_t anchor_us;
    double sample_rate;
};

static inline int64_t timebase_us(const struct timebase *timebase, double position)
{
    double scans = position - timebase->anchor_position;
    return timebase->anchor_us + llround(scans / timebase->sample_rate * 1e6);
}

static inline double timebase_position(const struct timebase *timebase, int64_t time_us)
{
    double elapsed_us = (double)(time_us - timebase->anchor_us);
    return timebase->anchor_position + elapsed_us * timebase->sample_rate * 1e-6;
}

/* The first multiple of a period that is later than a time. */
static inline int64_t next_tick_us(int64_t time_us, int64_t period_us)
{
    return time_us - (time_us % period_us + period_us) % period_us + period_us;
}

#endif
