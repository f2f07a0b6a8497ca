#include "swings.h"

#include <math.h>
#include <string.h>

/* A swing ends when it has grown by less than 2 % for this long, or has gone back by 10 %. */
#define REST_S 0.06
#define SQUARED_GROWTH (1.02f * 1.02f)
#define SQUARED_RETREAT (0.9f * 0.9f)
/* A swing counts if it is at least 2 % of the current. */
#define LEAST_SQUARED_SHARE (0.02f * 0.02f)
/* About the time for which a load goes on responding to a change of its voltage. */
#define UNREST_S 0.2
/* A Rogowski coil's integrator takes this long to settle. */
#define SETTLING_S 1.5

static float largest_phase_square(quad re, quad im)
{
    quad square = re * re + im * im;
    float larger = square[0] > square[1] ? square[0] : square[1];
    return larger > square[2] ? larger : square[2];
}

static float squared_distance(const complex_lanes *a, const complex_lanes *b)
{
    return largest_phase_square(a->re.half[CURRENT_HALF] - b->re.half[CURRENT_HALF],
                                a->im.half[CURRENT_HALF] - b->im.half[CURRENT_HALF]);
}

static uint32_t class_of(float size)
{
    uint32_t bits;
    memcpy(&bits, &size, sizeof bits);
    return bits >> 21 & (SWING_CLASSES - 1);
}

static void record_swing(struct swings *swings, const struct timebase *timebase)
{
    const complex_lanes *from = &swings->from;
    float current = largest_phase_square(from->re.half[CURRENT_HALF], from->im.half[CURRENT_HALF]);
    if (!(swings->size > LEAST_SQUARED_SHARE * current + 1e-12f))
        return;
    swings->classes[class_of(swings->size)]++;
    if (swings->count == PM_SWINGS && swings->size <= swings->sizes[PM_SWINGS - 1])
        return;
    uint32_t place = swings->count < PM_SWINGS ? swings->count++ : PM_SWINGS - 1;
    for (; place && swings->sizes[place - 1] < swings->size; place--) {
        swings->sizes[place] = swings->sizes[place - 1];
        swings->largest[place] = swings->largest[place - 1];
    }
    swings->sizes[place] = swings->size;
    swings->largest[place] = (struct pm_swing){
        timebase_us(timebase, swings->farthest_position), 0, sqrtf(swings->unrest_at_start),
        envelope_fundamentals(from), envelope_fundamentals(&swings->farthest)};
}

static void begin_swing(struct swings *swings, const complex_lanes *from,
                        const struct envelope *envelope)
{
    swings->from = *from;
    swings->farthest = envelope->smooth;
    swings->farthest_position = envelope->smooth_position;
    swings->size = swings->size_at_growth = squared_distance(&swings->from, &envelope->smooth);
    swings->resting_s = 0;
    swings->unrest_at_start = swings->unrest;
}

static void track_voltage_unrest(struct swings *swings, const struct envelope *envelope)
{
    const float step = (float)(envelope->stride_s / UNREST_S);
    /* The offsets keep a dead channel away from slow subnormal numbers. */
    quad re = envelope->smooth.re.half[VOLTAGE_HALF] + 1e-9f - swings->mean_re;
    quad im = envelope->smooth.im.half[VOLTAGE_HALF] + 1e-9f - swings->mean_im;
    float departure = largest_phase_square(re, im) + 1e-20f, faded = swings->unrest * (1 - step);
    swings->unrest = departure > faded ? departure : faded;
    swings->mean_re += re * step;
    swings->mean_im += im * step;
}

void swings_add(struct swings *swings, const struct envelope *envelope,
                const struct timebase *timebase)
{
    if ((double)envelope->strides * envelope->stride_s < SETTLING_S) {
        swings->mean_re = envelope->smooth.re.half[VOLTAGE_HALF];
        swings->mean_im = envelope->smooth.im.half[VOLTAGE_HALF];
        swings->unrest = 0;
        begin_swing(swings, &envelope->smooth, envelope);
        return;
    }
    float size = squared_distance(&swings->from, &envelope->smooth);
    swings->resting_s += envelope->stride_s;
    if (size > swings->size) {
        swings->size = size;
        swings->farthest = envelope->smooth;
    }
    if (size > SQUARED_GROWTH * swings->size_at_growth) {
        swings->size_at_growth = size;
        swings->farthest_position = envelope->smooth_position;
        swings->resting_s = 0;
    }
    bool has_turned = size < SQUARED_RETREAT * swings->size;
    if (has_turned || swings->resting_s > REST_S) {
        record_swing(swings, timebase);
        begin_swing(swings, has_turned ? &swings->farthest : &envelope->smooth, envelope);
    }
    track_voltage_unrest(swings, envelope);
}

void swings_evaluate(struct swings *swings, struct pm_customer *result)
{
    result->swing_count = swings->count;
    for (uint32_t n = 0; n < swings->count; n++) {
        result->swings[n] = swings->largest[n];
        /* Those of the class below count too: they are smaller by 20 % at most. */
        for (uint32_t index = class_of(swings->sizes[n]) - 1; index < SWING_CLASSES; index++)
            result->swings[n].as_large += swings->classes[index];
    }
    swings->count = 0;
    memset(swings->classes, 0, sizeof swings->classes);
}
