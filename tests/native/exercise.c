/* Drives the core without Python, for the sanitizers and for other architectures.
 *
 *   exercise measure SECONDS   a fixed three-phase signal; prints the results
 *   exercise fuzz SEED COUNT   random configurations and hostile signals; checks what must hold
 *   exercise crc               the checksum of the bytes 1 to n, for each n up to 255
 *
 * Link with --wrap for the allocators below: any allocation after creation aborts. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pocmeter.h"

#define TAU 6.283185307179586
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition))
#define LENGTH(array) (sizeof(array) / sizeof *(array))

static bool may_allocate = true;
static uint64_t seed;

static void fail(const char *condition)
{
    fprintf(stderr, "broken: %s\n", condition);
    abort();
}

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);

void *__wrap_malloc(size_t size)
{
    REQUIRE(may_allocate);
    return __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    REQUIRE(may_allocate);
    return __real_calloc(count, size);
}

#ifndef _WIN32
void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    REQUIRE(may_allocate);
    return __real_aligned_alloc(alignment, size);
}
#endif

struct rig {
    struct pm_meter *meter;
    struct pm_steps *steps;
    struct pm_tracker *tracker;
    bool line_voltages, verbose;
    int open_events[PM_EVENT_RVC + 1];
};

static struct pm_config usual_config(void)
{
    struct pm_config config = {
        .sample_rate = 12800,
        .nominal_hz = 50,
        .declared_v = 230,
        .columns = 7,
        .thresholds = {0.9f, 1.1f, 0.05f, 0.02f, 0.05f, 0.025f, false},
        .lamp_v = 230,
        .signalling_hz = 316.67,
    };
    for (int slot = 0; slot < PM_SLOTS; slot++)
        config.inputs[slot] = (struct pm_input){
            .column = slot == PM_UN ? -1 : slot - (slot > PM_UN),
            .clip_level = INFINITY,
            .skew_s = slot * 9.8e-6,
        };
    return config;
}

static struct rig create(const struct pm_config *config, int64_t start_us)
{
    static struct pm_method method;
    method.circuit.min_prevailing = 0.8f;
    method.circuit.pairs = method.circuit.three_wire = config->three_wire;
    for (int order = 0; order < PM_ORDER_LANES; order++) {
        method.circuit.current_threshold_a[order] = method.circuit.voltage_threshold_v[order] =
            .05f;
        method.phase.r[order] = 0.005f;
        method.phase.x[order] = 0.006f * (float)order;
        method.voltage_limit_v[order] = 1;
        method.exponent[order] = order < 5 ? 1 : order <= 10 ? 1.4f : 2;
    }
    struct rig rig = {
        .meter = pm_meter_create(config, start_us),
        .steps = pm_steps_create(&(struct pm_step_floors){0.1f, 1, 0.05f, 0.1f}),
        .tracker = pm_tracker_create(&method, &(struct pm_ranking){99, 35000, false, false}),
        .line_voltages = config->phase_to_phase,
    };
    may_allocate = false;
    REQUIRE(rig.meter && rig.steps && rig.tracker);
    pm_meter_watch_steps(rig.meter, rig.steps);
    return rig;
}

static void destroy(struct rig *rig)
{
    may_allocate = true;
    pm_meter_destroy(rig->meter);
    pm_steps_destroy(rig->steps);
    pm_tracker_destroy(rig->tracker);
}

static void print_value(const struct pm_aggregate *aggregate)
{
    const struct pm_value *value = &aggregate->value;
    printf("value %u %g %g %g\n", value->flags, value->frequency_hz, value->p_w[PM_TOTAL],
           value->q_var[PM_TOTAL]);
    for (int slot = 0; slot < PM_SLOTS; slot++)
        for (int order = 1; order < PM_ORDERS && slot != PM_UN && !value->flags; order++)
            printf("phasor %.7g %.5f\n", value->magnitude[slot][order],
                   value->angle_deg[slot][order]);
    if (aggregate->interval == PM_TEN_MINUTES) {
        const struct pm_customer *customer = &aggregate->customer;
        printf("flicker %g\n", aggregate->detail.pinst_max[0]);
        printf("customer %g %g %g\n", customer->mean.re[PM_I1], customer->mean.im[PM_I1],
               customer->current_products[0][1][0]);
    }
}

static void require_finite(const struct pm_customer *customer)
{
    REQUIRE(customer->swing_count <= PM_SWINGS);
    for (int slot = 0; slot < PM_SLOTS; slot++)
        REQUIRE(isfinite(customer->mean.re[slot]) && isfinite(customer->mean.im[slot]));
    for (uint32_t n = 0; n < customer->swing_count; n++)
        REQUIRE(customer->swings[n].as_large > n && isfinite(customer->swings[n].unrest_v));
}

static void take_results(struct rig *rig)
{
    static struct pm_step step;
    const struct pm_results *results = pm_meter_results(rig->meter);
    for (size_t i = 0; i < results->aggregate_count; i++) {
        const struct pm_value *value = &results->aggregates[i].value;
        REQUIRE(value->windows > 0);
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            REQUIRE(!isinf(value->rms[slot]));
            REQUIRE(isnan(value->rms[slot]) == isnan(value->magnitude[slot][1]));
            for (int order = 0; order < PM_ORDERS; order++) {
                REQUIRE(!isinf(value->magnitude[slot][order]));
                REQUIRE(!(fabsf(value->angle_deg[slot][order]) > 180));
                REQUIRE(!(value->prevailing[slot][order] > 1));
            }
        }
        if (results->aggregates[i].interval == PM_THREE_SECONDS)
            pm_tracker_add(rig->tracker, value, &(bool){!rig->verbose || !value->flags}, 1,
                           rig->line_voltages);
        if (results->aggregates[i].interval == PM_TEN_MINUTES)
            require_finite(&results->aggregates[i].customer);
        if (rig->verbose)
            print_value(&results->aggregates[i]);
    }
    for (size_t i = 0; i < results->event_count; i++) {
        const struct pm_event *event = &results->events[i];
        int open = rig->open_events[event->kind] += event->stage == PM_EVENT_BEGAN ? 1 : -1;
        REQUIRE(open == 0 || open == 1);
        if (rig->verbose && event->stage == PM_EVENT_ENDED)
            printf("event %d %g %g\n", event->kind, event->start_position, event->level_v);
    }
    while (pm_steps_take(rig->steps, &step))
        continue;
}

static void feed(struct rig *rig, const float *scans, size_t count, size_t columns)
{
    for (size_t taken = 0; taken < count; take_results(rig))
        taken += pm_meter_feed(rig->meter, scans + taken * columns, count - taken);
}

static void finish(struct rig *rig)
{
    pm_meter_pause(rig->meter);
    take_results(rig);
    pm_meter_close(rig->meter);
    take_results(rig);
}

/* 255 scans a cycle, with a dip in the second second. Only `verbose` runs print, so that the
 * others' instructions are the core's alone. */
