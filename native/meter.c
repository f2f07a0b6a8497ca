/* Joins the stages. Each stride of samples goes through all of them, in this order:
 * history, sync, half cycles (events, flicker), the customer's part, frequency, windows and their
 * aggregation. */
#include <string.h>

#include "aggregation.h"
#include "events.h"
#include "frequency.h"
#include "half_cycles.h"
#include "results.h"
#include "rvc.h"
#include "steps.h"

/* In nominal cycles. Half cycles lag so that the sync has seen their surroundings and an event's
 * waveform is there when it is reported. Windows lag further, until their flags are final. */
#define HALF_CYCLE_LAG 2.5
#define WINDOW_LAG (HALF_CYCLE_LAG + 1.25)

struct pm_meter {
    struct arena arena;
    struct inputs inputs;
    struct history measured, derived, *supply;
    struct timebase timebase;
    struct sync sync;
    struct half_cycles half_cycles;
    struct events events;
    struct rvc rvc;
    struct flicker flicker;
    struct customer customer;
    struct frequency frequency;
    struct analyser analyser;
    struct aggregation aggregation;
    struct pm_results results;
    struct pm_steps *steps;
    bool paused;
};

static bool is_valid(const struct pm_config *config)
{
    bool valid = (config->nominal_hz == 50 || config->nominal_hz == 60) &&
                 config->sample_rate >= PM_MIN_SAMPLES_PER_CYCLE * config->nominal_hz &&
                 config->sample_rate <= PM_MAX_SAMPLE_RATE && config->declared_v > 0 &&
                 config->columns >= 1 && config->columns <= PM_SLOTS &&
                 config->signalling_hz >= 0 && config->signalling_hz <= PM_MAX_SAMPLE_RATE;
    for (int slot = 0; slot < PM_SLOTS; slot++)
        valid &= config->inputs[slot].column < config->columns;
    return valid;
}

static bool init_stages(struct pm_meter *meter, const struct pm_config *config)
{
    struct inputs *inputs = &meter->inputs;
    inputs_init(inputs, config);
    meter->supply = inputs->supply_is_derived ? &meter->derived : &meter->measured;
    if (!history_init(&meter->measured, &meter->arena, config) ||
        (inputs->supply_is_derived && !history_init(&meter->derived, &meter->arena, config)) ||
        !analyser_init(&meter->analyser, &meter->arena, config, inputs, &meter->measured))
        return false;
    for (int slot = 0; slot < PM_SLOTS; slot++)
        if (inputs->measured >> slot & 1)
            meter->measured.clip_level.slot[slot] =
                config->inputs[slot].clip_level * inputs->gain.slot[slot];

    uint32_t phases = meter->half_cycles.phases = inputs->known & ALL_VOLTAGES;
    float declared_v = inputs->supply_declared_v;
    sync_init(&meter->sync, config, meter->supply, declared_v);
    events_init(&meter->events, config, phases, declared_v);
    rvc_init(&meter->rvc, config, phases, declared_v);
    flicker_init(&meter->flicker, config, meter->supply, phases, declared_v);
    customer_init(&meter->customer, config, inputs, &meter->measured);

    struct aggregation *aggregation = &meter->aggregation;
    aggregation->analyser = &meter->analyser;
    aggregation->sync = &meter->sync;
    aggregation->timebase = &meter->timebase;
    aggregation->flicker = &meter->flicker;
    aggregation->customer = &meter->customer;
    aggregation->results = &meter->results;
    aggregation->report_windows = config->report_windows;
    aggregation->reporting =
        (struct reporting){inputs->measured, meter->analyser.spectrum.differentiated, declared_v};
    return true;
}

static void start_signal(struct pm_meter *meter, int64_t start_us)
{
    meter->paused = meter->half_cycles.started = false;
    meter->timebase.anchor_position = 0;
    meter->timebase.anchor_us = start_us;
    meter->results.trace_count = meter->results.phasor_trace_count = 0;
    history_restart(&meter->measured);
    history_restart(meter->supply);
    sync_restart(&meter->sync);
    flicker_restart(&meter->flicker);
    envelope_restart(&meter->customer.envelope);
    frequency_restart(&meter->frequency, start_us);
}

struct pm_meter *pm_meter_create(const struct pm_config *config, int64_t start_us)
{
    struct arena arena = {0};
    struct pm_meter *meter = is_valid(config) ? arena_take(&arena, 1, sizeof *meter) : NULL;
    if (!meter)
        return NULL;
    meter->arena = arena;
    if (!init_stages(meter, config)) {
        pm_meter_destroy(meter);
        return NULL;
    }
    meter->timebase.sample_rate = config->sample_rate;
    start_signal(meter, start_us);
    aggregation_start(&meter->aggregation, start_us);
    return meter;
}

void pm_meter_destroy(struct pm_meter *meter)
{
    arena_free(&meter->arena);
}

const struct pm_results *pm_meter_results(const struct pm_meter *meter)
{
    return &meter->results;
}

static void break_events(struct pm_meter *meter, double position)
{
    events_break(&meter->events, position, &meter->results);
    rvc_break(&meter->rvc, position, &meter->results);
}

