/* From the caller's columns to slots, and from the measured voltages to the supply's. */
#ifndef INPUTS_H
#define INPUTS_H

#include "history.h"

/* Bit masks over the slots. */
enum { ALL_VOLTAGES = 7 << PM_U1, ALL_CURRENTS = 7 << PM_I1 };

struct inputs {
    int columns;
    int column[PM_SLOTS]; /* 0 for an absent slot, whose gain is 0 */
    lanes gain;           /* the sensor's correction at the mains frequency */
    bool standard_order;  /* U1 U2 U3 I1 I2 I3 IN */
    uint32_t measured;
    /* The measured slots and those that follow from them because three values sum to zero. */
    uint32_t known;

    /* The supply's voltages are those by which events and flicker are judged. */
    bool supply_is_derived;
    bool supply_is_line; /* phase to phase, though the inputs are phase to earth */
    float supply_declared_v;
    float supply_mix[PM_PHASES][PM_PHASES];
    float skew_scans[PM_PHASES];
};

void inputs_init(struct inputs *inputs, const struct pm_config *config);
void inputs_store(const struct inputs *inputs, struct history *history, const float *scans,
                  size_t count);
/* Brings `supply` level with the summarised part of `measured`. */
void inputs_derive_supply(const struct inputs *inputs, const struct history *measured,
                          struct history *supply);
/* The sensor's correction at a frequency, as (re, im). */
void input_correction(const struct pm_input *input, double hz, double factor[2]);

#endif
