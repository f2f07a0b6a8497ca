#include "sync.h"

#include <math.h>
#include <string.h>

#include "angles.h"
#include "kaiser.h"
#include "kernels.h"

#define CYCLES_PER_RAD (1 / (2 * PI))
#define FILTER_CYCLES 3.0
#define FILTER_BETA 9.0
/* Shares of the nominal frequency: ±15 % with a margin is locked; more is followed, flagged. */
#define LOCK_RANGE 0.17
#define FOLLOW_RANGE 0.28
/* The fundamental's least share of the signal's power, which noise does not reach. */
#define SMALLEST_PURITY 0.3f
#define STEADY_POWER_CHANGE 0.01f
/* After this many cycles, a voltage is followed even if its amplitude has not steadied. */
enum { LONGEST_HOLD = 25 };
/* The spline of the first two chunks reaches back before the first scan. */
enum { FIRST_CHUNK = 2 };

struct reading {
    bool usable;
    double position;         /* where it was taken */
    double phase;            /* of the first voltage, in cycles, -0.5 to 0.5 */
    double period;           /* from the phase's slope */
    quad powers, angles_rad; /* of every voltage, at the chunk before `position` */
    double chunk_position;
};

void sync_init(struct sync *sync, const struct pm_config *config, const struct history *supply,
               float declared_v)
{
    sync->nominal_period = sync->period = config->sample_rate / config->nominal_hz;
    double cycle_chunks = sync->nominal_period / (double)supply->chunk_scans;
    sync->reach = (int)(cycle_chunks * FILTER_CYCLES / 2);
    double sum = 0;
    for (int tap = -sync->reach; tap <= sync->reach; tap++)
        sum += kaiser_window(FILTER_BETA, (double)tap / sync->reach);
    for (int tap = -sync->reach; tap <= sync->reach; tap++) {
        double weight = kaiser_window(FILTER_BETA, (double)tap / sync->reach) / sum;
        float *taps = sync->taps[tap + sync->reach];
        taps[0] = (float)(sqrt(2) * weight * cos(2 * PI * tap / cycle_chunks));
        taps[1] = (float)(sqrt(2) * weight * sin(2 * PI * tap / cycle_chunks));
        taps[2] = (float)weight;
    }
    sync->smallest_power = powf(SYNC_SMALLEST_VOLTAGE * declared_v, 2);
}

void sync_restart(struct sync *sync)
{
    sync->count = 0;
    sync->steady_count = 0;
    for (int phase = 0; phase < PM_PHASES; phase++)
        sync->flywheels[phase] = (struct flywheel){.held_marks = LONGEST_HOLD};
}

static bool within(const struct sync *sync, double period, double range)
{
    return fabs(sync->nominal_period - period) <= range * period && period < INFINITY;
}

/* False while the filter would reach beyond the newest chunk. */
static bool read_phase(const struct sync *sync, const struct history *supply, double position,
                       struct reading *reading)
{
    double exact = fmax(history_chunk_at(supply, position), FIRST_CHUNK + sync->reach);
    int64_t chunk = (int64_t)exact;
    if ((uint64_t)(chunk + sync->reach + 2) * supply->chunk_scans > supply->scanned)
        return false;
    struct demodulated out;
    kernels->demodulate(sync, supply, (uint64_t)(chunk - sync->reach), &out);

    /* The spare lane takes the first voltage's turn from this chunk to the next. */
    quad re = out.cosine[0], im = out.sine[0], powers = re * re + im * im;
    re[PM_UN] = out.cosine[1][0] * re[0] + out.sine[1][0] * im[0];
    im[PM_UN] = out.sine[1][0] * re[0] - out.cosine[1][0] * im[0];
    quad angles = angles_of(re, im);
    double advance = angles[PM_UN] * CYCLES_PER_RAD;
    float power = powers[0], variance = out.mean_square - out.mean * out.mean;
    *reading = (struct reading){
        .position = history_chunk_position(supply, exact),
        .phase = angles[0] * CYCLES_PER_RAD + advance * (exact - (double)chunk),
        .period = (double)supply->chunk_scans / advance,
        .powers = powers,
        .angles_rad = angles,
        .chunk_position = history_chunk_position(supply, (double)chunk),
    };
    reading->usable = power >= sync->smallest_power && power >= SMALLEST_PURITY * variance &&
                      within(sync, reading->period, FOLLOW_RANGE);
    return true;
}

/* Finds a zero crossing by Newton's method. Harmonics bend the phase slightly, but alike in every
 * cycle, so the marks are evenly spaced as long as each is read at the crossing itself. */
static bool find_crossing(const struct sync *sync, const struct history *supply, double expected,
                          struct reading *reading, struct mark *mark)
{
    *mark = (struct mark){.position = expected};
    for (int round = 0; round < 4; round++) {
        if (!read_phase(sync, supply, mark->position, reading))
            return false;
        /* The first mark must lie ahead, where the filter has samples on both sides. */
        double error = reading->phase - (!sync->count && !round && reading->phase > 0);
        double position = reading->position - error * reading->period;
        mark->measured = reading->usable && fabs(position - expected) < 1.5 * sync->nominal_period;
        mark->position = mark->measured ? position : expected;
        if (!mark->measured || fabs(error) < 5e-4)
            break;
    }
    return true;
}

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

