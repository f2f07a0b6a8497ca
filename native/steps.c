/* A window jumps when some phasor differs from the last window's by far more than it usually
 * does. A step is a short run of jumps between two runs without any. */
#include "steps.h"

#include <math.h>
#include <string.h>

#include "aligned.h"

enum {
    SIDE_WINDOWS = 3, /* steady windows before and after a step */
    LONGEST_GAP = 5,  /* windows between them, in which an inrush may die down */
    KEPT_WINDOWS = 2 * SIDE_WINDOWS + LONGEST_GAP,
    MOST_WAITING = 8,
    LEARNING_WINDOWS = 4, /* the first differences, which set the usual size */
    CONTIGUOUS_US = 50    /* the clock's slews are smaller, a 10-min tick's overlap is larger */
};

/* A squared difference this many times the usual one is a jump. Noise reaches it about once in ten
 * million tries. */
#define JUMP_RATIO 20.0f
/* When the usual difference is updated, a jump counts as only this many times it. Otherwise a busy
 * load would soon hide its own steps. */
#define CLIPPED_RATIO 2.0f
#define ADAPTATION (1.0f / 16)
/* A difference below this share of the usual one shows that a restless spell has ended, so the
 * usual one is lowered quickly. */
#define FAR_BELOW 0.01f
/* A load that has just started is often less steady than what was usual before. It has settled
 * once no phasor moves by more than 3 % of the step's largest jump. */
#define SETTLED (0.03f * 0.03f)

struct kept_window {
    complex_lanes lines[PM_ORDERS];
    int64_t start_us, end_us;
    int orders;
    /* When the reference has the phase that it had in the middle of the run's first window. */
    double phase_time_s;
};

struct pm_steps {
    struct kept_window kept[KEPT_WINDOWS];
    lanes usual[PM_ORDERS], least_usual[PM_ORDERS]; /* squared differences between windows */
    float largest[2]; /* the current step's largest such square, of the voltages and currents */
    struct pm_step waiting[MOST_WAITING];
    uint64_t found, taken;
    uint64_t windows;
    uint64_t before; /* the first of the last SIDE_WINDOWS steady windows before the jumps began */
    bool within_step;
    int steady; /* windows since the last jump, counting the one that jumped; 0 between runs */
    int learnt;
    double elapsed_s, reference_rad, unwrapped_rad;
};

struct pm_steps *pm_steps_create(const struct pm_step_floors *floors)
{
    struct pm_steps *steps = aligned_alloc(_Alignof(struct pm_steps), sizeof *steps);
    if (!steps)
        return NULL;
    memset(steps, 0, sizeof *steps);
    for (int order = 1; order < PM_ORDERS; order++)
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            float volts = order == 1 ? floors->fundamental_v : floors->harmonic_v;
            float amperes = order == 1 ? floors->fundamental_a : floors->harmonic_a;
            float floor = slot < PM_I1 ? volts : amperes;
            bool watched = slot != PM_UN && slot != PM_IN;
            steps->least_usual[order].slot[slot] = watched ? floor * floor / JUMP_RATIO : INFINITY;
        }
    return steps;
}

void pm_steps_destroy(struct pm_steps *steps)
{
    aligned_release(steps);
}

bool pm_steps_take(struct pm_steps *steps, struct pm_step *step)
{
    if (steps->taken == steps->found)
        return false;
    *step = steps->waiting[steps->taken++ % MOST_WAITING];
    return true;
}

static const struct kept_window *kept(const struct pm_steps *steps, uint64_t number)
{
    return &steps->kept[number % KEPT_WINDOWS];
}

static quad adapted(quad usual, quad square)
{
    usual += ADAPTATION *
             (choose(square < CLIPPED_RATIO * usual, square, CLIPPED_RATIO * usual) - usual);
    return choose(square < FAR_BELOW * usual, usual / 2, usual);
}

/* The largest squared difference that is a jump, or 0, among the voltages or the currents. Also
 * follows the usual differences. An absent channel's NaN neither jumps nor spreads. */
static float largest_jump(struct pm_steps *steps, const struct kept_window *last,
                          const struct kept_window *now, int half)
{
    int orders = now->orders < last->orders ? now->orders : last->orders;
    quad largest = {0};
    for (int order = 1; order <= orders; order++) {
        quad re = now->lines[order].re.half[half] - last->lines[order].re.half[half];
        quad im = now->lines[order].im.half[half] - last->lines[order].im.half[half];
        quad square = re * re + im * im, usual = steps->usual[order].half[half];
        largest = choose((square > JUMP_RATIO * usual) & (square > largest), square, largest);
        if (steps->learnt < LEARNING_WINDOWS)
            usual += square / LEARNING_WINDOWS;
        else
            usual = adapted(usual, square);
        quad least = steps->least_usual[order].half[half];
        steps->usual[order].half[half] = choose(usual > least, usual, least);
    }
    return fmaxf(largest[0], fmaxf(largest[1], largest[2]));
}

static bool jumps(struct pm_steps *steps, const struct kept_window *last,
                  const struct kept_window *now)
{
    bool jumped = steps->learnt < LEARNING_WINDOWS;
    for (int half = 0; half < 2; half++) {
        float square = largest_jump(steps, last, now, half);
        float so_far = steps->within_step ? steps->largest[half] : 0;
        jumped |= square > SETTLED * so_far;
        steps->largest[half] = fmaxf(so_far, square);
    }
    steps->learnt += steps->learnt < LEARNING_WINDOWS;
    return jumped;
}

