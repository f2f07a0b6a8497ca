#include "current_flicker.h"

#include <math.h>
#include <string.h>

#include "kernels.h"
#include "power.h"

/* The flickermeter squares the voltage, which doubles a small relative change. */
#define DROP_SCALE (4 * FLICKER_PINST_SCALE)
/* Until the phasors have settled, the filters are held at rest. */
#define HELD_S 1.5

enum { STRIDES_PER_TAKE = 4, STRIDES_PER_SUM = 256 };

static const struct flicker_classes SCALE = {0x1p-4f, DROP_CLASS_BITS, DROP_CLASSES};
/* Four wires: with a neutral of 0, 0.4 and 1 times a phase's impedance. */
static const float FOUR_WIRE[PM_MIXES][PM_PHASES] = {{1, 0, 0}, {1.4f, 0.4f, 0.4f}, {2, 1, 1}};
/* Three wires: the drop between two phases, and two mixes that serve where a clamp is reversed. */
static const float THREE_WIRE[PM_MIXES][PM_PHASES] = {{1, -1, 0}, {1, 1, 0}, {1, 0, 0}};

void current_flicker_init(struct current_flicker *flicker, const struct pm_config *config,
                          const struct envelope *envelope)
{
    double rate = ENVELOPE_PER_STRIDE / envelope->stride_s;
    struct biquad sections[FLICKER_SECTIONS];
    flicker_design(config, config->sample_rate / rate, sections);
    for (int n = 0; n < FLICKER_SECTIONS; n++) {
        const struct biquad *f = &sections[n];
        flicker->filter.sections[n] = (struct short_biquad){
            (float)f->b0, (float)f->b1, (float)f->b2, (float)f->a1, (float)f->a2};
    }
    flicker->filter.high_pass_step = (float)-expm1(-2 * PI * FLICKER_HIGH_PASS_HZ / rate);
    flicker->smoothing_step = (float)-expm1(-envelope->stride_s / FLICKER_SMOOTHING_S);
    flicker->slope_scale = (float)(rate / 2 / (2 * PI * config->nominal_hz));
    flicker->stride_s = envelope->stride_s;
    flicker->mixes = config->three_wire ? THREE_WIRE : FOUR_WIRE;
    flicker->forms_pairs = config->three_wire && !config->phase_to_phase;
    for (int angle = 0; angle < PM_ANGLES; angle++) {
        double r = cos(PI * angle / PM_ANGLES), x = sin(PI * angle / PM_ANGLES);
        flicker->angle_weights[angle][0] = (float)(DROP_SCALE * r * r);
        flicker->angle_weights[angle][1] = (float)(DROP_SCALE * 2 * r * x);
        flicker->angle_weights[angle][2] = (float)(DROP_SCALE * x * x);
    }
}

/* In the order of pm_customer.weighted. */
enum { U_RE, U_IM, I_RE, I_IM, U_SLOPE_RE, U_SLOPE_IM, I_SLOPE_RE, I_SLOPE_IM };

static void smooth_drops(struct current_flicker *flicker, const complex_lanes *phasors,
                         const quad *signals)
{
    quad u_re = phasors->re.half[VOLTAGE_HALF], u_im = phasors->im.half[VOLTAGE_HALF];
    if (flicker->forms_pairs) {
        u_re -= next_phase(u_re);
        u_im -= next_phase(u_im);
    }
    quad scale = u_re * u_re + u_im * u_im + 1e-20f;
    for (int lane = 0; lane < 4; lane++)
        scale[lane] = 1 / sqrtf(scale[lane]);
    u_re *= scale;
    u_im *= scale;
    /* The drop across a reactance is j I plus the slope of I. */
    const quad parts[4] = {signals[I_RE], signals[I_IM], signals[I_SLOPE_RE] - signals[I_IM],
                           signals[I_SLOPE_IM] + signals[I_RE]};
    quad resistive[PM_PHASES], reactive[PM_PHASES], turned[4];
    memcpy(turned, parts, sizeof turned);
    for (int shift = 0; shift < PM_PHASES; shift++) {
        resistive[shift] = turned[0] * u_re + turned[1] * u_im;
        reactive[shift] = turned[2] * u_re + turned[3] * u_im;
        for (int n = 0; n < 4; n++)
            turned[n] = next_phase(turned[n]);
    }
    for (int mix = 0; mix < PM_MIXES; mix++) {
        const float *share = flicker->mixes[mix];
        quad r = resistive[0] * share[0] + resistive[1] * share[1] + resistive[2] * share[2];
        quad x = reactive[0] * share[0] + reactive[1] * share[1] + reactive[2] * share[2];
        const quad products[3] = {r * r, r * x, x * x};
        for (int n = 0; n < 3; n++) {
            quad *smoothed = &flicker->smoothed[mix][n];
            *smoothed += (products[n] + 1e-20f - *smoothed) * flicker->smoothing_step;
        }
    }
}

