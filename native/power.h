/* What needs two or three channels together: powers, line voltages and unbalance. They come from
 * the spectrum, where the skew is already corrected. */
#ifndef POWER_H
#define POWER_H

#include "spectrum.h"
#include "sums.h"

/* Needs total->mean_square, in which unknown channels are NaN. */
void power_measure(const struct spectrum *spectrum, bool phase_to_phase, struct additive *total);

#endif
