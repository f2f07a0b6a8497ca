#include "envelope.h"

#include <math.h>
#include <string.h>

#include "kernels.h"

/* The frame's loop: slow against flicker, and fast against the drift of a grid's frequency. */
#define LOOP_RAD_PER_S 2.5
#define LOOP_DAMPING 0.7
/* Further off than this, as after a phase jump, the frame catches up at a faster pace. */
#define LOST_CYCLES 0.03
#define CATCH_UP_PER_S 10.0
/* A Rogowski coil's integrator has a double pole here, so that an offset dies away. */
#define INTEGRATOR_HZ 1.0

static void plan_factors(struct envelope *envelope, const struct pm_config *config, double step_rad)
{
    /* The integrator's response is (1 - 1/z) / (1 - leak/z)². */
    double leak = envelope->integrator_leak;
    double pole_re = 1 - leak * cos(step_rad), pole_im = leak * sin(step_rad);
    double integrator_gain = 2 * sin(step_rad / 2) / (pole_re * pole_re + pole_im * pole_im);
    double integrator_rad = (PI - step_rad) / 2 - 2 * atan2(pole_im, pole_re);
    double scans = (double)envelope->history->chunk_scans;
    double spline_gain = pow(sin(step_rad / 2) / (scans * sin(step_rad / 2 / scans)), 3);
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        const struct pm_input *input = &config->inputs[slot];
        if (input->column < 0)
            continue;
        double correction[2], size = sqrt(2) / spline_gain;
        input_correction(input, config->nominal_hz, correction);
        double angle =
            atan2(correction[1], correction[0]) - 2 * PI * config->nominal_hz * input->skew_s;
        if (input->differentiated && slot >= PM_I1) {
            envelope->integrates = true;
            envelope->differentiated[slot - PM_I1] = 1;
            size /= integrator_gain;
            angle -= PI / 2 + integrator_rad;
        }
        envelope->factor.re.slot[slot] = (float)(size * cos(angle));
        envelope->factor.im.slot[slot] = (float)(size * sin(angle));
    }
}

/* A Hann window of two cycles. Unlike a plain cycle, it also rejects a motor's decaying offset. */
static void plan_smoothing(struct envelope *envelope, double samples_per_cycle)
{
    int reach = (int)samples_per_cycle;
    float sum = 0;
    envelope->taps = 2 * reach + 1;
    for (int tap = 0; tap < envelope->taps; tap++)
        sum += envelope->weights[tap] = (float)(1 + cos(PI * (tap - reach) / samples_per_cycle));
    for (int tap = 0; tap < envelope->taps; tap++)
        envelope->weights[tap] /= sum;
}

void envelope_init(struct envelope *envelope, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history)
{
    double chunk_rate = config->sample_rate / (double)history->chunk_scans;
    envelope->history = history;
    envelope->missing = inputs->known & ~inputs->measured;
    envelope->stride_s = STRIDE_CHUNKS / chunk_rate;
    envelope->integrator_leak = (float)exp(-2 * PI * INTEGRATOR_HZ / chunk_rate);
    plan_factors(envelope, config, 2 * PI * config->nominal_hz / chunk_rate);
    plan_smoothing(envelope, chunk_rate / ENVELOPE_CHUNKS / config->nominal_hz);
}

void envelope_restart(struct envelope *envelope)
{
    envelope->strides = 0;
    memset(envelope->integrator, 0, sizeof envelope->integrator);
    memset(envelope->carry, 0, sizeof envelope->carry);
    memset(envelope->kept, 0, sizeof envelope->kept);
}

/* Returns how far the frame turns within the stride that starts at `position`, in cycles. */
static double steer_frame(struct envelope *envelope, const struct sync *sync, double position)
{
    double stride_s = envelope->stride_s, mains = sync_cycle(sync, position);
    if (!envelope->strides)
        envelope->cycle = mains;
    double error = mains - envelope->cycle;
    error -= floor(error + 0.5);
    /* For the first second, the mains' period is still being learnt. */
    if (fabs(error) > LOST_CYCLES || (double)envelope->strides * stride_s < 1) {
        envelope->cycles_per_stride = (double)envelope->history->stride_scans / sync->period;
        return envelope->cycles_per_stride + error * CATCH_UP_PER_S * stride_s;
    }
    double pace = LOOP_RAD_PER_S * stride_s;
    envelope->cycles_per_stride += error * pace * pace;
    return envelope->cycles_per_stride + error * 2 * LOOP_DAMPING * pace;
}

/* Fills each slot that is not measured with minus the sum of the other two. */
static void fill_missing(complex_lanes *z, uint32_t missing)
{
    for (; missing; missing &= missing - 1) {
        int slot = __builtin_ctz(missing);
        quad re = z->re.half[slot / 4], im = z->im.half[slot / 4];
        z->re.slot[slot] = -(re[0] + re[1] + re[2]);
        z->im.slot[slot] = -(im[0] + im[1] + im[2]);
    }
}

bool envelope_advance(struct envelope *envelope, const struct sync *sync, double horizon)
{
    const struct history *history = envelope->history;
    double start = (double)(int64_t)(envelope->strides * history->stride_scans);
    if (start + (double)history->stride_scans > horizon)
        return false;
    double turn = steer_frame(envelope, sync, start);
    envelope->cycle -= floor(envelope->cycle);
    uint64_t first = envelope->strides * ENVELOPE_PER_STRIDE;
    complex_lanes *samples = &envelope->kept[first % ENVELOPE_KEPT];
    kernels->mix_down(
        envelope, &history->chunks[envelope->strides * STRIDE_CHUNKS & history->chunk_mask],
        (float)(2 * PI * envelope->cycle), (float)(2 * PI * turn / STRIDE_CHUNKS), samples);
    for (int n = 0; envelope->missing && n < ENVELOPE_PER_STRIDE; n++)
        fill_missing(&samples[n], envelope->missing);
    kernels->smooth(envelope, first + ENVELOPE_PER_STRIDE - 1);
    envelope->samples = samples;
    envelope->cycle += turn;
    envelope->strides++;
    /* The decimation's filter is 10 chunks long. */
    double lag_chunks = 1 + 4.5 + ENVELOPE_CHUNKS * (envelope->taps - 1) / 2;
    envelope->smooth_position =
        history_chunk_position(history, (double)(envelope->strides * STRIDE_CHUNKS) - lag_chunks);
    return true;
}

struct pm_fundamentals envelope_fundamentals(const complex_lanes *phasors)
{
    struct pm_fundamentals result;
    memcpy(result.re, phasors->re.slot, sizeof result.re);
    memcpy(result.im, phasors->im.slot, sizeof result.im);
    return result;
}
