#include "frequency.h"

#include "results.h"

#define INTERVAL_US INT64_C(10000000)
/* An interval still counts if measuring began this late: the first cycle's mark takes as long. */
#define LATEST_START_US 50000

void frequency_restart(struct frequency *frequency, int64_t start_us)
{
    int64_t end_us = next_tick_us(start_us, INTERVAL_US);
    *frequency = (struct frequency){
        .next_mark = 1,
        .end_us = end_us,
        .whole = start_us - (end_us - INTERVAL_US) <= LATEST_START_US,
    };
}

void frequency_advance(struct frequency *frequency, const struct sync *sync,
                       const struct history *history, const struct timebase *timebase,
                       double horizon, struct pm_results *results)
{
    for (; frequency->next_mark < sync->count; frequency->next_mark++) {
        const struct mark *mark = sync_mark(sync, frequency->next_mark);
        if (mark->position > horizon)
            return;
        double start = sync_mark(sync, frequency->next_mark - 1)->position;
        uint32_t flags = history_flags(history, start, mark->position);
        flags |= mark->locked ? 0 : PM_UNLOCKED;
        frequency->flags |= flags;
        if (mark->position <= timebase_position(timebase, frequency->end_us)) {
            frequency->cycles += mark->locked;
            frequency->scans += mark->locked ? mark->position - start : 0;
            continue;
        }
        /* This cycle crosses the boundary and counts in neither interval. */
        double hz = frequency->cycles > 0
                        ? frequency->cycles / frequency->scans * timebase->sample_rate
                        : NAN;
        if (frequency->whole)
            results_add_frequency(results,
                                  (struct pm_frequency){frequency->end_us, hz, frequency->flags});
        frequency->end_us = next_tick_us(timebase_us(timebase, mark->position), INTERVAL_US);
        frequency->whole = true;
        frequency->cycles = frequency->scans = 0;
        frequency->flags = flags;
    }
}
