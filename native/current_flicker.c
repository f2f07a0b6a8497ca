#include "current_flicker.h"

#include <math.h>
#include <string.h>

#include "kernels.h"

/* The flickermeter squares the voltage, which doubles a small relative change. */
#define DROP_SCALE (4 * FLICKER_PINST_SCALE)
/* Until the phasors have settled, the filters are held at rest. */
#define HELD_S 1.5
/* The time constant of the voltages' mean, which single changes of the load hardly turn. */
#define MEAN_S 20.0

/* The shares of a phase's own current, the next phase's and the previous one's in its drop.
 * Four wires: a neutral of n times a phase's impedance gives (1 + n, n, n), for n = 0, 0.4 and 1.
 */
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
        flicker->filter.sections[n] = (struct float_biquad){
            (float)f->b0, (float)f->b1, (float)f->b2, (float)f->a1, (float)f->a2};
    }
    flicker->filter.high_pass_step = (float)-expm1(-2 * PI * FLICKER_HIGH_PASS_HZ / rate);
    flicker->smoothing_step = (float)-expm1(-envelope->stride_s / FLICKER_SMOOTHING_S);
    flicker->filter.slope_scale = (float)(rate / 2 / (2 * PI * config->nominal_hz));
    flicker->mean_step = (float)(envelope->stride_s / MEAN_S);
    flicker->stride_s = envelope->stride_s;
    flicker->mixes = config->three_wire ? THREE_WIRE : FOUR_WIRE;
    flicker->forms_pairs = config->three_wire && !config->phase_to_phase;
    for (int angle = 0; angle < PM_ANGLES; angle++) {
        double r = cos(PI * angle / PM_ANGLES), x = sin(PI * angle / PM_ANGLES);
        flicker->angle_weights[0][angle] = (float)(DROP_SCALE * r * r);
        flicker->angle_weights[1][angle] = (float)(DROP_SCALE * 2 * r * x);
        flicker->angle_weights[2][angle] = (float)(DROP_SCALE * x * x);
    }
}

static void work_off_batch(struct current_flicker *flicker)
{
    if (!flicker->waiting)
        return;
    quad re = flicker->mean_re, im = flicker->mean_im;
    if (flicker->forms_pairs) {
        re -= next_phase(re);
        im -= next_phase(im);
    }
    quad scale = re * re + im * im + 1e-20f;
    for (int lane = 0; lane < 4; lane++)
        scale[lane] = 1 / sqrtf(scale[lane]);
    kernels->meter_drops(flicker, re * scale, im * scale);

    if (flicker->is_settled) {
        lanes sums[PRODUCT_ROWS][PM_PHASES][WEIGHTED_PARTS];
        kernels->multiply(flicker->batch, flicker->waiting, sums);
        for (int row = 0; row < PRODUCT_ROWS; row++)
            for (int phase = 0; phase < PM_PHASES; phase++)
                for (int part = 0; part < WEIGHTED_PARTS; part++)
                    for (int slot = 0; slot < PM_SLOTS; slot++)
                        flicker->products[row][phase][part][slot] +=
                            sums[row][phase][part].slot[slot];
    }
    flicker->waiting = 0;
}

void current_flicker_add(struct current_flicker *flicker, const struct envelope *envelope,
                         const struct flicker *supply)
{
    double elapsed_s = (double)envelope->strides * flicker->stride_s;
    bool is_held = elapsed_s < HELD_S, is_settled = elapsed_s >= FLICKER_SETTLING_S;
    if (is_held || is_settled != flicker->is_settled || flicker->waiting == BATCH_STRIDES)
        work_off_batch(flicker);
    flicker->is_settled = is_settled;

    /* The offsets keep a dead channel away from slow subnormal numbers. */
    float step = is_held ? 1 : flicker->mean_step;
    flicker->mean_re += (envelope->smooth.re.half[VOLTAGE_HALF] + 1e-9f - flicker->mean_re) * step;
    flicker->mean_im += (envelope->smooth.im.half[VOLTAGE_HALF] + 1e-9f - flicker->mean_im) * step;
    if (is_held) {
        flicker->filter.mean = envelope->smooth;
        memset(flicker->filter.state, 0, sizeof flicker->filter.state);
        memset(flicker->smoothed, 0, sizeof flicker->smoothed);
        return;
    }
    struct weighted *weighted = &flicker->batch[flicker->waiting++];
    kernels->weight(&flicker->filter, envelope->samples, weighted);
    weighted->rms_change = supply->rms_changes[(envelope->strides - 1) % FLICKER_KEPT_STRIDES];
}

/* Where a signal of pm_customer.weighted lies in a `struct weighted`. */
struct place {
    int part, half, phase;
};

static struct place place_of(int signal)
{
    int three = signal / PM_PHASES;
    return (struct place){three / 4 * 2 + three % 2, three / 2 % 2, signal % PM_PHASES};
}

static float mean_product(const struct current_flicker *flicker, int row, int phase,
                          struct place with)
{
    double sum = flicker->products[row][phase][with.part][4 * with.half + with.phase];
    return (float)(sum * DROP_SCALE / flicker->strides);
}

static void report_products(const struct current_flicker *flicker, struct pm_customer *result)
{
    for (int one = 0; one < PM_WEIGHTED; one++) {
        struct place a = place_of(one);
        for (int other = 0; other < PM_WEIGHTED; other++)
            if (a.part <= place_of(other).part)
                result->weighted[one][other] = result->weighted[other][one] =
                    mean_product(flicker, 2 * a.part + a.half, a.phase, place_of(other));
        for (int phase = 0; phase < PM_PHASES; phase++)
            result->rms_products[phase][one] = mean_product(flicker, RMS_ROW, phase, a);
    }
}

void current_flicker_evaluate(struct current_flicker *flicker, struct pm_customer *result)
{
    work_off_batch(flicker);
    result->has_flicker = flicker->strides * flicker->stride_s >= FLICKER_LEAST_OBSERVED_S;
    memcpy(result->mixes, flicker->mixes, sizeof result->mixes);
    if (result->has_flicker) {
        report_products(flicker, result);
        for (int mix = 0; mix < PM_MIXES; mix++)
            for (int angle = 0; angle < PM_ANGLES; angle++)
                for (int phase = 0; phase < PM_PHASES; phase++)
                    result->pst_v_per_ohm[mix][angle][phase] =
                        flicker_severity(DROP_CLASSES_SCALE, flicker->classes[mix][angle][phase],
                                         flicker->classified);
    }
    if (flicker->classified)
        memset(flicker->classes, 0, sizeof flicker->classes);
    flicker->strides = flicker->classified = 0;
    memset(flicker->products, 0, sizeof flicker->products);
}
