#include "aggregation.h"

#include "results.h"

#define TEN_MINUTES_US INT64_C(600000000)
#define TWO_HOURS_US (INTERVALS_PER_TWO_HOURS * TEN_MINUTES_US)
/* A window that ends this shortly before a 10-min tick counts as ending on it. */
#define ON_TICK_US 60
/* An interval that lacks more than this is flagged. */
#define LARGEST_HOLE_S 0.1

enum { BLOCK_WINDOWS = 15, INTERVALS_PER_TWO_HOURS = 12 };

void aggregation_start(struct aggregation *aggregation, int64_t start_us)
{
    aggregation->main.running = aggregation->overlap.running = false;
    aggregation->tick_us = next_tick_us(start_us, TEN_MINUTES_US);
}

static struct pm_aggregate *report(struct aggregation *aggregation, enum pm_interval interval,
                                   const struct sums *sums)
{
    struct pm_aggregate *aggregate = results_add_aggregate(aggregation->results, interval);
    sums_to_value(sums, &aggregation->reporting, &aggregate->value);
    if (interval >= PM_TEN_MINUTES)
        sums_to_detail(sums, &aggregation->reporting, &aggregate->detail);
    return aggregate;
}

/* A whole interval is stamped with its ticks; any other with what it covers, and flagged. */
static void set_times(struct sums *sums, int64_t end_us, int64_t length_us)
{
    if (sums->duration_s < (double)length_us * 1e-6 - LARGEST_HOLE_S)
        sums->flags |= PM_GAP;
    else
        sums->start_us = end_us - length_us;
    if (sums->end_us > end_us - ON_TICK_US)
        sums->end_us = end_us;
}

static void end_two_hours(struct aggregation *aggregation)
{
    struct sums *sums = &aggregation->two_hours;
    if (!sums->windows)
        return;
    set_times(sums, next_tick_us(sums->start_us, TWO_HOURS_US), TWO_HOURS_US);
    struct pm_detail *detail = &report(aggregation, PM_TWO_HOURS, sums)->detail;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        if (aggregation->intervals == INTERVALS_PER_TWO_HOURS)
            detail->plt[phase] =
                (float)cbrt(aggregation->pst_cubes[phase] / INTERVALS_PER_TWO_HOURS);
        detail->pinst_max[phase] = aggregation->pinst_max[phase];
    }
    sums_clear(sums);
}

static void end_ten_minutes(struct aggregation *aggregation)
{
    struct sums *sums = &aggregation->ten_minutes;
    struct flicker_result flicker = flicker_evaluate(aggregation->flicker);
    struct pm_customer customer = {0};
    customer_evaluate(aggregation->customer, &customer);
    if (!sums->windows)
        return;
    set_times(sums, aggregation->tick_us, TEN_MINUTES_US);
    struct pm_aggregate *aggregate = report(aggregation, PM_TEN_MINUTES, sums);
    struct pm_detail *detail = &aggregate->detail;
    aggregate->customer = customer;
    bool first = !aggregation->two_hours.windows;
    aggregation->intervals = first ? 1 : aggregation->intervals + 1;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        double *cubes = &aggregation->pst_cubes[phase];
        float *pinst_max = &aggregation->pinst_max[phase];
        detail->pst[phase] = flicker.pst[phase];
        detail->pinst_max[phase] = flicker.pinst_max[phase];
        *cubes = pow(flicker.pst[phase], 3) + (first ? 0 : *cubes);
        *pinst_max = fmaxf(flicker.pinst_max[phase], first ? NAN : *pinst_max);
    }
    sums_add(&aggregation->two_hours, sums);
    sums_clear(sums);
}

/* Ends the 10 min, and the 2 h too if `time_us` lies outside them. */
static void begin_ten_minutes_at(struct aggregation *aggregation, int64_t time_us)
{
    end_ten_minutes(aggregation);
    if (next_tick_us(time_us, TWO_HOURS_US) != next_tick_us(aggregation->tick_us - 1, TWO_HOURS_US))
        end_two_hours(aggregation);
    aggregation->tick_us = next_tick_us(time_us, TEN_MINUTES_US);
}

static void begin_series(struct aggregation *aggregation, double start)
{
    aggregation->main.running = true;
    aggregation->main.start = start;
    aggregation->main.start_cycle = sync_cycle(aggregation->sync, start);
    sums_clear(&aggregation->main.block);
}

