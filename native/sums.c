#include "sums.h"

#include <math.h>

#include "angles.h"
#include "kernels.h"

enum { HIGHEST_THD_ORDER = 40 };

static int fewer(int a, int b)
{
    return a < b ? a : b;
}

static float larger(float a, float b)
{
    return b > a ? b : a;
}

void sums_add(struct sums *sums, const struct sums *more)
{
    if (!more->windows)
        return;
    if (!sums->windows) {
        *sums = *more;
        return;
    }
    kernels->accumulate(&sums->total, &more->total);
    sums->windows += more->windows;
    sums->flags |= more->flags;
    sums->orders = fewer(sums->orders, more->orders);
    sums->interharmonics = fewer(sums->interharmonics, more->interharmonics);
    sums->bands = fewer(sums->bands, more->bands);
    sums->end_us = more->end_us;
    sums->duration_s += more->duration_s;
    sums->locked_s += more->locked_s;
    sums->locked_cycles += more->locked_cycles;
    for (int i = 0; i < 4; i++) {
        sums->energy[i] += more->energy[i];
        sums->greatest_signalling_power[i] =
            larger(sums->greatest_signalling_power[i], more->greatest_signalling_power[i]);
    }
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        float *least = &sums->least_square.slot[slot], *most = &sums->greatest_square.slot[slot];
        sums->peak.slot[slot] = larger(sums->peak.slot[slot], more->peak.slot[slot]);
        *least = -larger(-*least, -more->least_square.slot[slot]);
        *most = larger(*most, more->greatest_square.slot[slot]);
    }
    sums->least_hz = fminf(sums->least_hz, more->least_hz);
    sums->greatest_hz = fmaxf(sums->greatest_hz, more->greatest_hz);
}

static float root_mean(const struct sums *sums, float sum)
{
    return sqrtf(sum / (float)sums->windows);
}

static quad roots(quad x)
{
    for (int lane = 0; lane < 4; lane++)
        x[lane] = sqrtf(x[lane]);
    return x;
}

/* For the voltages or the currents. `measured` has a bit for each of the four. */
static void report_harmonics(const struct sums *sums, int half, uint32_t measured,
                             struct pm_value *value)
{
    const struct additive *total = &sums->total;
    const quad zero = {0}, absent = zero + NAN;
    const quad_mask is_measured = ((quad_mask){1, 2, 4, 8} & (int32_t)measured) != 0;
    quad distortion = {0};
    for (int order = 0; order < PM_ORDERS; order++) {
        quad magnitude = absent, angle = absent, prevailing = absent;
        if (order <= sums->orders) {
            quad re = total->phasor[order].re.half[half], im = total->phasor[order].im.half[half];
            quad lengths = total->magnitude[order].half[half], length = roots(re * re + im * im);
            magnitude = choose(
                is_measured, roots(total->power[order].half[half] / (float)sums->windows), absent);
            prevailing =
                choose(is_measured, choose(length < lengths, length / lengths, zero + 1), absent);
            angle = angles_of(re, im) * (float)(180 / PI);
            angle = choose((angle <= -180) | (angle > 180), zero + 180, angle);
            /* Windows without a reference add nothing to the phasor. */
            angle = choose(is_measured & ((length > 0) | (lengths == 0)), angle, absent);
            if (order >= 2 && order <= HIGHEST_THD_ORDER)
                distortion += magnitude * magnitude;
        }
        for (int lane = 0; lane < 4; lane++) {
            value->magnitude[4 * half + lane][order] = magnitude[lane];
            value->angle_deg[4 * half + lane][order] = angle[lane];
            value->prevailing[4 * half + lane][order] = prevailing[lane];
        }
    }
    for (int lane = 0; lane < 4; lane++) {
        float fundamental = value->magnitude[4 * half + lane][1];
        value->thd_pct[4 * half + lane] = sums->orders >= 2 && fundamental > 0
                                              ? 100 * sqrtf(distortion[lane]) / fundamental
                                              : NAN;
    }
}

void sums_to_value(const struct sums *sums, const struct reporting *reporting,
                   struct pm_value *value)
{
    const struct additive *total = &sums->total;
    value->start_us = sums->start_us;
    value->end_us = sums->end_us;
    value->flags = sums->flags;
    value->windows = sums->windows;
    value->frequency_hz = sums->locked_s > 0 ? (float)(sums->locked_cycles / sums->locked_s) : NAN;
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        bool measured = reporting->measured >> slot & 1;
        float rms = measured ? root_mean(sums, total->mean_square.slot[slot]) : NAN;
        bool has_peak = rms > 0 && !(reporting->differentiated >> slot & 1);
        value->rms[slot] = rms;
        value->crest[slot] = has_peak ? sums->peak.slot[slot] / rms : NAN;
    }
    for (int half = 0; half < 2; half++)
        report_harmonics(sums, half, reporting->measured >> 4 * half, value);
    for (int i = 0; i < 4; i++) {
        value->p_w[i] = total->p_w[i] / (float)sums->windows;
        value->q_var[i] = total->q_var[i] / (float)sums->windows;
        value->s_va[i] = total->s_va[i] / (float)sums->windows;
        value->unbalance_pct[i] = 100 * root_mean(sums, total->unbalance_square[i]);
    }
    for (int phase = 0; phase < PM_PHASES; phase++) {
        float declared_v = reporting->declared_v;
        float under = root_mean(sums, total->under_square[phase]) / declared_v;
        float over = root_mean(sums, total->over_square[phase]) / declared_v;
        value->under_pct[phase] = 100 * larger(1 - under, 0);
        value->over_pct[phase] = 100 * larger(over - 1, 0);
        value->line_rms_v[phase] = root_mean(sums, total->line_mean_square[phase]);
        value->signalling_v[phase] = root_mean(sums, total->signalling_power[phase]);
    }
}

void sums_to_detail(const struct sums *sums, const struct reporting *reporting,
                    struct pm_detail *detail)
{
    const struct additive *total = &sums->total;
    for (int i = 0; i < 4; i++)
        detail->energy[i] = sums->energy[i];
    detail->frequency_min_hz = sums->least_hz;
    detail->frequency_max_hz = sums->greatest_hz;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        detail->signalling_max_v[phase] = sqrtf(sums->greatest_signalling_power[phase]);
        detail->pinst_max[phase] = detail->pst[phase] = detail->plt[phase] = NAN;
    }
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        bool measured = reporting->measured >> slot & 1;
        detail->rms_min[slot] = measured ? sqrtf(sums->least_square.slot[slot]) : NAN;
        detail->rms_max[slot] = measured ? sqrtf(sums->greatest_square.slot[slot]) : NAN;
        for (int order = 0; order < PM_ORDERS; order++)
            detail->interharmonic[slot][order] =
                measured && order < sums->interharmonics
                    ? root_mean(sums, total->interharmonic_power[order].slot[slot])
                    : NAN;
        for (int band = 0; band < PM_BANDS; band++)
            detail->band[slot][band] = measured && band < sums->bands
                                           ? root_mean(sums, total->band_power[band].slot[slot])
                                           : NAN;
    }
}
