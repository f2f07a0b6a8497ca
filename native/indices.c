/* The current of stage A and the two voltage indices of stage B, value by value.
 * Fates are assigned from the weakest cause to the strongest, so the last one that applies holds.
 */
#include <math.h>

#include "orders.h"

static inline float total_distortion(const struct pm_phasor *line)
{
    float squares = 0;
    for (size_t h = 2; h < PM_ORDERS; h++)
        squares += line->size[h] * line->size[h];
    return sqrtf(squares);
}

static inline int32_t current_fate(float line, float neutral, float threshold)
{
    int32_t fate = line < threshold ? PM_BELOW_THRESHOLD : PM_RANKED;
    fate = absent(neutral) ? PM_NO_NEUTRAL : fate;
    return absent(line) ? PM_NO_CURRENT : fate;
}

static inline void current_index(const struct pm_method *method, const struct pm_phasor *line,
                                 const struct pm_phasor *neutral, struct pm_point *restrict point)
{
    static const float none[PM_ORDER_LANES];
    const float *added = method->add_neutral ? neutral->size : none;
    const float *threshold = method->circuit.current_threshold_a;
    EACH_ORDER(h)
    {
        point->index[PM_CURRENT][h] = line->size[h] + added[h];
        point->fate[PM_CURRENT][h] = current_fate(line->size[h], added[h], threshold[h]);
    }
    float total = total_distortion(line);
    point->index[PM_CURRENT][0] = total;
    point->fate[PM_CURRENT][0] = current_fate(total, 0, threshold[0]);
}

static inline int32_t magnitude_fate(int32_t lack, float current, float threshold, int32_t wanders,
                                     float ohms)
{
    int32_t fate = current < threshold ? PM_BELOW_THRESHOLD : lack;
    fate = wanders ? PM_NON_PREVAILING : fate;
    fate = absent(ohms) ? PM_NO_IMPEDANCE : fate;
    return absent(current) ? PM_NO_CURRENT : fate;
}

/* LV: Ui = -(ZL IL + ZN IN). Where ZN is 0, its size needs neither IN nor an angle. */
static inline void phase_contribution(const struct pm_method *method, const struct pm_phasor *line,
                                      const struct pm_phasor *neutral,
                                      struct pm_point *restrict point)
{
    EACH_ORDER(h)
    {
        float r = method->phase.r[h], x = method->phase.x[h];
        float rn = method->neutral.r[h], xn = method->neutral.x[h];
        int32_t alone = (rn == 0) & (xn == 0);
        float neutral_re = rn * neutral->re[h] - xn * neutral->im[h];
        float neutral_im = rn * neutral->im[h] + xn * neutral->re[h];
        float re = x * line->im[h] - r * line->re[h] - (alone ? 0 : neutral_re);
        float im = -r * line->im[h] - x * line->re[h] - (alone ? 0 : neutral_im);
        float squared_alone = (r * r + x * x) * line->size[h] * line->size[h];
        float size = sqrtf(alone ? squared_alone : re * re + im * im);
        int32_t cause = absent(neutral->size[h]) ? PM_NO_NEUTRAL : PM_NO_ANGLE;
        point->contribution_re[h] = re;
        point->contribution_im[h] = im;
        point->index[PM_MAGNITUDE][h] = size;
        point->fate[PM_MAGNITUDE][h] = magnitude_fate(
            absent(size) ? cause : PM_RANKED, line->size[h], method->circuit.current_threshold_a[h],
            line->wanders[h] | (neutral->wanders[h] & (1 - alone)), r + x + rn + xn);
    }
}

/* MV: Ui = -Z (Ia - Ib), with the threshold on the larger of the two currents. */
static inline void pair_contribution(const struct pm_method *method, const struct pm_phasor *a,
                                     const struct pm_phasor *b, struct pm_point *restrict point)
{
    EACH_ORDER(h)
    {
        float r = method->phase.r[h], x = method->phase.x[h];
        float current_re = a->re[h] - b->re[h], current_im = a->im[h] - b->im[h];
        float re = x * current_im - r * current_re, im = -r * current_im - x * current_re;
        float size = sqrtf(re * re + im * im);
        float larger = greater(a->size[h], b->size[h]);
        point->contribution_re[h] = re;
        point->contribution_im[h] = im;
        point->index[PM_MAGNITUDE][h] = size;
        point->fate[PM_MAGNITUDE][h] = magnitude_fate(
            absent(size) ? PM_NO_ANGLE : PM_RANKED, absent(a->size[h]) ? NAN : larger,
            method->circuit.current_threshold_a[h], a->wanders[h] | b->wanders[h], r + x);
    }
}