static void measure(int seconds, bool verbose)
{
    enum { CYCLE = 255 };
    static float cycle[CYCLE][7], dipped[CYCLE][7];
    static struct pm_rank ranks[PM_INDICES][PM_PHASES][PM_ORDERS];
    for (int n = 0; n < CYCLE; n++) {
        for (int column = 0; column < 7; column++) {
            double turn = TAU * ((double)n / CYCLE - column / 3.0), sum = sin(turn);
            for (int order = 2; order < PM_ORDERS; order++)
                sum += 0.01 * sin(order * turn + order * order);
            cycle[n][column] = (float)(sum * (column < 3 ? 325 : 140));
            dipped[n][column] = cycle[n][column] * (column ? 1 : 0.6f);
        }
    }
    struct pm_config config = usual_config();
    struct rig rig = create(&config, 0);
    rig.verbose = verbose;
    for (int n = 0; n < seconds * 12800 / CYCLE; n++)
        feed(&rig, n / 5 == 14 ? *dipped : *cycle, CYCLE, 7);
    finish(&rig);
    pm_tracker_read(rig.tracker, **ranks);
    for (int index = 0; index < PM_INDICES && verbose; index++)
        for (int order = 2; order < PM_ORDERS; order++)
            printf("percentile %g\n", ranks[index][0][order].exact);
    destroy(&rig);
}

static double uniform(double low, double high)
{
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * (double)(seed >> 11) * 0x1p-53;
}

static bool chance(double share)
{
    return uniform(0, 1) < share;
}

static struct pm_config random_config(void)
{
    static double correction[2 * PM_CORRECTION_POINTS];
    struct pm_config config = usual_config();
    config.nominal_hz = chance(0.5) ? 50 : 60;
    double lowest = PM_MIN_SAMPLES_PER_CYCLE * config.nominal_hz;
    config.sample_rate = lowest * pow(PM_MAX_SAMPLE_RATE / lowest, uniform(0, 1));
    if (chance(0.2))
        config.sample_rate = chance(0.7) ? lowest : PM_MAX_SAMPLE_RATE;
    config.phase_to_phase = chance(0.3);
    config.three_wire = config.phase_to_phase || chance(0.3);
    config.report_windows = chance(0.5);
    config.signalling_hz = chance(0.3) ? 0 : uniform(1, 9000);
    config.thresholds.sliding_reference = chance(0.3);
    config.thresholds.hysteresis = chance(0.3) ? 0 : 0.02f;
    for (size_t i = 0; i < LENGTH(correction); i++)
        correction[i] = uniform(0.5, 1.5);
    if (chance(0.3))
        return config;
    config.columns = (int)uniform(1, PM_SLOTS + 1);
    for (int slot = 0; slot < PM_SLOTS; slot++)
        config.inputs[slot] = (struct pm_input){
            .column = chance(0.2) ? -1 : (int)uniform(0, config.columns),
            .differentiated = chance(0.1),
            .clip_level = (float)uniform(100, 1000),
            .skew_s = uniform(-1e-4, 1e-4),
            .correction = chance(0.2) ? correction : NULL,
        };
    return config;
}

