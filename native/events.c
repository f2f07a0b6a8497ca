#include "events.h"

#include <math.h>

#include "results.h"

#define SLIDING_REFERENCE_S 60.0

void events_init(struct events *events, const struct pm_config *config, uint32_t phases,
                 float declared_v)
{
    events->thresholds = config->thresholds;
    events->phases = phases;
    events->declared_v = declared_v;
    for (int phase = 0; phase < PM_PHASES; phase++)
        events->reference_v[phase] = declared_v;
    if (config->thresholds.sliding_reference)
        events->reference_step = 0.5 / (SLIDING_REFERENCE_S * config->nominal_hz);
}

/* `excess_v` is how far the value lies past the threshold. */
static void note_threshold(struct detector *detector, uint32_t phase, float excess_v,
                           float hysteresis_v)
{
    uint32_t others = ~(1u << phase);
    detector->beyond = (detector->beyond & others) | (uint32_t)(excess_v > 0) << phase;
    detector->unrestored = (detector->unrestored & others) | (uint32_t)(excess_v > -hysteresis_v)
                                                                 << phase;
}

static void update_event(struct events *events, enum pm_event_kind kind, bool at_outset,
                         const struct pm_half_cycle *value, struct pm_results *results)
{
    struct detector *detector = &events->detectors[kind];
    struct pm_event *event = &detector->event;
    /* An interruption needs all phases; a dip or a swell, any. */
    uint32_t affected = detector->active ? detector->unrestored : detector->beyond;
    bool holds = kind == PM_EVENT_INTERRUPTION ? affected == events->phases : affected != 0;
    if (holds && !detector->active) {
        *event = (struct pm_event){.kind = kind,
                                   .complete = !at_outset,
                                   .start_position = value->position,
                                   .level_v = value->rms_v,
                                   .declared_v = events->declared_v,
                                   .change_max_v = NAN,
                                   .change_steady_v = NAN};
        results_add_event(results, event, PM_EVENT_BEGAN);
    }
    if (holds) {
        event->phases |= detector->beyond;
        event->level_v = kind == PM_EVENT_SWELL ? fmaxf(event->level_v, value->rms_v)
                                                : fminf(event->level_v, value->rms_v);
    } else if (detector->active) {
        event->end_position = value->position;
        results_add_event(results, event, PM_EVENT_ENDED);
    }
    detector->active = holds;
}

uint32_t events_add(struct events *events, const struct pm_half_cycle *value,
                    struct pm_results *results)
{
    static const uint32_t flag_of[EVENT_DETECTORS] = {PM_DIP, PM_SWELL, PM_INTERRUPTION};
    const struct pm_thresholds *limits = &events->thresholds;
    struct detector *detectors = events->detectors;
    uint32_t phase = value->phase, flags = 0;
    float rms_v = value->rms_v, reference_v = (float)events->reference_v[phase];
    float hysteresis_v = limits->hysteresis * events->declared_v;
    const float excess_v[EVENT_DETECTORS] = {limits->dip * reference_v - rms_v,
                                             rms_v - limits->swell * reference_v,
                                             limits->interruption * events->declared_v - rms_v};

    bool at_outset = !(events->seen >> phase & 1);
    events->seen |= 1u << phase;
    for (enum pm_event_kind kind = 0; kind < (enum pm_event_kind)EVENT_DETECTORS; kind++) {
        /* Nearly always, no voltage is near the threshold. */
        if (!detectors[kind].unrestored && excess_v[kind] <= -hysteresis_v)
            continue;
        note_threshold(&detectors[kind], phase, excess_v[kind], hysteresis_v);
        if (detectors[kind].active || detectors[kind].beyond)
            update_event(events, kind, at_outset, value, results);
        flags |= detectors[kind].active ? flag_of[kind] : 0;
    }
    if (!flags)
        events->reference_v[phase] += (rms_v - reference_v) * events->reference_step;
    return flags;
}

void events_break(struct events *events, double position, struct pm_results *results)
{
    for (int kind = 0; kind < EVENT_DETECTORS; kind++) {
        struct detector *detector = &events->detectors[kind];
        if (detector->active) {
            detector->event.end_position = position;
            detector->event.complete = false;
            results_add_event(results, &detector->event, PM_EVENT_ENDED);
        }
        *detector = (struct detector){0};
    }
    events->seen = 0;
}
