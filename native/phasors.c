/* Phasors from magnitudes and angles, and the channels that follow from the measured ones. */
#include <math.h>
#include <string.h>

#include "orders.h"

/* Cosine and sine by the Taylor series of the half angle. The error is below 5e-7. */
static inline void turn(float degrees, float *cosine, float *sine)
{
    const float rounder = 12582912.0f; /* adding 1.5 * 2^23 leaves no fraction */
    float turns = degrees * (1.0f / 360.0f);
    float x = (turns - ((turns + rounder) - rounder)) * 3.14159265f;
    float xx = x * x;
    float s = 1.0f / 362880 - xx * (1.0f / 39916800);
    s = x * (1 + xx * (-1.0f / 6 + xx * (1.0f / 120 + xx * (-1.0f / 5040 + xx * s))));
    float c = 1.0f / 40320 + xx * (-1.0f / 3628800 + xx * (1.0f / 479001600));
    c = 1 + xx * (-0.5f + xx * (1.0f / 24 + xx * (-1.0f / 720 + xx * c)));
    *cosine = (c - s) * (c + s);
    *sine = 2 * s * c;
}

static inline void load_orders(struct pm_phasor *restrict out,
                               const struct pm_value *restrict value, size_t slot,
                               const float *restrict threshold, float min_prevailing, size_t first,
                               size_t count)
{
    const float largest = 1e12f; /* beyond it squares overflow, and no grid comes near */
#pragma GCC unroll 1
    for (size_t h = first; h < first + count; h++) {
        float cosine, sine, size = value->magnitude[slot][h];
        turn(value->angle_deg[slot][h], &cosine, &sine);
        float known = (size >= 0) & (size < largest) ? size : NAN;
        out->size[h] = known;
        out->re[h] = known * cosine;
        out->im[h] = known * sine;
        out->wanders[h] = (known >= threshold[h]) & (value->prevailing[slot][h] < min_prevailing);
    }
}

/* The orders do not fill whole vectors, so the last vector overlaps the one before it. */
static inline void load(struct pm_phasor *restrict out, const struct pm_value *value, size_t slot,
                        const float *restrict threshold, float min_prevailing)
{
    load_orders(out, value, slot, threshold, min_prevailing, 0, PM_ORDER_LANES - 8);
    load_orders(out, value, slot, threshold, min_prevailing, PM_ORDERS - 8, 8);
    for (size_t h = PM_ORDERS; h < PM_ORDER_LANES; h++) {
        out->size[h] = out->re[h] = out->im[h] = NAN;
        out->wanders[h] = 0;
    }
}

static const struct pm_phasor NOTHING;

/* sum = wa a + wb b + c */
static inline void combine(struct pm_phasor *restrict sum, float wa, const struct pm_phasor *a,
                           float wb, const struct pm_phasor *b, const struct pm_phasor *c,
                           const float *threshold)
{
    EACH_ORDER(h)
    {
        float re = wa * a->re[h] + wb * b->re[h] + c->re[h];
        float im = wa * a->im[h] + wb * b->im[h] + c->im[h];
        float size = sqrtf(re * re + im * im);
        sum->re[h] = re;
        sum->im[h] = im;
        sum->size[h] = size;
        sum->wanders[h] = (a->wanders[h] | b->wanders[h] | c->wanders[h]) & (size >= threshold[h]);
    }
}

/* What was measured stays: a magnitude without an angle keeps its size and gains a direction. */
static inline void complete(struct pm_phasor *restrict measured,
                            const struct pm_phasor *restrict derived)
{
    EACH_ORDER(h)
    {
        float size = measured->size[h], re = measured->re[h], im = measured->im[h];
        float derived_size = derived->size[h], derived_re = derived->re[h];
        float derived_im = derived->im[h];
        int32_t lacking = absent(re);
        measured->size[h] = absent(size) ? derived_size : size;
        measured->re[h] = lacking ? derived_re : re;
        measured->im[h] = lacking ? derived_im : im;
        measured->wanders[h] |= lacking & derived->wanders[h];
    }
}

/* Derives the missing one of three phasors that add up to zero. */
static inline void close_triangle(struct pm_phasor *three, const float *threshold)
{
    for (size_t k = 0; k < PM_PHASES; k++) {
        struct pm_phasor third;
        combine(&third, -1, &three[(k + 1) % 3], -1, &three[(k + 2) % 3], &NOTHING, threshold);
        complete(&three[k], &third);
    }
}

static inline void form_pairs(struct pm_phasor *three, const float *threshold)
{
    struct pm_phasor pairs[PM_PHASES];
    for (size_t k = 0; k < PM_PHASES; k++)
        combine(&pairs[k], 1, &three[k], -1, &three[(k + 1) % 3], &NOTHING, threshold);
    memcpy(three, pairs, sizeof pairs);
}

static inline void forget(struct pm_phasor *three)
{
    for (size_t k = 0; k < PM_PHASES; k++)
        EACH_ORDER(h)
        {
            three[k].size[h] = three[k].re[h] = three[k].im[h] = NAN;
            three[k].wanders[h] = 0;
        }
}

ORDER_LOOPS static void form(const struct pm_circuit *circuit, const struct pm_value *value,
                             bool line_voltages, struct pm_phasor *slot)
{
    const float *volts = circuit->voltage_threshold_v, *amperes = circuit->current_threshold_a;
    for (size_t k = 0; k < PM_SLOTS; k++)
        load(&slot[k], value, k, k < PM_I1 ? volts : amperes, circuit->min_prevailing);

    if (circuit->pairs && line_voltages)
        close_triangle(&slot[PM_U1], volts);
    else if (circuit->pairs)
        form_pairs(&slot[PM_U1], volts);
    else if (line_voltages)
        forget(&slot[PM_U1]); /* they lack the zero sequence of the voltages to neutral */

    if (circuit->three_wire)
        close_triangle(&slot[PM_I1], amperes);
    if (!circuit->pairs) {
        struct pm_phasor neutral;
        combine(&neutral, 1, &slot[PM_I1], 1, &slot[PM_I1 + 1], &slot[PM_I1 + 2], amperes);
        complete(&slot[PM_IN], &neutral);
    }
}

void pm_phasors_form(const struct pm_circuit *circuit, const struct pm_value *values, size_t count,
                     bool line_voltages, struct pm_phasors *phasors)
{
    for (size_t n = 0; n < count; n++)
        form(circuit, &values[n], line_voltages, phasors[n].slot);
}
