/* From windows to 3-s, 10-min and 2-h values (IEC 61000-4-30, class A).
 *
 * At each 10-min tick a new window and a new 3-s block begin, while the old ones are completed.
 * So two series of windows run side by side for up to three seconds. */
#ifndef AGGREGATION_H
#define AGGREGATION_H

#include "customer.h"
#include "flicker.h"
#include "sync.h"
#include "timebase.h"
#include "window.h"

struct series {
    bool running;
    double start, start_cycle; /* of its next window */
    struct sums block;
};

struct aggregation {
    /* The other stages, set by the meter. */
    struct analyser *analyser;
    const struct sync *sync;
    const struct timebase *timebase;
    struct flicker *flicker;
    struct customer *customer;
    struct pm_results *results;
    struct reporting reporting;
    bool report_windows;

    struct series main, overlap;
    struct window window, overlap_window;
    uint32_t next_flags;
    int64_t tick_us; /* the end of the running 10 min */
    struct sums ten_minutes, two_hours;
    uint32_t intervals; /* in two_hours */
    double pst_cubes[PM_PHASES];
    float pinst_max[PM_PHASES];
};

void aggregation_start(struct aggregation *aggregation, int64_t start_us);
/* Measures the next window of the main series if it ends by `horizon`, and with it the overlapping
 * ones that are due. True when aggregation->window is new. */
bool aggregation_advance(struct aggregation *aggregation, double horizon);
/* The signal goes on at `start_us`, after a gap. */
void aggregation_resume(struct aggregation *aggregation, int64_t start_us);
void aggregation_close(struct aggregation *aggregation);

#endif
