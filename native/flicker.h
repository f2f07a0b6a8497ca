/* The flickermeter of IEC 61000-4-15, run on the squared voltages at the chunk rate. */
#ifndef FLICKER_H
#define FLICKER_H

#include "history.h"

enum {
    FLICKER_SECTIONS = 5,
    /* Pinst is sampled this many times per stride, into classes 2^-7 of an octave wide. */
    FLICKER_TAKES = 2,
    FLICKER_CLASS_BITS = 7,
    FLICKER_CLASSES = 40 << FLICKER_CLASS_BITS,
};

/* (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²) */
struct biquad {
    double b0, b1, b2, a1, a2;
};

struct four {
    _Alignas(32) double phase[4];
};

struct flicker {
    struct biquad sections[FLICKER_SECTIONS];
    double high_pass_step, smoothing_step, adaptor_step;
    double stride_s, smallest_level_v;
    uint32_t phases;

    struct four level_v, input_gain; /* the input adaptor */
    double level_count[PM_PHASES];
    struct four mean, state[FLICKER_SECTIONS][2], smoothed;
    uint64_t next_stride;

    uint32_t taken;
    float greatest[PM_PHASES];
    uint32_t classes[PM_PHASES][FLICKER_CLASSES];
};

struct flicker_result {
    float pst[PM_PHASES], pinst_max[PM_PHASES];
};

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
