#include "customer.h"

#include <string.h>

void customer_init(struct customer *customer, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history)
{
    customer->enabled = config->sample_rate >= ENVELOPE_LEAST_RATE &&
                        inputs->measured & ALL_CURRENTS && inputs->measured & ALL_VOLTAGES;
    if (!customer->enabled)
        return;
    envelope_init(&customer->envelope, config, inputs, history);
    current_flicker_init(&customer->flicker, config, &customer->envelope);
}

void customer_advance(struct customer *customer, const struct sync *sync,
                      const struct flicker *supply, const struct timebase *timebase, double horizon,
                      struct pm_results *results)
{
    struct envelope *envelope = &customer->envelope;
    while (customer->enabled && envelope_advance(envelope, sync, horizon)) {
        current_flicker_add(&customer->flicker, envelope, supply);
        swings_add(&customer->swings, envelope, timebase);
        if (envelope->strides * ENVELOPE_PER_STRIDE <
            (uint64_t)envelope->taps + ENVELOPE_PER_STRIDE)
            continue;
        results->phasor_trace[results->phasor_trace_count++ % PM_PHASOR_TRACE] =
            (struct pm_instant){envelope->smooth_position,
                                envelope_fundamentals(&envelope->smooth)};
        customer->strides++;
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            customer->re[slot] += envelope->smooth.re.slot[slot];
            customer->im[slot] += envelope->smooth.im.slot[slot];
        }
    }
}

void customer_add_window(struct customer *customer, const struct window *window)
{
    const quad re = window->lines[1].re.half[CURRENT_HALF];
    const quad im = window->lines[1].im.half[CURRENT_HALF];
    customer->windows++;
    for (int k = 0; k < PM_PHASES; k++) {
        for (int l = 0; l < PM_PHASES; l++) {
            customer->products[k][l][0] += (double)re[k] * re[l] + (double)im[k] * im[l];
            customer->products[k][l][1] += (double)im[k] * re[l] - (double)re[k] * im[l];
        }
    }
}

void customer_evaluate(struct customer *customer, struct pm_customer *result)
{
    result->measured = customer->strides && customer->windows;
    if (customer->enabled) {
        current_flicker_evaluate(&customer->flicker, result);
        swings_evaluate(&customer->swings, result);
    }
    if (result->measured) {
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            result->mean.re[slot] = (float)(customer->re[slot] / customer->strides);
            result->mean.im[slot] = (float)(customer->im[slot] / customer->strides);
        }
        for (int k = 0; k < PM_PHASES; k++)
            for (int l = 0; l < PM_PHASES; l++)
                for (int part = 0; part < 2; part++)
                    result->current_products[k][l][part] =
                        (float)(customer->products[k][l][part] / customer->windows);
    }
    customer->windows = customer->strides = 0;
    memset(customer->products, 0, sizeof customer->products);
    memset(customer->re, 0, sizeof customer->re);
    memset(customer->im, 0, sizeof customer->im);
}
