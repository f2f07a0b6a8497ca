/* Appends to a call's results. The lists are longer than one stride can fill. */
#ifndef RESULTS_H
#define RESULTS_H

#include <assert.h>

#include "pocmeter.h"

static inline void results_clear(struct pm_results *results)
{
    results->any = false;
    results->aggregate_count = results->event_count = results->frequency_count = 0;
}

static inline struct pm_aggregate *results_add_aggregate(struct pm_results *results,
                                                         enum pm_interval interval)
{
    assert(results->aggregate_count < PM_MAX_AGGREGATES);
    results->any = true;
    results->aggregates[results->aggregate_count].interval = interval;
    return &results->aggregates[results->aggregate_count++];
}

static inline void results_add_event(struct pm_results *results, const struct pm_event *event,
                                     enum pm_event_stage stage)
{
    assert(results->event_count < PM_MAX_EVENTS);
    results->any = true;
    results->events[results->event_count] = *event;
    results->events[results->event_count++].stage = stage;
}

static inline void results_add_frequency(struct pm_results *results, struct pm_frequency frequency)
{
    assert(results->frequency_count < PM_MAX_FREQUENCIES);
    results->any = true;
    results->frequencies[results->frequency_count++] = frequency;
}

#endif