static void count_energy(struct sums *sums, int64_t tick_us)
{
    /* What lies past the tick is counted by the window that starts there. */
    double beyond_s = sums->end_us > tick_us ? (double)(sums->end_us - tick_us) * 1e-6 : 0;
    double hours = fmax(sums->duration_s - beyond_s, 0) / 3600;
    double p_w = sums->total.p_w[PM_TOTAL], q_var = sums->total.q_var[PM_TOTAL];
    const double signed_powers[4] = {p_w, -p_w, q_var, -q_var};
    for (int i = 0; i < 4; i++)
        sums->energy[i] = signed_powers[i] <= 0 ? 0 : signed_powers[i] * hours;
}

/* Measures the series' next window and adds it to its block. False if it is not due yet. */
static bool measure_window(struct aggregation *aggregation, struct series *series, double horizon,
                           struct window *window)
{
    const struct sync *sync = aggregation->sync;
    const struct timebase *timebase = aggregation->timebase;
    double start = series->start;
    double end_cycle = series->start_cycle + aggregation->analyser->spectrum.cycles;
    if (!series->running || end_cycle > (double)(sync->count - 1))
        return false;
    double end = sync_position(sync, end_cycle);
    if (end > horizon)
        return false;

    struct sums *sums = &window->sums;
    analyser_measure(aggregation->analyser, start, end, (end - start) / timebase->sample_rate,
                     sync_locked(sync, series->start_cycle, end_cycle), window);
    sums->flags |= history_flags(aggregation->analyser->history, start - RESAMPLE_BEFORE,
                                 end + RESAMPLE_AFTER);
    sums->flags |= aggregation->next_flags;
    aggregation->next_flags = 0;
    sums->start_us = timebase_us(timebase, start);
    sums->end_us = timebase_us(timebase, end);
    count_energy(sums, aggregation->tick_us);
    sums_add(&series->block, sums);
    series->start = end;
    series->start_cycle = end_cycle;
    return true;
}

static void restart_at_tick(struct aggregation *aggregation, double window_start)
{
    struct series *main = &aggregation->main;
    int64_t tick_us = aggregation->tick_us;
    double tick = timebase_position(aggregation->timebase, tick_us);
    sums_add(&aggregation->ten_minutes, &main->block);
    if (main->block.windows)
        aggregation->overlap = *main;
    /* Only a clock that was pulled forward puts the tick before the window. */
    int64_t start_us = aggregation->window.sums.start_us;
    begin_ten_minutes_at(aggregation, start_us > tick_us ? start_us : tick_us);
    begin_series(aggregation, fmax(tick, window_start));
}

bool aggregation_advance(struct aggregation *aggregation, double horizon)
{
    struct series *main = &aggregation->main, *overlap = &aggregation->overlap;
    if (!main->running)
        begin_series(aggregation, RESAMPLE_BEFORE);
    while (measure_window(aggregation, overlap, horizon, &aggregation->overlap_window)) {
        overlap->running = overlap->block.windows < BLOCK_WINDOWS;
        if (!overlap->running)
            report(aggregation, PM_THREE_SECONDS, &overlap->block);
    }

    double start = main->start;
    if (!measure_window(aggregation, main, horizon, &aggregation->window))
        return false;
    customer_add_window(aggregation->customer, &aggregation->window);
    if (aggregation->report_windows)
        report(aggregation, PM_WINDOW, &aggregation->window.sums);
    if (main->block.windows == BLOCK_WINDOWS) {
        report(aggregation, PM_THREE_SECONDS, &main->block);
        sums_add(&aggregation->ten_minutes, &main->block);
        sums_clear(&main->block);
    }
    if (aggregation->window.sums.end_us > aggregation->tick_us - ON_TICK_US)
        restart_at_tick(aggregation, start);
    return true;
}

void aggregation_resume(struct aggregation *aggregation, int64_t start_us)
{
    struct series *unfinished[] = {&aggregation->overlap, &aggregation->main};
    for (int i = 0; i < 2; i++) {
        struct sums *block = &unfinished[i]->block;
        if (unfinished[i]->running && block->windows) {
            block->flags |= PM_GAP;
            report(aggregation, PM_THREE_SECONDS, block);
        }
    }
    sums_add(&aggregation->ten_minutes, &aggregation->main.block);
    sums_clear(&aggregation->main.block);
    if (next_tick_us(start_us, TEN_MINUTES_US) != aggregation->tick_us)
        begin_ten_minutes_at(aggregation, start_us);
    aggregation->next_flags = PM_GAP;
    aggregation_start(aggregation, start_us);
}

void aggregation_close(struct aggregation *aggregation)
{
    sums_add(&aggregation->ten_minutes, &aggregation->main.block);
    sums_clear(&aggregation->main.block);
    end_ten_minutes(aggregation);
}
