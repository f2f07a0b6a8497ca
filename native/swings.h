/* Swings of the current: each runs from one turning point or rest to the next. They are found in
 * the current alone, so that their size in volts can follow later from any supply impedance. */
#ifndef SWINGS_H
#define SWINGS_H

#include "envelope.h"
#include "timebase.h"

/* Sizes are squared amperes, in four classes to the octave over a float's whole range. */
enum { SWING_CLASSES = 1024 };

struct swings {
    complex_lanes from, farthest;
    float size, size_at_growth;
    double farthest_position, resting_s;
    /* The voltages' recent mean, and their largest squared departure from it, which fades. */
    quad mean_re, mean_im;
    float unrest, unrest_at_start;

    uint32_t count;
    struct pm_swing largest[PM_SWINGS];
    float sizes[PM_SWINGS]; /* of those, falling */
    uint32_t classes[SWING_CLASSES];
};

/* Takes the envelope's newest stride. */
void swings_add(struct swings *swings, const struct envelope *envelope,
                const struct timebase *timebase);
/* Ends the 10-min interval. Fills the swings' part of `result`. */
void swings_evaluate(struct swings *swings, struct pm_customer *result);

#endif