/* (1 + x)^(1/a) - 1; by its series where rounding 1 + x would lose x. */
static inline float root_less_one(float x, float exponent)
{
    float e = 1 / exponent;
    if (x < 0.02f)
        return e * x * (1 + (e - 1) / 2 * x * (1 + (e - 2) / 3 * x));
    return powf(1 + x, e) - 1;
}

/* (B^a + L^a)^(1/a) - B. The plain form would cancel to nothing over a large background B.
 * Powers are slow, so they are taken only where the magnitude index is ranked. */
static inline void headroom(const struct pm_method *method, const float *restrict background,
                            const int32_t *restrict magnitude_fate, float *restrict room)
{
    int32_t by_power[PM_ORDER_LANES];
    EACH_ORDER(h)
    {
        float limit = method->voltage_limit_v[h], b = background[h];
        float quadratic = limit * limit / (sqrtf(b * b + limit * limit) + b);
        room[h] = method->exponent[h] == 2 ? quadratic : limit;
        by_power[h] = -((method->exponent[h] != 1) & (method->exponent[h] != 2) &
                        (b > 1e-9f * limit) & (magnitude_fate[h] == PM_RANKED));
    }
    for (uint64_t orders = order_bits(by_power); orders;) {
        size_t h = take_order(&orders);
        float exponent = method->exponent[h], limit = method->voltage_limit_v[h];
        room[h] = background[h] * root_less_one(powf(limit / background[h], exponent), exponent);
    }
}

static inline int32_t difference_fate(int32_t of_magnitude, float ratio, float voltage,
                                      float threshold, int32_t wanders)
{
    int32_t below = (of_magnitude == PM_BELOW_THRESHOLD) | (voltage < threshold);
    int32_t fate = absent(ratio) ? PM_NO_ANGLE : PM_RANKED;
    fate = below ? PM_BELOW_THRESHOLD : fate;
    fate = wanders ? PM_NON_PREVAILING : fate;
    fate = absent(voltage) ? PM_NO_VOLTAGE : fate;
    return of_magnitude > PM_BELOW_THRESHOLD ? of_magnitude : fate;
}

static inline void difference_index(const struct pm_method *method, const struct pm_phasor *voltage,
                                    struct pm_point *restrict point)
{
    float background[PM_ORDER_LANES];
    EACH_ORDER(h)
    {
        float own_re = point->contribution_re[h], own_im = point->contribution_im[h];
        float re = voltage->re[h] - own_re, im = voltage->im[h] - own_im;
        background[h] = sqrtf(re * re + im * im);
        /* |U| - |US| as (|U|^2 - |US|^2) / (|U| + |US|), which keeps small contributions. */
        float squares = own_re * (voltage->re[h] + re) + own_im * (voltage->im[h] + im);
        point->difference_v[h] = squares / greater(1e-30f, voltage->size[h] + background[h]);
    }
    headroom(method, background, point->fate[PM_MAGNITUDE], point->difference_limit_v);
    EACH_ORDER(h)
    {
        float ratio = point->difference_v[h] / point->difference_limit_v[h];
        point->index[PM_DIFFERENCE][h] = ratio;
        point->fate[PM_DIFFERENCE][h] =
            difference_fate(point->fate[PM_MAGNITUDE][h], ratio, voltage->size[h],
                            method->circuit.voltage_threshold_v[h], voltage->wanders[h]);
    }
}

ORDER_LOOPS static void compute(const struct pm_method *method, const struct pm_phasor *slot,
                                struct pm_point *restrict points)
{
    for (size_t k = 0; k < PM_PHASES; k++) {
        const struct pm_phasor *line = &slot[PM_I1 + k];
        current_index(method, line, &slot[PM_IN], &points[k]);
        if (method->circuit.pairs)
            pair_contribution(method, line, &slot[PM_I1 + (k + 1) % 3], &points[k]);
        else
            phase_contribution(method, line, &slot[PM_IN], &points[k]);
        difference_index(method, &slot[PM_U1 + k], &points[k]);
    }
}

void pm_indices_compute(const struct pm_method *method, const struct pm_value *values, size_t count,
                        bool line_voltages, struct pm_point *points)
{
    for (size_t n = 0; n < count; n++) {
        _Alignas(32) struct pm_phasors phasors;
        pm_phasors_form(&method->circuit, &values[n], 1, line_voltages, &phasors);
        compute(method, phasors.slot, &points[n * PM_PHASES]);
    }
}