/* A stretch of mains, or of anything but. */
static void random_signal(const struct pm_config *config, float *scans, size_t count, double *turn)
{
    static const float spikes[] = {NAN, INFINITY, -INFINITY, 3e38f, 9e9f, -9e9f, 1e-42f};
    double hz = config->nominal_hz * (chance(0.6) ? uniform(0.65, 1.35) : uniform(0, 4));
    double size = chance(0.2) ? 0 : chance(0.8) ? uniform(0, 500) : pow(10, uniform(-30, 12));
    double noise = chance(0.3) ? uniform(0, 400) : 0, offset = chance(0.2) ? uniform(-999, 999) : 0;
    double spike_share = chance(0.8) ? 0 : pow(10, uniform(-4, 0));
    double flutter = chance(0.2) ? uniform(0.1, 1) : 0;
    *turn += chance(0.3) ? uniform(0, 1) : 0;
    for (size_t n = 0; n < count; n++) {
        *turn += hz / config->sample_rate;
        double level = size * (1 + 0.5 * sin(TAU * flutter * *turn));
        for (int column = 0; column < config->columns; column++)
            *scans++ = spike_share > 0 && chance(spike_share)
                           ? spikes[(size_t)uniform(0, LENGTH(spikes))]
                           : (float)(level * sin(TAU * (*turn - column / 3.0)) + offset +
                                     uniform(-noise, noise));
    }
}

static void fuzz_once(void)
{
    static float waveform[100][PM_SLOTS];
    struct pm_config config = random_config();
    int64_t near_a_tick_us = 7200000000 * (int64_t)uniform(-5, 300000) - (int64_t)uniform(0, 4e6);
    struct rig rig = create(&config, near_a_tick_us);
    double turn = 0;
    for (int stretch = 0; stretch < 40; stretch++) {
        size_t count = (size_t)(config.sample_rate * pow(10, uniform(-3.5, 0.2)));
        /* Of the exact size, so that reading past the block is caught. */
        float *scans = __real_malloc(count * (size_t)config.columns * sizeof *scans);
        random_signal(&config, scans, count, &turn);
        feed(&rig, scans, count, (size_t)config.columns);
        free(scans);
        uint64_t position = pm_meter_position(rig.meter);
        int64_t now_us = pm_meter_time_us(rig.meter, (double)position);
        pm_meter_waveform(rig.meter, position - (uint64_t)uniform(0, 200), 100, *waveform);
        if (chance(0.1))
            pm_meter_discipline(rig.meter, now_us + (int64_t)uniform(-2e6, 2e6),
                                config.sample_rate * uniform(0.95, 1.05));
        if (chance(0.05)) {
            pm_meter_pause(rig.meter);
            take_results(&rig);
            pm_meter_resume(rig.meter, chance(0.5) ? near_a_tick_us : now_us + 1000000000);
            take_results(&rig);
        }
    }
    finish(&rig);
    destroy(&rig);
}

static void print_checksums(void)
{
    static struct pm_packer packer;
    unsigned char bytes[256];
    pm_packer_init(&packer);
    for (size_t n = 0; n < sizeof bytes; n++) {
        bytes[n] = (unsigned char)n;
        printf("crc %lu\n", (unsigned long)pm_crc32(&packer, 0, bytes + 1, n));
    }
}

int main(int count, char **arguments)
{
    static char buffer[BUFSIZ]; /* or printf would allocate one */
    setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    if (count == 4 && !strcmp(arguments[1], "fuzz")) {
        for (int run = 0; run < atoi(arguments[3]); run++) {
            seed = (uint64_t)(atoi(arguments[2]) + run) * 0x9E3779B97F4A7C15u;
            fuzz_once();
        }
    } else if (count == 2 && !strcmp(arguments[1], "crc")) {
        print_checksums();
    } else if (count == 3) {
        measure(atoi(arguments[2]), !strcmp(arguments[1], "measure"));
    } else {
        fputs("usage: exercise measure|quiet SECONDS, fuzz SEED COUNT, or crc\n", stderr);
        return 2;
    }
    printf("done %s\n", pm_instruction_set());
    return 0;
}
