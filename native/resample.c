#include "resample.h"

#include "kaiser.h"

#define BETA (PI * RESAMPLE_TAPS * RESAMPLE_STOPBAND)

_Static_assert((int)RESAMPLE_TAPS == (int)PM_SLOTS, "a row of taps is stored as lanes");

static void compute_weights(double fraction, double weights[RESAMPLE_TAPS])
{
    double sum = 0;
    for (int tap = 0; tap < RESAMPLE_TAPS; tap++) {
        weights[tap] = kaiser_window(BETA, (tap - RESAMPLE_BEFORE - fraction) / RESAMPLE_AFTER);
        sum += weights[tap];
    }
    /* Equal sums keep the large fundamental from leaving images among the small harmonics. */
    for (int tap = 0; tap < RESAMPLE_TAPS; tap++)
        weights[tap] /= sum;
}

void resampler_init(struct resampler *resampler)
{
    const int phases = 1 << RESAMPLE_PHASE_BITS;
    for (int phase = 0; phase < phases; phase++) {
        double here[RESAMPLE_TAPS], next[RESAMPLE_TAPS];
        compute_weights((double)phase / phases, here);
        compute_weights((double)(phase + 1) / phases, next);
        for (int tap = 0; tap < RESAMPLE_TAPS; tap++) {
            resampler->phases[phase].weights.slot[tap] = (float)((here[tap] + next[tap]) / 2);
            resampler->phases[phase].slope.slot[tap] = (float)((next[tap] - here[tap]) * 0x1p-32);
        }
    }
}

double resampler_gain(double frequency)
{
    return kaiser_gain(BETA, frequency * RESAMPLE_TAPS);
}