static double greater(double a, double b)
{
    return a > b ? a : b;
}

/* Neither the least nor the greatest of four values can be the median, which leaves three. */
static double median_of_five(const double x[5])
{
    double a = greater(lesser(x[0], x[1]), lesser(x[2], x[3]));
    double b = lesser(greater(x[0], x[1]), greater(x[2], x[3]));
    return greater(lesser(a, b), lesser(greater(a, b), x[4]));
}

static void add_steady_period(struct sync *sync, double period)
{
    for (int i = 0; i < SYNC_PERIODS; i++)
        if (!sync->steady_count || sync->steady_count % SYNC_PERIODS == (uint64_t)i)
            sync->steady_periods[i] = period;
    sync->steady_count++;
    sync->period = median_of_five(sync->steady_periods);
}

/* True when the amplitude is steady enough to trust the filter's phase. */
static bool flywheel_accepts(struct flywheel *flywheel, float power, float smallest_power)
{
    bool steady = fabsf(power - flywheel->power) < STEADY_POWER_CHANGE * power;
    flywheel->power = power;
    flywheel->steady_marks = !steady ? 0 : flywheel->steady_marks + (flywheel->steady_marks < 2);
    if (power < smallest_power || flywheel->steady_marks == 2) {
        flywheel->held_marks = 0;
        return power >= smallest_power;
    }
    flywheel->held_marks += flywheel->held_marks <= LONGEST_HOLD;
    return flywheel->held_marks > LONGEST_HOLD;
}

static void turn_flywheels(struct sync *sync, const struct reading *reading, double locked_period)
{
    for (int phase = 0; phase < PM_PHASES; phase++) {
        struct flywheel *flywheel = &sync->flywheels[phase];
        if (!flywheel_accepts(flywheel, reading->powers[phase], sync->smallest_power))
            continue;
        if (phase == 0 && locked_period > 0)
            add_steady_period(sync, locked_period);
        flywheel->crossing =
            reading->chunk_position - reading->angles_rad[phase] * CYCLES_PER_RAD * sync->period;
    }
}

void sync_advance(struct sync *sync, const struct history *supply)
{
    for (;;) {
        const struct mark *last = sync->count ? sync_mark(sync, sync->count - 1) : NULL;
        double expected = last ? last->position + sync->period
                               : history_chunk_position(supply, FIRST_CHUNK + sync->reach);
        struct reading reading;
        struct mark mark;
        if (!find_crossing(sync, supply, expected, &reading, &mark))
            return;
        double period = last ? mark.position - last->position : sync->period;
        if (!within(sync, period, FOLLOW_RANGE)) {
            /* After a jump, slip towards the new phase in steps that keep windows bounded. */
            period = sync->nominal_period * (period > sync->nominal_period ? 1.25 : 0.8);
            mark = (struct mark){.position = last->position + period};
        }
        mark.locked = last && last->measured && mark.measured && within(sync, period, LOCK_RANGE);
        turn_flywheels(sync, &reading, mark.locked ? period : 0);
        sync->marks[sync->count++ & (SYNC_MARKS - 1)] = mark;
    }
}

void sync_run_out(struct sync *sync, const struct history *supply)
{
    while (sync->count >= 2) {
        struct mark mark = *sync_mark(sync, sync->count - 1);
        if (mark.position > (double)supply->scanned)
            return;
        mark.position += mark.position - sync_mark(sync, sync->count - 2)->position;
        sync->marks[sync->count++ & (SYNC_MARKS - 1)] = mark;
    }
}

/* The mark that starts the cycle, or the nearest one that has a successor. */
static int64_t mark_before(const struct sync *sync, double cycle)
{
    int64_t index = cycle > 0 ? (int64_t)cycle : 0;
    return index < sync->count - 2 ? index : sync->count - 2;
}

double sync_position(const struct sync *sync, double cycle)
{
    int64_t index = mark_before(sync, cycle);
    double from = sync_mark(sync, index)->position, to = sync_mark(sync, index + 1)->position;
    return from + (cycle - (double)index) * (to - from);
}

double sync_cycle(const struct sync *sync, double position)
{
    int64_t index = sync->count - 2;
    while (index > 0 && index > sync->count - SYNC_MARKS &&
           sync_mark(sync, index)->position > position)
        index--;
    double from = sync_mark(sync, index)->position, to = sync_mark(sync, index + 1)->position;
    return (double)index + (position - from) / (to - from);
}

bool sync_locked(const struct sync *sync, double from_cycle, double to_cycle)
{
    for (int64_t n = mark_before(sync, from_cycle); n <= mark_before(sync, to_cycle); n++)
        if (!sync_mark(sync, n + 1)->locked)
            return false;
    return true;
}
