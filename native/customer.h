/* What shows the customer's own part in flicker, voltage changes and unbalance. */
#ifndef CUSTOMER_H
#define CUSTOMER_H

#include "current_flicker.h"
#include "swings.h"
#include "window.h"

struct customer {
    bool enabled;
    struct envelope envelope;
    struct current_flicker flicker;
    struct swings swings;

    uint32_t windows, strides;
    double products[PM_PHASES][PM_PHASES][2]; /* summed over the windows */
    double re[PM_SLOTS], im[PM_SLOTS];        /* the envelope, summed over the strides */
};

void customer_init(struct customer *customer, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history);
/* Works through all strides that end by `horizon`, and extends the results' phasor trace. */
void customer_advance(struct customer *customer, const struct sync *sync,
                      const struct flicker *supply, const struct timebase *timebase, double horizon,
                      struct pm_results *results);
void customer_add_window(struct customer *customer, const struct window *window);
/* Ends the 10-min interval. */
void customer_evaluate(struct customer *customer, struct pm_customer *result);

#endif
