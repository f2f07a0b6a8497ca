#include "rvc.h"

#include <math.h>
#include <string.h>

#include "results.h"

void rvc_init(struct rvc *rvc, const struct pm_config *config, uint32_t phases, float declared_v)
{
    rvc->length = 2 * config->nominal_hz;
    rvc->phases = rvc->unsteady = phases;
    rvc->threshold_v = config->thresholds.rvc * declared_v;
    rvc->hysteresis_v = config->thresholds.rvc_hysteresis * declared_v;
    rvc->declared_v = declared_v;
}

static void widen_bounds(struct rvc_phase *phase, float value_v)
{
    phase->low_v = value_v < phase->low_v ? value_v : phase->low_v;
    phase->high_v = value_v > phase->high_v ? value_v : phase->high_v;
}

static void add_value(struct rvc_phase *phase, int length, float value_v)
{
    phase->sum_v += (double)value_v - phase->values_v[phase->next];
    phase->values_v[phase->next] = value_v;
    phase->next = phase->next + 1 < length ? phase->next + 1 : 0;
    phase->count += phase->count < length;
    phase->mean_v = (float)phase->sum_v / (float)phase->count;
    widen_bounds(phase, value_v);
}

static bool bounds_within(const struct rvc_phase *phase, float band_v)
{
    return phase->high_v - phase->mean_v <= band_v && phase->mean_v - phase->low_v <= band_v;
}

static bool is_steady(struct rvc_phase *phase, int length, float band_v)
{
    if (phase->count < length)
        return false;
    if (bounds_within(phase, band_v))
        return true;
    phase->low_v = phase->high_v = phase->values_v[0];
    for (int i = 1; i < length; i++)
        widen_bounds(phase, phase->values_v[i]);
    return bounds_within(phase, band_v);
}

static void begin(struct rvc *rvc, double position, struct pm_results *results)
{
    rvc->state = RVC_CHANGING;
    rvc->event = (struct pm_event){
        .kind = PM_EVENT_RVC, .start_position = position, .declared_v = rvc->declared_v};
    results_add_event(results, &rvc->event, PM_EVENT_BEGAN);
}

static void end(struct rvc *rvc, double position, bool complete, struct pm_results *results)
{
    struct pm_event *event = &rvc->event;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        const struct rvc_phase *own = &rvc->per_phase[phase];
        event->change_steady_v =
            fmaxf(event->change_steady_v, fabsf(own->mean_v - own->mean_before_v));
    }
    if (!complete)
        event->change_steady_v = NAN;
    event->end_position = position;
    event->complete = complete;
    results_add_event(results, event, PM_EVENT_ENDED);
}

void rvc_add(struct rvc *rvc, const struct pm_half_cycle *value, double period, bool disturbed,
             struct pm_results *results)
{
    struct rvc_phase *own = &rvc->per_phase[value->phase];
    struct pm_event *event = &rvc->event;
    uint32_t bit = 1u << value->phase;
    float band_v = rvc->threshold_v - (rvc->state == RVC_STEADY ? 0 : rvc->hysteresis_v);
    add_value(own, rvc->length, value->rms_v);
    rvc->unsteady = (rvc->unsteady & ~bit) | (is_steady(own, rvc->length, band_v) ? 0 : bit);

    if (disturbed) {
        if (rvc->state == RVC_CHANGING)
            results_add_event(results, event, PM_EVENT_WITHDRAWN);
        rvc->state = RVC_WAITING;
        rvc->unsteady = rvc->phases;
        return;
    }
    if (rvc->state == RVC_STEADY && rvc->unsteady)
        begin(rvc, value->position, results);
    if (rvc->state == RVC_CHANGING) {
        float change_v = fabsf(value->rms_v - own->mean_before_v);
        if (change_v > event->change_max_v) {
            event->change_max_v = change_v;
            event->level_v = value->rms_v;
        }
        event->phases |= change_v > rvc->threshold_v || !event->phases ? bit : 0;
        /* A steady state shows only once it has filled the buffer, so it began that much
         * earlier. */
        double steady_since = value->position - rvc->length * period / 2;
        if (rvc->unsteady || steady_since < event->start_position - period / 12)
            return;
        end(rvc, fmax(steady_since, event->start_position), true, results);
    }
    if (!rvc->unsteady) {
        rvc->state = RVC_STEADY;
        for (int phase = 0; phase < PM_PHASES; phase++)
            rvc->per_phase[phase].mean_before_v = rvc->per_phase[phase].mean_v;
    }
}

void rvc_break(struct rvc *rvc, double position, struct pm_results *results)
{
    if (rvc->state == RVC_CHANGING)
        end(rvc, position, false, results);
    rvc->state = RVC_WAITING;
    rvc->unsteady = rvc->phases;
    memset(rvc->per_phase, 0, sizeof rvc->per_phase);
}
