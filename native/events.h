/* Dips, swells and interruptions, by the polyphase rules of IEC 61000-4-30. */
#ifndef EVENTS_H
#define EVENTS_H

#include "pocmeter.h"

enum { EVENT_DETECTORS = PM_EVENT_RVC };

struct detector {
    bool active;
    uint32_t beyond;     /* phases past the threshold */
    uint32_t unrestored; /* phases not yet back by the hysteresis */
    struct pm_event event;
};

struct events {
    struct pm_thresholds thresholds;
    uint32_t phases, seen;
    float declared_v;
    double reference_v[PM_PHASES], reference_step;
    struct detector detectors[EVENT_DETECTORS];
};

void events_init(struct events *events, const struct pm_config *config, uint32_t phases,
                 float declared_v);
/* Returns the flags of the events that are under way. */
uint32_t events_add(struct events *events, const struct pm_half_cycle *value,
                    struct pm_results *results);
/* The signal ends or has a hole: what is under way ends, incomplete. */
void events_break(struct events *events, double position, struct pm_results *results);

#endif
