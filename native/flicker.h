/* The flickermeter of IEC 61000-4-15, run on the squared voltages at the chunk rate. */
#ifndef FLICKER_H
#define FLICKER_H

#include "history.h"

/* IEC 61000-4-15 Ed. 2: the high-pass (block 3) and the smoothing (4). */
#define FLICKER_HIGH_PASS_HZ 0.05
#define FLICKER_SMOOTHING_S 0.3
/* Computed so that a sine modulation of 0.25 % at 8.8 Hz peaks at Pinst = 1 for the 230 V lamp, as
 * Table 1 of the standard demands. */
#define FLICKER_PINST_SCALE 309470.0
/* The filters start from the first cycles' level; their transient is gone by then. */
#define FLICKER_SETTLING_S 10.0
/* A 10-min interval has a Pst only if this much of it was observed. */
#define FLICKER_LEAST_OBSERVED_S 540.0

enum {
    FLICKER_SECTIONS = 5,
    /* Pinst is sampled this many times per stride, into classes 2^-7 of an octave wide. */
    PINSTS_PER_STRIDE = 2,
    /* More than one call of flicker_advance can cover. */
    FLICKER_KEPT_STRIDES = 64,
    FLICKER_CLASS_BITS = 7,
    FLICKER_CLASSES = 40 << FLICKER_CLASS_BITS,
};

/* (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²) */
struct biquad {
    double b0, b1, b2, a1, a2;
};

struct phase_doubles {
    _Alignas(32) double phase[4];
};

struct flicker {
    struct biquad sections[FLICKER_SECTIONS];
    double high_pass_step, smoothing_step, adaptor_step;
    double stride_s, smallest_level_v;
    uint32_t phases;

    struct phase_doubles level_v, input_gain; /* the input adaptor */
    double level_count[PM_PHASES];
    struct phase_doubles mean, state[FLICKER_SECTIONS][2], smoothed;
    uint64_t next_stride;
    /* By stride: each RMS voltage's relative change, behind the lamp-eye filter. */
    quad rms_changes[FLICKER_KEPT_STRIDES];

    uint32_t classified;
    float greatest[PM_PHASES];
    uint32_t classes[PM_PHASES][FLICKER_CLASSES];
};

struct flicker_result {
    float pst[PM_PHASES], pinst_max[PM_PHASES];
};

/* `count` classes from `lowest` on, 2^bits of them to the octave. */
struct flicker_classes {
    float lowest;
    uint32_t bits, count;
};

/* A positive float's bit pattern grows like its logarithm, and so serves as its class. */
static inline uint32_t flicker_class_of(struct flicker_classes scale, float level)
{
    union {
        float level;
        uint32_t bits;
    } lowest = {scale.lowest}, raised = {level > scale.lowest ? level : scale.lowest};
    uint32_t index = (raised.bits - lowest.bits) >> (23 - scale.bits);
    return index < scale.count - 1 ? index : scale.count - 1;
}

/* Pst from the counts of `classified` values of Pinst. */
float flicker_severity(struct flicker_classes scale, const uint32_t *classes, uint32_t classified);
/* Block 3's low-pass and lamp-eye filter, for a signal that a spline has decimated by `scans`. */
void flicker_design(const struct pm_config *config, double scans, struct biquad *sections);

void flicker_init(struct flicker *flicker, const struct pm_config *config,
                  const struct history *supply, uint32_t phases, float declared_v);
/* Restarts the filters. What has been classified stays. */
void flicker_restart(struct flicker *flicker);
void flicker_add_half_cycle(struct flicker *flicker, const struct pm_half_cycle *half_cycle);
/* Runs the filters over all strides that end by `position`. */
void flicker_advance(struct flicker *flicker, const struct history *supply, double position);
/* Ends the 10-min interval. Pst is absent unless nearly all of it was observed. */
struct flicker_result flicker_evaluate(struct flicker *flicker);

#endif