/* One side's mean, and the sum of the squared distances from it. */
static float side_mean(const struct pm_steps *steps, uint64_t first, int slot, int order,
                       float mean[2])
{
    float re[SIDE_WINDOWS], im[SIDE_WINDOWS], squares = 0;
    mean[0] = mean[1] = 0;
    for (unsigned n = 0; n < SIDE_WINDOWS; n++) {
        const struct kept_window *window = kept(steps, first + n);
        re[n] = order <= window->orders ? window->lines[order].re.slot[slot] : NAN;
        im[n] = order <= window->orders ? window->lines[order].im.slot[slot] : NAN;
        mean[0] += re[n] / SIDE_WINDOWS;
        mean[1] += im[n] / SIDE_WINDOWS;
    }
    for (int n = 0; n < SIDE_WINDOWS; n++)
        squares += (re[n] - mean[0]) * (re[n] - mean[0]) + (im[n] - mean[1]) * (im[n] - mean[1]);
    return squares;
}

/* Both sides' phase times lie on parallel lines, which the turn sets apart. The sides are equally
 * long, so that a frequency which changes steadily cancels. */
static double turn_rad(const struct pm_steps *steps, uint64_t after, double cycles)
{
    double apart_s = 0, moment_s = 0, spread = 0;
    for (unsigned n = 0; n < SIDE_WINDOWS; n++) {
        double early_s = kept(steps, steps->before + n)->phase_time_s;
        double late_s = kept(steps, after + n)->phase_time_s, offset = n - (SIDE_WINDOWS - 1) / 2.0;
        apart_s += (late_s - early_s) / SIDE_WINDOWS;
        moment_s += offset * (early_s + late_s);
        spread += 2 * offset * offset;
    }
    double window_s = moment_s / spread;
    return 2 * PI * cycles * ((double)(after - steps->before) - apart_s / window_s);
}

/* Reports the step, unless it was a spike that left everything as it was. */
static void finish_step(struct pm_steps *steps, double cycles)
{
    if (steps->found - steps->taken == MOST_WAITING)
        return;
    struct pm_step *step = &steps->waiting[steps->found % MOST_WAITING];
    uint64_t after = steps->windows - SIDE_WINDOWS;
    bool lasts = false;
    for (int slot = 0; slot < PM_SLOTS; slot++)
        for (int order = 1; order < PM_ORDERS; order++) {
            float *before = step->before[slot][order], *change = step->change[slot][order];
            float early = side_mean(steps, steps->before, slot, order, before);
            float late = side_mean(steps, after, slot, order, change);
            change[0] -= before[0];
            change[1] -= before[1];
            step->scatter[slot][order] =
                sqrtf((early + late) / (SIDE_WINDOWS * (SIDE_WINDOWS - 1)));
            float *usual = &steps->usual[order].slot[slot];
            *usual = fmaxf(*usual, 2 * late / (SIDE_WINDOWS - 1));
            lasts |= change[0] * change[0] + change[1] * change[1] > JUMP_RATIO * *usual;
        }
    step->start_us = kept(steps, steps->before)->start_us;
    step->end_us = kept(steps, steps->windows - 1)->end_us;
    step->turn_rad = turn_rad(steps, after, cycles);
    steps->found += lasts;
}

static void keep_window(struct pm_steps *steps, const struct window *window)
{
    const struct sums *sums = &window->sums;
    if (!steps->steady)
        steps->elapsed_s = steps->unwrapped_rad = 0;
    else
        steps->unwrapped_rad += remainder(window->reference_rad - steps->reference_rad, 2 * PI);
    steps->reference_rad = window->reference_rad;

    struct kept_window *now = &steps->kept[steps->windows++ % KEPT_WINDOWS];
    memcpy(now->lines, window->lines, sizeof now->lines);
    now->start_us = sums->start_us;
    now->end_us = sums->end_us;
    now->orders = sums->orders;
    double lead = steps->unwrapped_rad / (2 * PI * sums->locked_cycles);
    now->phase_time_s = steps->elapsed_s + (0.5 - lead) * sums->duration_s;
    steps->elapsed_s += sums->duration_s;
}

void steps_add_window(struct pm_steps *steps, const struct window *window)
{
    const struct kept_window *last = kept(steps, steps->windows + KEPT_WINDOWS - 1);
    if (window->sums.flags || llabs(window->sums.start_us - last->end_us) > CONTIGUOUS_US) {
        steps->steady = 0;
        steps->within_step = false;
    }
    if (window->sums.flags)
        return;
    keep_window(steps, window);
    if (!steps->steady || jumps(steps, last, kept(steps, steps->windows - 1))) {
        if (steps->steady == SIDE_WINDOWS) {
            steps->before = steps->windows - 1 - SIDE_WINDOWS;
            steps->within_step = true;
        }
        steps->steady = 1;
    } else if (steps->steady < SIDE_WINDOWS) {
        steps->steady++;
    }
    if (steps->within_step && steps->windows - steps->before > KEPT_WINDOWS)
        steps->within_step = false;
    if (steps->within_step && steps->steady == SIDE_WINDOWS) {
        finish_step(steps, window->sums.locked_cycles);
        steps->within_step = false;
    }
}
