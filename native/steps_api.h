/* Picks out steps between two steady states from the 10/12-cycle phasors. docs/attribution.md
 * says what is made of them. */
#ifndef POCMETER_STEPS_API_H
#define POCMETER_STEPS_API_H

#include "pocmeter.h"

/* Each side is the mean of some windows, with angles from that side's own first voltage. */
struct pm_step {
    int64_t start_us, end_us;
    double turn_rad; /* how far the step turned that voltage, on one time base */
    float before[PM_SLOTS][PM_ORDERS][2], change[PM_SLOTS][PM_ORDERS][2]; /* re, im */
    float scatter[PM_SLOTS][PM_ORDERS]; /* the standard error of the change */
};

/* The smallest change of one phasor that can make a step. Each must be positive. */
struct pm_step_floors {
    float fundamental_v, fundamental_a, harmonic_v, harmonic_a;
};

struct pm_steps;

/* NULL when memory is short. Nothing is allocated afterwards. */
struct pm_steps *pm_steps_create(const struct pm_step_floors *floors);
void pm_steps_destroy(struct pm_steps *steps);
/* The meter passes each of its windows to `steps`, which must last as long as it is fed. */
void pm_meter_watch_steps(struct pm_meter *meter, struct pm_steps *steps);
/* Hands over the oldest step that waits. Those of the last six seconds at least can wait. */
bool pm_steps_take(struct pm_steps *steps, struct pm_step *step);

#endif
