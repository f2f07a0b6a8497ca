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
    STRIDES_PER_PINST = 4,
    /* Strides are worked on this many at a time, which keeps the sums in registers. */
    BATCH_STRIDES = 64,
    PADDED_ANGLES = 16, /* PM_ANGLES, padded to whole SIMD vectors */
};

#define DROP_CLASSES_SCALE ((struct flicker_classes){0x1p-4f, DROP_CLASS_BITS, DROP_CLASSES})

enum { WEIGHTED_RE, WEIGHTED_IM, SLOPE_RE, SLOPE_IM, WEIGHTED_PARTS };
/* Products are summed for each part's voltages, then its currents, and at last for `rms_change`. */
enum { RMS_ROW = 2 * WEIGHTED_PARTS, PRODUCT_ROWS };

/* One stride's signals behind the lamp-eye filter. */
struct weighted {
    lanes parts[WEIGHTED_PARTS]; /* of the phasors, and of their slopes per radian of the mains */
    quad rms_change;             /* relative, of the supply's voltages with their harmonics */
};

struct float_biquad {
    float b0, b1, b2, a1, a2;
};

struct lamp_eye {
    struct float_biquad sections[FLICKER_SECTIONS];
    float high_pass_step, slope_scale;
    complex_lanes mean, state[FLICKER_SECTIONS][2];
};

struct current_flicker {
    const float (*mixes)[PM_PHASES];
    bool forms_pairs; /* the supply is judged phase to phase, but the inputs are phase to earth */
    float smoothing_step, mean_step;
    double stride_s;
    float angle_weights[3][PADDED_ANGLES]; /* take `smoothed` to Pinst times the squared voltage */

    struct lamp_eye filter;
    quad mean_re, mean_im; /* the voltages, along which the drops count */
    struct weighted batch[BATCH_STRIDES];
    size_t waiting;  /* strides in the batch */
    bool is_settled; /* they count towards the 10 min */
    /* Products of the drops across 1 ohm of resistance and of reactance: RR, RX and XX. */
    quad smoothed[PM_MIXES][3];

    uint32_t strides, classified;
    double products[PRODUCT_ROWS][PM_PHASES][WEIGHTED_PARTS][PM_SLOTS];
    uint32_t classes[PM_MIXES][PM_ANGLES][PM_PHASES][DROP_CLASSES];
};

void current_flicker_init(struct current_flicker *flicker, const struct pm_config *config,
                          const struct envelope *envelope);
/* Takes the envelope's newest stride, which `supply` must have filtered too. The filters restart
 * with the envelope. */
void current_flicker_add(struct current_flicker *flicker, const struct envelope *envelope,
                         const struct flicker *supply);
/* Ends the 10-min interval. Fills the flicker's part of `result`. */
void current_flicker_evaluate(struct current_flicker *flicker, struct pm_customer *result);

#endif
