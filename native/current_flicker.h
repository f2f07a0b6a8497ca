/* Flickermeters on an ideal voltage less the currents' drop, for any supply impedance.
 *
 * The drop is a small part of the voltage, so a flickermeter is linear in it up to its squaring.
 * One lamp-eye filter for each current therefore serves all impedances. */
#ifndef CURRENT_FLICKER_H
#define CURRENT_FLICKER_H

#include "envelope.h"
#include "flicker.h"

enum {
    DROP_CLASS_BITS = 5,
    DROP_CLASSES = 56 << DROP_CLASS_BITS,
    DROP_SIGNALS = PM_WEIGHTED / PM_PHASES,
};

struct short_biquad {
    float b0, b1, b2, a1, a2;
};

struct lamp_eye {
    struct short_biquad sections[FLICKER_SECTIONS];
    float high_pass_step;
    complex_lanes mean, state[FLICKER_SECTIONS][2];
};

struct current_flicker {
    const float (*mixes)[PM_PHASES];
    bool forms_pairs; /* the supply is judged phase to phase, but the inputs are phase to earth */
    float smoothing_step, slope_scale;
    double stride_s;
    float angle_weights[PM_ANGLES][3];

    struct lamp_eye filter;
    /* Products of the drops across 1 ohm of resistance and of reactance: RR, RX and XX. */
    quad smoothed[PM_MIXES][3];

    uint32_t strides, taken;
    /* Floats sum a few seconds, and doubles the 10 min. */
    quad recent[DROP_SIGNALS][PM_PHASES][DROP_SIGNALS];
    double products[PM_WEIGHTED][PM_WEIGHTED];
    uint32_t classes[PM_MIXES][PM_ANGLES][PM_PHASES][DROP_CLASSES];
};

void current_flicker_init(struct current_flicker *flicker, const struct pm_config *config,
                          const struct envelope *envelope);
/* Takes the envelope's newest stride. The filters restart with the envelope. */
void current_flicker_add(struct current_flicker *flicker, const struct envelope *envelope);
/* Ends the 10-min interval. Fills the flicker's part of `result`. */
void current_flicker_evaluate(struct current_flicker *flicker, struct pm_customer *result);

#endif
