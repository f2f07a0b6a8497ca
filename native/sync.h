/* Follows the mains cycles. It marks each rising zero crossing of the first voltage's fundamental,
 * found with a symmetric quadrature filter: no delay at any frequency, and no settling beyond the
 * filter's three cycles. Without a usable voltage the marks run on at the last steady period. */
#ifndef SYNC_H
#define SYNC_H

#include "history.h"

enum { SYNC_MARKS = 64, SYNC_MAX_TAPS = 201, SYNC_PERIODS = 5 };

/* A fundamental below this share of the declared voltage gives no timing and no angle. */
#define SYNC_SMALLEST_VOLTAGE 0.03f

struct mark {
    double position;
    bool measured;
    bool locked; /* the cycle that ends here was measured and lies within the range */
};

/* One voltage's crossings. An amplitude step disturbs the filter's phase, so they are only taken
 * over while the amplitude is steady. */
struct flywheel {
    double crossing;
    float power;
    int steady_marks, held_marks;
};

struct sync {
    int reach; /* taps on each side of the centre */
    float taps[SYNC_MAX_TAPS][3];
    double nominal_period;
    float smallest_power;

    struct mark marks[SYNC_MARKS];
    int64_t count;
    struct flywheel flywheels[PM_PHASES];
    double steady_periods[SYNC_PERIODS];
    uint64_t steady_count;
    double period; /* in scans: the median of the steady periods */
};

void sync_init(struct sync *sync, const struct pm_config *config, const struct history *supply,
               float declared_v);
void sync_restart(struct sync *sync);
void sync_advance(struct sync *sync, const struct history *supply);
/* The signal has ended: continues the marks past its last scan. */
void sync_run_out(struct sync *sync, const struct history *supply);

static inline const struct mark *sync_mark(const struct sync *sync, int64_t index)
{
    return &sync->marks[index & (SYNC_MARKS - 1)];
}

/* Cycles count from the first mark. These need two marks, and extrapolate beyond the ends. */
double sync_position(const struct sync *sync, double cycle);
double sync_cycle(const struct sync *sync, double position);
bool sync_locked(const struct sync *sync, double from_cycle, double to_cycle);

#endif
