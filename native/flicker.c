#include "flicker.h"

#include <math.h>
#include <string.h>

#include "kernels.h"

/* IEC 61000-4-15 Ed. 2: the input adaptor (block 1). */
#define ADAPTOR_S 27.3

static const struct flicker_classes SCALE = {0x1p-20f, FLICKER_CLASS_BITS, FLICKER_CLASSES};

/* The lamp-eye filter of IEC 61000-4-15 Ed. 2 (block 3), with all constants but k in Hz. They were
 * checked against OpenDSS and three other flickermeters, not the printed standard. */
struct lamp {
    double k, lambda, f1, f2, f3, f4;
};
static const struct lamp LAMP_230 = {1.74802, 4.05981, 9.15494, 2.27979, 1.22535, 21.9};
static const struct lamp LAMP_120 = {1.6357, 4.167375, 9.077169, 2.939902, 1.394468, 17.31512};

/* The bilinear transform of (n0 + n1 s + n2 s²) / (1 + d1 s + d2 s²), with s in units of 2 pi
 * rad/s, exact at `exact_hz`. */
static struct biquad bilinear(double n0, double n1, double n2, double d1, double d2,
                              double exact_hz, double rate)
{
    double c = exact_hz / tan(PI * exact_hz / rate), a0 = 1 + d1 * c + d2 * c * c;
    return (struct biquad){
        .b0 = (n0 + n1 * c + n2 * c * c) / a0,
        .b1 = 2 * (n0 - n2 * c * c) / a0,
        .b2 = (n0 - n1 * c + n2 * c * c) / a0,
        .a1 = 2 * (1 - d2 * c * c) / a0,
        .a2 = (1 - d1 * c + d2 * c * c) / a0,
    };
}

void flicker_design(const struct pm_config *config, double scans, struct biquad *sections)
{
    double rate = config->sample_rate / scans;
    double cutoff = config->nominal_hz == 50 ? 35 : 42;
    /* Block 3's low-pass is a sixth-order Butterworth. Its first section also boosts by 1 + lift
     * f², which restores what the decimation and the bilinear transform take from high
     * frequencies. */
    double lift = pow(PI / rate, 2) * ((1 - 1 / (scans * scans)) / 2 + 2.0 / 3);
    for (int pair = 0; pair < 3; pair++) {
        double damping = 2 * sin(PI * (2 * pair + 1) / 12);
        sections[pair] =
            bilinear(1, 0, pair ? 0 : -lift, damping / cutoff, pow(cutoff, -2), cutoff, rate);
    }
    const struct lamp *lamp = config->lamp_v == 120 ? &LAMP_120 : &LAMP_230;
    sections[3] = bilinear(0, lamp->k / lamp->f1, 0, 2 * lamp->lambda / pow(lamp->f1, 2),
                           pow(lamp->f1, -2), lamp->f1, rate);
    sections[4] = bilinear(1, 1 / lamp->f2, 0, 1 / lamp->f3 + 1 / lamp->f4,
                           1 / (lamp->f3 * lamp->f4), lamp->f1, rate);
}

void flicker_init(struct flicker *flicker, const struct pm_config *config,
                  const struct history *supply, uint32_t phases, float declared_v)
{
    double scans = (double)supply->chunk_scans, rate = config->sample_rate / scans;
    flicker_design(config, scans, flicker->sections);
    flicker->high_pass_step = -expm1(-2 * PI * FLICKER_HIGH_PASS_HZ / rate);
    flicker->smoothing_step = -expm1(-1 / (FLICKER_SMOOTHING_S * rate));
    flicker->adaptor_step = -expm1(-0.5 / (ADAPTOR_S * config->nominal_hz));
    flicker->stride_s = STRIDE_CHUNKS / rate;
    flicker->smallest_level_v = 0.05 * declared_v;
    flicker->phases = phases;
}

void flicker_restart(struct flicker *flicker)
{
    memset(flicker->state, 0, sizeof flicker->state);
    memset(flicker->level_count, 0, sizeof flicker->level_count);
    flicker->smoothed = flicker->input_gain = (struct phase_doubles){{0}};
    flicker->mean = (struct phase_doubles){{1, 1, 1, 1}};
    flicker->next_stride = 0;
}

