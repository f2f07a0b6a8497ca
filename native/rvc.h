/* Rapid voltage changes (IEC 61000-4-30, 5.11). */
#ifndef RVC_H
#define RVC_H

#include "pocmeter.h"

enum { RVC_MOST_VALUES = 120 };

/* One voltage's last second of Urms(1/2). */
struct rvc_phase {
    float values_v[RVC_MOST_VALUES];
    int count, next;
    double sum_v;
    float mean_v, mean_before_v;
    float low_v, high_v; /* enclose the values; tightened only when that could matter */
};

enum rvc_state {
    RVC_WAITING, /* unsteady, but no change: after the start, a dip or a swell */
    RVC_STEADY,
    RVC_CHANGING,
};

struct rvc {
    int length;
    uint32_t phases, unsteady;
    float threshold_v, hysteresis_v, declared_v;
    enum rvc_state state;
    struct rvc_phase per_phase[PM_PHASES];
    struct pm_event event;
};

void rvc_init(struct rvc *rvc, const struct pm_config *config, uint32_t phases, float declared_v);
/* `period` is the cycle's length in scans; `disturbed`, that a dip or swell is under way. */
void rvc_add(struct rvc *rvc, const struct pm_half_cycle *value, double period, bool disturbed,
             struct pm_results *results);
/* Call it when the signal ends or has a gap. */
void rvc_break(struct rvc *rvc, double position, struct pm_results *results);

#endif
