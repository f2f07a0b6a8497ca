/* The running sums of an interval. They merge exactly, so a window is the sums of one window, and
 * 3 s, 10 min and 2 h are each made by adding up the interval before. */
#ifndef SUMS_H
#define SUMS_H

#include "lanes.h"

/* Each field is a sum over the windows; "power" is a squared RMS value. */
struct additive {
    lanes power[PM_ORDERS], magnitude[PM_ORDERS]; /* of the harmonic subgroups */
    complex_lanes phasor[PM_ORDERS];              /* that magnitude at the centre bin's angle */
    lanes interharmonic_power[PM_ORDERS], band_power[PM_BANDS];
    lanes mean_square;
    quad line_mean_square, signalling_power;
    quad p_w, q_var, s_va;
    quad unbalance_square;
    quad under_square, over_square; /* of the voltage, limited to the declared one */
};

struct sums {
    struct additive total;
    uint32_t windows, flags;
    int orders, interharmonics, bands; /* the fewest that any window had */
    int64_t start_us, end_us;
    double duration_s, locked_s, locked_cycles;
    double energy[4];
    lanes peak, least_square, greatest_square;
    quad greatest_signalling_power;
    float least_hz, greatest_hz;
};

/* What turns sums into values. */
struct reporting {
    uint32_t measured, differentiated; /* masks over the slots */
    float declared_v;                  /* of the supply */
};

static inline void sums_clear(struct sums *sums)
{
    sums->windows = 0;
}

void sums_add(struct sums *sums, const struct sums *more);
void sums_to_value(const struct sums *sums, const struct reporting *reporting,
                   struct pm_value *value);
/* Leaves the flicker fields absent. */
void sums_to_detail(const struct sums *sums, const struct reporting *reporting,
                    struct pm_detail *detail);

#endif