static void classify(struct current_flicker *flicker)
{
    flicker->taken++;
    for (int mix = 0; mix < PM_MIXES; mix++) {
        const quad *smoothed = flicker->smoothed[mix];
        for (int angle = 0; angle < PM_ANGLES; angle++) {
            const float *weight = flicker->angle_weights[angle];
            quad level =
                smoothed[0] * weight[0] + smoothed[1] * weight[1] + smoothed[2] * weight[2];
            four_classes index = flicker_classes_of(SCALE, level);
            for (int phase = 0; phase < PM_PHASES; phase++)
                flicker->classes[mix][angle][phase][index[phase]]++;
        }
    }
}

static void sum_recent(struct current_flicker *flicker)
{
    for (int row = 0; row < PM_WEIGHTED; row++)
        for (int column = row; column < PM_WEIGHTED; column++)
            flicker->products[row][column] +=
                flicker->recent[row / 3][row % 3][column / 3][column % 3];
    memset(flicker->recent, 0, sizeof flicker->recent);
}

void current_flicker_add(struct current_flicker *flicker, const struct envelope *envelope)
{
    double elapsed_s = (double)envelope->strides * flicker->stride_s;
    if (elapsed_s < HELD_S) {
        flicker->filter.mean = envelope->smooth;
        memset(flicker->filter.state, 0, sizeof flicker->filter.state);
        memset(flicker->smoothed, 0, sizeof flicker->smoothed);
        return;
    }
    /* The filter leaves nothing above 50 Hz, so one sample of each stride is enough. */
    complex_lanes z[ENVELOPE_PER_STRIDE];
    kernels->weight(&flicker->filter, envelope->samples, z);
    const quad signals[DROP_SIGNALS] = {
        z[2].re.half[VOLTAGE_HALF],
        z[2].im.half[VOLTAGE_HALF],
        z[2].re.half[CURRENT_HALF],
        z[2].im.half[CURRENT_HALF],
        (z[3].re.half[VOLTAGE_HALF] - z[1].re.half[VOLTAGE_HALF]) * flicker->slope_scale,
        (z[3].im.half[VOLTAGE_HALF] - z[1].im.half[VOLTAGE_HALF]) * flicker->slope_scale,
        (z[3].re.half[CURRENT_HALF] - z[1].re.half[CURRENT_HALF]) * flicker->slope_scale,
        (z[3].im.half[CURRENT_HALF] - z[1].im.half[CURRENT_HALF]) * flicker->slope_scale,
    };
    smooth_drops(flicker, &envelope->smooth, signals);
    if (elapsed_s < FLICKER_SETTLING_S)
        return;

#pragma GCC unroll 8
    for (int row = 0; row < DROP_SIGNALS; row++)
#pragma GCC unroll 3
        for (int phase = 0; phase < PM_PHASES; phase++)
#pragma GCC unroll 8
            for (int column = row; column < DROP_SIGNALS; column++)
                flicker->recent[row][phase][column] += signals[column] * signals[row][phase];
    if (++flicker->strides % STRIDES_PER_SUM == 0)
        sum_recent(flicker);
    if (flicker->strides % STRIDES_PER_TAKE == 0)
        classify(flicker);
}

void current_flicker_evaluate(struct current_flicker *flicker, struct pm_customer *result)
{
    sum_recent(flicker);
    result->has_flicker = flicker->strides * flicker->stride_s >= FLICKER_LEAST_OBSERVED_S;
    memcpy(result->mixes, flicker->mixes, sizeof result->mixes);
    if (result->has_flicker) {
        for (int row = 0; row < PM_WEIGHTED; row++)
            for (int column = row; column < PM_WEIGHTED; column++)
                result->weighted[row][column] = result->weighted[column][row] =
                    (float)(flicker->products[row][column] * DROP_SCALE / flicker->strides);
        for (int mix = 0; mix < PM_MIXES; mix++)
            for (int angle = 0; angle < PM_ANGLES; angle++)
                for (int phase = 0; phase < PM_PHASES; phase++)
                    result->pst_v_per_ohm[mix][angle][phase] = flicker_severity(
                        SCALE, flicker->classes[mix][angle][phase], flicker->taken);
    }
    if (flicker->taken)
        memset(flicker->classes, 0, sizeof flicker->classes);
    flicker->strides = flicker->taken = 0;
    memset(flicker->products, 0, sizeof flicker->products);
}
