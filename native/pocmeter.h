/* The public interface of the measuring core. The cffi build parses this file, so it holds plain
 * declarations and enums only. NaN means "absent" in every float. */
#ifndef POCMETER_H
#define POCMETER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Slots are the SIMD lanes: voltages fill one half and currents the other. */
enum {
    PM_U1 = 0, /* or U12; U2 and U3 (U23, U31) follow */
    PM_UN = 3, /* neutral to earth */
    PM_I1 = 4, /* I2 and I3 follow */
    PM_IN = 7,
    PM_SLOTS = 8,
    PM_PHASES = 3,
    PM_TOTAL = 3,   /* index of the three-phase sum in the power arrays */
    PM_ORDERS = 51, /* DC and orders 1 to 50 */
    PM_BANDS = 35,  /* 200 Hz wide, centred on 2100 to 8900 Hz */
};

enum pm_flag {
    PM_DIP = 1,
    PM_SWELL = 2,
    PM_INTERRUPTION = 4,
    PM_CLIPPED = 8,
    PM_GAP = 16,
    PM_UNLOCKED = 32,
};

/* One window or aggregate. */
struct pm_value {
    int64_t start_us, end_us; /* UTC since 1970 */
    uint32_t flags;
    uint32_t windows; /* how many 10/12-cycle windows it is made of; 0 when unknown */
    float frequency_hz;
    float rms[PM_SLOTS];
    float thd_pct[PM_SLOTS]; /* subgroups 2 to 40, or as many as the rate carries */
    float crest[PM_SLOTS];
    float line_rms_v[PM_PHASES];            /* U12, U23, U31, whatever the wiring */
    float p_w[4], q_var[4], s_va[4];        /* L1, L2, L3, total; Q of the fundamental */
    float unbalance_pct[4];                 /* u2, u0, i2, i0 */
    float under_pct[PM_PHASES];             /* under-deviation */
    float over_pct[PM_PHASES];              /* over-deviation */
    float signalling_v[PM_PHASES];          /* at the configured carrier */
    float magnitude[PM_SLOTS][PM_ORDERS];   /* RMS of the subgroup; [0] is the size of the DC */
    float angle_deg[PM_SLOTS][PM_ORDERS];   /* sine convention, from U1; DC has 0 or 180 */
    float prevailing[PM_SLOTS][PM_ORDERS];  /* 0 to 1; NaN counts as prevailing */
};

/* What only the 10-min and 2-h values carry. */
struct pm_detail {
    double energy[4]; /* Wh imported, Wh exported, varh inductive, varh capacitive */
    float rms_min[PM_SLOTS], rms_max[PM_SLOTS]; /* over the windows */
    float frequency_min_hz, frequency_max_hz;
    float signalling_max_v[PM_PHASES];
    float pinst_max[PM_PHASES];
    float pst[PM_PHASES];                     /* 10 min only */
    float plt[PM_PHASES];                     /* 2 h only */
    float interharmonic[PM_SLOTS][PM_ORDERS]; /* centred subgroup between order h and h + 1 */
    float band[PM_SLOTS][PM_BANDS];
};

#endif