void flicker_add_half_cycle(struct flicker *flicker, const struct pm_half_cycle *half_cycle)
{
    uint32_t phase = half_cycle->phase;
    /* A plain mean at first, so that the level is right long before one time constant. */
    double step = 1 / ++flicker->level_count[phase], *level_v = &flicker->level_v.phase[phase];
    step = step > flicker->adaptor_step ? step : flicker->adaptor_step;
    *level_v += (half_cycle->rms_v - *level_v) * step;
    double divisor = *level_v > flicker->smallest_level_v ? *level_v : flicker->smallest_level_v;
    flicker->input_gain.phase[phase] = 1 / (divisor * divisor);
}

static double class_floor(struct flicker_classes scale, uint32_t index)
{
    const uint32_t per_octave = 1u << scale.bits;
    return ldexp(scale.lowest * (1 + (double)(index % per_octave) / per_octave),
                 (int)(index / per_octave));
}

void flicker_advance(struct flicker *flicker, const struct history *supply, double position)
{
    while ((double)(int64_t)((flicker->next_stride + 1) * supply->stride_scans) <= position) {
        uint64_t stride = flicker->next_stride++;
        struct phase_doubles outputs[PINSTS_PER_STRIDE];
        kernels->flicker(flicker, &supply->chunks[stride * STRIDE_CHUNKS & supply->chunk_mask],
                         outputs, &flicker->rms_changes[stride % FLICKER_KEPT_STRIDES]);
        if ((double)(int64_t)flicker->next_stride * flicker->stride_s < FLICKER_SETTLING_S)
            continue;
        flicker->classified += PINSTS_PER_STRIDE;
        for (int n = 0; n < PINSTS_PER_STRIDE; n++) {
            for (int phase = 0; phase < PM_PHASES; phase++) {
                float pinst = (float)(outputs[n].phase[phase] * FLICKER_PINST_SCALE);
                float *greatest = &flicker->greatest[phase];
                flicker->classes[phase][flicker_class_of(SCALE, pinst)]++;
                *greatest = pinst > *greatest ? pinst : *greatest;
            }
        }
    }
}

float flicker_severity(struct flicker_classes scale, const uint32_t *classes, uint32_t classified)
{
    /* The Pst formula of IEC 61000-4-15 Ed. 2 (block 5): the percentage of the time for which a
     * level is exceeded, and its weight. Levels that the standard averages share their weight. */
    static const double terms[][2] = {
        {0.1, 0.0314},   {0.7, 0.0525 / 3}, {1, 0.0525 / 3}, {1.5, 0.0525 / 3}, {2.2, 0.0657 / 3},
        {3, 0.0657 / 3}, {4, 0.0657 / 3},   {6, 0.28 / 5},   {8, 0.28 / 5},     {10, 0.28 / 5},
        {13, 0.28 / 5},  {17, 0.28 / 5},    {30, 0.08 / 3},  {50, 0.08 / 3},    {80, 0.08 / 3},
    };
    double sum = 0, above = 0;
    uint32_t index = scale.count - 1;
    for (size_t term = 0; term < sizeof terms / sizeof *terms; term++) {
        double wanted = classified * terms[term][0] / 100;
        while (above + classes[index] < wanted)
            above += classes[index--];
        double top = class_floor(scale, index + 1), share = (wanted - above) / classes[index];
        sum += terms[term][1] * (top - share * (top - class_floor(scale, index)));
    }
    return (float)sqrt(sum);
}

struct flicker_result flicker_evaluate(struct flicker *flicker)
{
    struct flicker_result result;
    double observed_s = flicker->classified * flicker->stride_s / PINSTS_PER_STRIDE;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        bool seen = flicker->classified && flicker->phases >> phase & 1;
        result.pinst_max[phase] = seen ? flicker->greatest[phase] : NAN;
        result.pst[phase] =
            seen && observed_s >= FLICKER_LEAST_OBSERVED_S
                ? flicker_severity(SCALE, flicker->classes[phase], flicker->classified)
                : NAN;
        flicker->greatest[phase] = 0;
    }
    flicker->classified = 0;
    memset(flicker->classes, 0, sizeof flicker->classes);
    return result;
}
