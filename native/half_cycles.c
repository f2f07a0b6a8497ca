#include "half_cycles.h"

#include <math.h>

static double nearest_crossing(const struct sync *sync, uint32_t phase, double position)
{
    double crossing = sync->flywheels[phase].crossing, half = sync->period / 2;
    double halves = (position - crossing) / half;
    return crossing + half * (double)(int64_t)(halves + copysign(0.5, halves));
}

bool half_cycles_next(struct half_cycles *half_cycles, const struct sync *sync,
                      const struct history *supply, double horizon, struct pm_half_cycle *value)
{
    if (!half_cycles->started) {
        /* The nearest crossing lies within a quarter cycle, so a whole cycle precedes it. */
        for (uint32_t phase = 0; phase < PM_PHASES; phase++)
            half_cycles->next[phase] = half_cycles->phases >> phase & 1
                                           ? nearest_crossing(sync, phase, 1.26 * sync->period)
                                           : INFINITY;
        half_cycles->started = true;
    }
    uint32_t phase = 0;
    for (uint32_t other = 1; other < PM_PHASES; other++)
        if (half_cycles->next[other] < half_cycles->next[phase])
            phase = other;
    double end = half_cycles->next[phase];
    if (end > horizon)
        return false;

    double start = end > sync->period ? end - sync->period : 0;
    float square = history_mean_square(supply, VOLTAGE_HALF, start, end)[phase];
    *value = (struct pm_half_cycle){end, square > 0 ? sqrtf(square) : 0, phase};
    half_cycles->next[phase] = nearest_crossing(sync, phase, end + sync->period / 2);
    return true;
}
