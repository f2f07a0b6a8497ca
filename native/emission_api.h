/* The emission indices of measured values, and their percentiles. docs/assessment.md has the
 * formulas. Live tracking and re-assessment both run through here. */
#ifndef POCMETER_EMISSION_API_H
#define POCMETER_EMISSION_API_H

#include "pocmeter.h"

enum {
    PM_ORDER_LANES = 56, /* PM_ORDERS, padded to whole SIMD vectors */
    PM_INDICES = 3,
};

enum pm_index { PM_CURRENT, PM_MAGNITUDE, PM_DIFFERENCE };

/* What became of one value of one index. */
enum pm_fate {
    PM_RANKED,
    PM_BELOW_THRESHOLD,
    PM_NON_PREVAILING,
    PM_NO_CURRENT,
    PM_NO_VOLTAGE,
    PM_NO_NEUTRAL,
    PM_NO_ANGLE,
    PM_NO_IMPEDANCE,
    PM_FATES,
};

/* How channels combine into phasors. */
struct pm_circuit {
    bool pairs;      /* MV: voltages are wanted phase to phase, otherwise phase to neutral */
    bool three_wire; /* one missing line current is minus the sum of the other two */
    float min_prevailing;
    float current_threshold_a[PM_ORDER_LANES];
    float voltage_threshold_v[PM_ORDER_LANES];
};

/* One channel's orders. Without an angle, `size` is known but `re` and `im` are not. */
struct pm_phasor {
    float size[PM_ORDER_LANES];
    float re[PM_ORDER_LANES], im[PM_ORDER_LANES];
    int32_t wanders[PM_ORDER_LANES]; /* 1: above its threshold, and non-prevailing */
};

struct pm_phasors {
    struct pm_phasor slot[PM_SLOTS];
};

struct pm_ohms {
    float r[PM_ORDER_LANES], x[PM_ORDER_LANES]; /* NaN where unknown */
};

struct pm_method {
    struct pm_circuit circuit;
    bool add_neutral; /* the current index is |IL| + |IN| */
    struct pm_ohms phase, neutral;
    float voltage_limit_v[PM_ORDER_LANES]; /* positive, or NaN */
    float exponent[PM_ORDER_LANES];        /* of the summation law; positive */
};

/* One phase's indices; in MV the voltages are a pair's. Order 0 of the current index is the total
 * distortion current. An index has a meaning only where its fate is PM_RANKED. */
struct pm_point {
    float index[PM_INDICES][PM_ORDER_LANES]; /* amperes, volts, and a ratio to the limit */
    int32_t fate[PM_INDICES][PM_ORDER_LANES];
    float contribution_re[PM_ORDER_LANES], contribution_im[PM_ORDER_LANES];
    float difference_v[PM_ORDER_LANES], difference_limit_v[PM_ORDER_LANES];
};

/* In these calls `line_voltages` says that the voltage slots hold U12, U23 and U31. */

/* Completes the measured channels with those that follow from them. */
void pm_phasors_form(const struct pm_circuit *circuit, const struct pm_value *values, size_t count,
                     bool line_voltages, struct pm_phasors *phasors);
/* Fills PM_PHASES points for each value, flagged or not. */
void pm_indices_compute(const struct pm_method *method, const struct pm_value *values, size_t count,
                        bool line_voltages, struct pm_point *points);

struct pm_ranking {
    double percentile;   /* above 0, up to 100 */
    uint32_t max_values; /* sizes the tail; beyond it the exact percentile may be NaN */
    bool rank_lowest;    /* values below the threshold rank lowest instead of being dropped */
    bool exact_only;     /* spares P-square, nearly half the work; `p2` then repeats `exact` */
};

/* NaN where no value was ranked, or the percentile falls among those ranked lowest. */
struct pm_rank {
    float p2, exact;
    uint32_t count;           /* of the values that were PM_RANKED */
    uint32_t fates[PM_FATES]; /* of all values */
};

struct pm_tracker;

/* NULL when memory is short. Nothing is allocated afterwards. */
struct pm_tracker *pm_tracker_create(const struct pm_method *method,
                                     const struct pm_ranking *ranking);
void pm_tracker_free(struct pm_tracker *tracker);
void pm_tracker_clear(struct pm_tracker *tracker);
/* Ranks the values whose `valid` is set. */
void pm_tracker_add(struct pm_tracker *tracker, const struct pm_value *values, const bool *valid,
                    size_t count, bool line_voltages);
/* Fills ranks[PM_INDICES][PM_PHASES][PM_ORDERS]. Tracking can go on. */
void pm_tracker_read(struct pm_tracker *tracker, struct pm_rank *ranks);

#endif