static void judge_supply(struct pm_meter *meter, double horizon)
{
    struct pm_results *results = &meter->results;
    double period = meter->sync.period;
    struct pm_half_cycle value;
    while (half_cycles_next(&meter->half_cycles, &meter->sync, meter->supply, horizon, &value)) {
        double start = value.position - period;
        /* Missing samples are no dip. */
        if (history_flags(&meter->measured, start, value.position) & PM_GAP) {
            break_events(meter, value.position);
            continue;
        }
        results->trace[results->trace_count++ % PM_TRACE] = value;
        uint32_t flags = events_add(&meter->events, &value, results);
        if (flags)
            history_raise(&meter->measured, start, value.position, flags);
        rvc_add(&meter->rvc, &value, period, flags, results);
        flicker_add_half_cycle(&meter->flicker, &value);
    }
}

static void run_stages(struct pm_meter *meter, bool last)
{
    history_summarise(&meter->measured);
    if (meter->inputs.supply_is_derived)
        inputs_derive_supply(&meter->inputs, &meter->measured, meter->supply);
    sync_advance(&meter->sync, meter->supply);
    if (last)
        sync_run_out(&meter->sync, meter->supply);
    if (meter->sync.count < 2)
        return;

    double newest = (double)(int64_t)meter->measured.scanned - 1;
    double cycle = last ? 0 : meter->sync.nominal_period;
    judge_supply(meter, newest - 1 - HALF_CYCLE_LAG * cycle);
    double horizon = newest - RESAMPLE_AFTER - WINDOW_LAG * cycle;
    flicker_advance(&meter->flicker, meter->supply, horizon);
    customer_advance(&meter->customer, &meter->sync, &meter->flicker, &meter->timebase, horizon,
                     &meter->results);
    /* At the end, the cycle that crosses the last scan still closes its interval. */
    frequency_advance(&meter->frequency, &meter->sync, &meter->measured, &meter->timebase,
                      last ? INFINITY : horizon, &meter->results);
    while (aggregation_advance(&meter->aggregation, horizon))
        if (meter->steps)
            steps_add_window(meter->steps, &meter->aggregation.window);
}

void pm_meter_watch_steps(struct pm_meter *meter, struct pm_steps *steps)
{
    meter->steps = steps;
}

size_t pm_meter_feed(struct pm_meter *meter, const float *scans, size_t count)
{
    results_clear(&meter->results);
    if (meter->paused)
        return count;
    size_t taken = 0;
    while (taken < count && !meter->results.any) {
        size_t room = history_room(&meter->measured);
        size_t run = count - taken < room ? count - taken : room;
        inputs_store(&meter->inputs, &meter->measured,
                     scans + taken * (size_t)meter->inputs.columns, run);
        taken += run;
        if (run == room)
            run_stages(meter, false);
    }
    return taken;
}

void pm_meter_pause(struct pm_meter *meter)
{
    results_clear(&meter->results);
    if (meter->paused)
        return;
    run_stages(meter, true);
    break_events(meter, (double)meter->measured.written);
    meter->paused = true;
}

void pm_meter_resume(struct pm_meter *meter, int64_t start_us)
{
    results_clear(&meter->results);
    aggregation_resume(&meter->aggregation, start_us);
    start_signal(meter, start_us);
}

void pm_meter_close(struct pm_meter *meter)
{
    results_clear(&meter->results);
    aggregation_close(&meter->aggregation);
}

void pm_meter_discipline(struct pm_meter *meter, int64_t next_us, double sample_rate)
{
    meter->timebase = (struct timebase){(double)meter->measured.written, next_us, sample_rate};
}

uint64_t pm_meter_position(const struct pm_meter *meter)
{
    return meter->measured.written;
}

int64_t pm_meter_time_us(const struct pm_meter *meter, double position)
{
    return timebase_us(&meter->timebase, position);
}

bool pm_meter_latest_window(const struct pm_meter *meter, struct pm_value *value)
{
    const struct sums *sums = &meter->aggregation.window.sums;
    if (sums->windows)
        sums_to_value(sums, &meter->aggregation.reporting, value);
    return sums->windows;
}

bool pm_meter_waveform(const struct pm_meter *meter, uint64_t first, size_t count, float *scans)
{
    const struct history *history = &meter->measured;
    if (!history_holds(history, first, count))
        return false;
    for (size_t n = 0; n < count; n++)
        memcpy(scans + n * PM_SLOTS, &history->scans[(first + n) & history->scan_mask],
               sizeof(lanes));
    return true;
}

bool pm_meter_roughness(const struct pm_meter *meter, size_t count, float roughness[2])
{
    const struct history *history = &meter->measured;
    uint64_t first = history->written - count, bends = count / 2 - 1;
    if (count < 2 || !history_holds(history, first, count))
        return false;
    lanes early = history_roughness(history, first, bends),
          late = history_roughness(history, first + bends, bends);
    for (int half = 0; half < 2; half++) {
        quad a = early.half[half], b = late.half[half];
        roughness[half] = fminf(a[0] + a[1] + a[2], b[0] + b[1] + b[2]);
    }
    return true;
}

void pm_meter_transform_only(struct pm_meter *meter, size_t repeats)
{
    struct spectrum *spectrum = &meter->analyser.spectrum;
    double scans = spectrum->cycles * meter->sync.period;
    double start = (double)meter->measured.scanned - scans - RESAMPLE_TAPS;
    while (start >= RESAMPLE_BEFORE && repeats--)
        spectrum_transform(spectrum, &meter->measured, start, scans);
}
