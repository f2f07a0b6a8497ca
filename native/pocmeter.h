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
    float line_rms_v[PM_PHASES];           /* U12, U23, U31, whatever the wiring */
    float p_w[4], q_var[4], s_va[4];       /* L1, L2, L3, total; Q of the fundamental */
    float unbalance_pct[4];                /* u2, u0, i2, i0 */
    float under_pct[PM_PHASES];            /* under-deviation */
    float over_pct[PM_PHASES];             /* over-deviation */
    float signalling_v[PM_PHASES];         /* at the configured carrier */
    float magnitude[PM_SLOTS][PM_ORDERS];  /* RMS of the subgroup; [0] is the size of the DC */
    float angle_deg[PM_SLOTS][PM_ORDERS];  /* sine convention, from U1; DC has 0 or 180 */
    float prevailing[PM_SLOTS][PM_ORDERS]; /* 0 to 1; NaN counts as prevailing */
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

/* ---- The meter: samples in, values out ---- */

enum {
    PM_MIN_SAMPLES_PER_CYCLE = 8,
    PM_MAX_SAMPLE_RATE = 65000, /* 64 kS/s and a converter's clock error */
    PM_CORRECTION_STEP_HZ = 5,
    PM_CORRECTION_POINTS = 2048,
};

struct pm_input {
    int column;          /* in the fed block; -1 when the slot is not measured */
    bool differentiated; /* a Rogowski coil: samples are (di/dt) / (2 pi nominal_hz) */
    float clip_level;    /* samples of this size or more are clipped; infinity for none */
    double skew_s;       /* how much later than the scan's instant it is sampled */
    /* NULL, or PM_CORRECTION_POINTS complex factors (re, im) from 0 Hz on that undo the sensor's
     * error. Read during pm_meter_create only. */
    const double *correction;
};

/* Levels are fractions of the declared voltage. */
struct pm_thresholds {
    float dip, swell, interruption, hysteresis;
    float rvc, rvc_hysteresis; /* rvc_hysteresis < rvc */
    bool sliding_reference;
};

struct pm_config {
    double sample_rate;  /* PM_MIN_SAMPLES_PER_CYCLE * nominal_hz to PM_MAX_SAMPLE_RATE */
    int nominal_hz;      /* 50 or 60 */
    float declared_v;    /* > 0; nominal value of the voltage inputs as they are wired */
    bool phase_to_phase; /* the voltage inputs are U12, U23, U31 */
    bool three_wire;     /* the currents sum to zero, and the supply is judged phase to phase */
    int columns;         /* floats per scan in the fed block, 1 to PM_SLOTS */
    struct pm_input inputs[PM_SLOTS];
    struct pm_thresholds thresholds;
    int lamp_v;           /* 120 or 230 */
    double signalling_hz; /* 0 for none */
    bool report_windows;  /* every window becomes a result */
};

enum pm_interval { PM_WINDOW, PM_THREE_SECONDS, PM_TEN_MINUTES, PM_TWO_HOURS };

enum {
    PM_MIXES = 3,     /* of the three currents */
    PM_ANGLES = 12,   /* of the impedance, 15 degrees apart */
    PM_WEIGHTED = 24, /* signals behind the lamp-eye filter */
    PM_SWINGS = 16,
};

/* RMS phasors, each a mean over two cycles, in a frame that follows the mains slowly. */
struct pm_fundamentals {
    float re[PM_SLOTS], im[PM_SLOTS];
};

struct pm_swing {
    int64_t time_us;
    uint32_t as_large;
    float unrest_v;
    struct pm_fundamentals before, after;
};

/* The customer's own part over 10 min. records/disturbances.py describes the fields. */
struct pm_customer {
    bool measured, has_flicker; /* the rest is valid only if these are set */
    struct pm_fundamentals mean;
    float current_products[PM_PHASES][PM_PHASES][2]; /* re, im */
    float mixes[PM_MIXES][PM_PHASES];
    float pst_v_per_ohm[PM_MIXES][PM_ANGLES][PM_PHASES];
    float weighted[PM_WEIGHTED][PM_WEIGHTED];
    float rms_products[PM_PHASES][PM_WEIGHTED];
    uint32_t swing_count;
    struct pm_swing swings[PM_SWINGS]; /* largest first */
};

struct pm_aggregate {
    enum pm_interval interval;
    struct pm_value value;
    struct pm_detail detail;     /* from PM_TEN_MINUTES on */
    struct pm_customer customer; /* PM_TEN_MINUTES only */
};

enum pm_event_kind { PM_EVENT_DIP, PM_EVENT_SWELL, PM_EVENT_INTERRUPTION, PM_EVENT_RVC };
/* A rapid voltage change is withdrawn when it turns out to be a dip or a swell. */
enum pm_event_stage { PM_EVENT_BEGAN, PM_EVENT_ENDED, PM_EVENT_WITHDRAWN };

/* A position counts samples since the last start, and may lie between two. */
struct pm_event {
    enum pm_event_kind kind;
    enum pm_event_stage stage;
    uint32_t phases; /* bit k: the k-th voltage crossed the threshold */
    bool complete;   /* both ends were seen */
    double start_position, end_position;
    float level_v, declared_v;
    float change_max_v, change_steady_v;
};

struct pm_frequency {
    int64_t end_us;
    double hz;
    uint32_t flags;
};

/* One Urms(1/2) value, at the end of its cycle. */
struct pm_half_cycle {
    double position;
    float rms_v;
    uint32_t phase;
};

struct pm_instant {
    double position;
    struct pm_fundamentals phasors;
};

enum { PM_MAX_AGGREGATES = 12, PM_MAX_EVENTS = 128, PM_MAX_FREQUENCIES = 4, PM_TRACE = 4096 };
enum { PM_PHASOR_TRACE = 2048 };

/* What the last call completed. */
struct pm_results {
    bool any;
    size_t aggregate_count, event_count, frequency_count;
    struct pm_aggregate aggregates[PM_MAX_AGGREGATES];
    struct pm_event events[PM_MAX_EVENTS];
    struct pm_frequency frequencies[PM_MAX_FREQUENCIES];
    /* Not cleared between calls: the n-th value since the start is trace[n % PM_TRACE]. */
    uint64_t trace_count;
    struct pm_half_cycle trace[PM_TRACE];
    /* Likewise the phasors, 100 to 200 a second. None below 1600 S/s or without currents. */
    uint64_t phasor_trace_count;
    struct pm_instant phasor_trace[PM_PHASOR_TRACE];
};

struct pm_meter;

/* NULL when the configuration breaks a constraint or memory is short. Nothing allocates later. */
struct pm_meter *pm_meter_create(const struct pm_config *config, int64_t start_us);
void pm_meter_destroy(struct pm_meter *meter);
/* Valid until the meter is destroyed. */
const struct pm_results *pm_meter_results(const struct pm_meter *meter);

/* Takes scans until there are results or none are left, and returns how many it took. */
size_t pm_meter_feed(struct pm_meter *meter, const float *scans, size_t count);
/* The signal stops here: completes what the samples allow. Only pm_meter_resume or
 * pm_meter_close may follow. */
void pm_meter_pause(struct pm_meter *meter);
/* After a pause: the next scan is taken at `start_us`, and the gap is flagged. */
void pm_meter_resume(struct pm_meter *meter, int64_t start_us);
/* After a pause: gives the unfinished 10-min value, flagged. */
void pm_meter_close(struct pm_meter *meter);

/* Corrects the clock a little: the next scan is taken at `next_us`, and scans come at this rate. */
void pm_meter_discipline(struct pm_meter *meter, int64_t next_us, double sample_rate);
uint64_t pm_meter_position(const struct pm_meter *meter);
int64_t pm_meter_time_us(const struct pm_meter *meter, double position);

/* False before the first window. */
bool pm_meter_latest_window(const struct pm_meter *meter, struct pm_value *value);
/* Copies `count` scans of PM_SLOTS floats. False unless all lie within the last PM_KEPT_MS. */
enum { PM_KEPT_MS = 1250 };
bool pm_meter_waveform(const struct pm_meter *meter, uint64_t first, size_t count, float *scans);
/* How rough the newest `count` scans of the voltages and of the currents are: the sum of their
 * squared second differences. The smoother half of the scans counts, so a transient does not. False
 * where pm_meter_waveform would be. */
bool pm_meter_roughness(const struct pm_meter *meter, size_t count, float roughness[2]);

/* The instruction set that the kernels run on: "avx2", "sse2", "neon" or "generic". */
const char *pm_instruction_set(void);
/* For benchmarks: resamples and transforms the newest window `repeats` times, and nothing else. */
void pm_meter_transform_only(struct pm_meter *meter, size_t repeats);

/* ---- The emission indices and their percentiles ----
 * docs/assessment.md has the formulas. Live tracking and re-assessment both run through here. */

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
void pm_tracker_destroy(struct pm_tracker *tracker);
void pm_tracker_clear(struct pm_tracker *tracker);
/* Ranks the values whose `valid` is set. */
void pm_tracker_add(struct pm_tracker *tracker, const struct pm_value *values, const bool *valid,
                    size_t count, bool line_voltages);
/* Fills ranks[PM_INDICES][PM_PHASES][PM_ORDERS]. Tracking can go on. */
void pm_tracker_read(struct pm_tracker *tracker, struct pm_rank *ranks);
/* Fills least[PM_INDICES][PM_PHASES][PM_ORDERS] with the lowest that each percentile can become
 * once `expected` values are known. NaN where it may fall among those that are still unknown. */
void pm_tracker_least(struct pm_tracker *tracker, uint32_t expected, float *least);

/* ---- Steps between two steady states, from the 10/12-cycle phasors ----
 * docs/attribution.md says what is made of them. */

/* Each side is the mean of some windows, with angles from that side's own first voltage. */
struct pm_step {
    int64_t start_us, end_us;
    double turn_rad; /* how far the step turned that voltage, on one time base */
    float before[PM_SLOTS][PM_ORDERS][2], change[PM_SLOTS][PM_ORDERS][2]; /* re, im */
    float scatter[PM_SLOTS][PM_ORDERS]; /* the standard error of the change */
};

/* The smallest change of one phasor that can make a step. Each must be positive. */
struct pm_step_floors {
    float fundamental_v, fundamental_a, harmonic_v, harmonic_a;
};

struct pm_steps;

/* NULL when memory is short. Nothing is allocated afterwards. */
struct pm_steps *pm_steps_create(const struct pm_step_floors *floors);
void pm_steps_destroy(struct pm_steps *steps);
/* The meter passes each of its windows to `steps`, which must last as long as it is fed. */
void pm_meter_watch_steps(struct pm_meter *meter, struct pm_steps *steps);
/* Hands over the oldest step that waits. Those of the last six seconds at least can wait. */
bool pm_steps_take(struct pm_steps *steps, struct pm_step *step);

/* ---- The log: rows to bit strings and back, and the search for intact frames ----
 * docs/log-format.md specifies the bytes. */

enum pm_code {
    PM_CODE_WORD,  /* 32 bits as they are */
    PM_CODE_TIME,  /* int64 as 40 bits after the frame's time */
    PM_CODE_BYTE,  /* uint32 as 8 bits */
    PM_CODE_SHORT, /* uint32 as 16 bits */
    PM_CODE_SIZE,  /* float as 16 logarithmic bits */
    PM_CODE_ANGLE, /* float as 15 bits */
    PM_CODE_RATIO, /* float as 8 bits, rounded down */
    PM_CODE_FLOAT, /* like PM_CODE_WORD, but NaN counts as absent */
};

/* Consecutive members of a row that share a code. */
struct pm_run {
    uint32_t offset; /* in bytes from the row's start */
    uint32_t count;
    uint32_t code;
    uint32_t field; /* below 32: its bit in the masks of pm_pack_survey */
};

struct pm_plan {
    const struct pm_run *runs;
    size_t run_count;
    size_t row_size; /* of the struct in memory */
};

/* Read-only after pm_packer_init, so threads can share one. */
struct pm_packer {
    float size[65536];
    float angle[32768];
    float ratio[256];
    uint32_t crc[16][256];
};

struct pm_survey {
    uint32_t present; /* fields that hold anything but NaN */
    uint32_t unfit;   /* fields that hold a value which their code cannot carry */
};

void pm_packer_init(struct pm_packer *packer);
/* Bytes per packed row. */
size_t pm_pack_size(const struct pm_plan *plan);
struct pm_survey pm_pack_survey(const struct pm_plan *plan, const char *rows, size_t count,
                                int64_t time_us);
/* No field of the plan may be unfit. */
void pm_pack(const struct pm_plan *plan, const char *rows, size_t count, int64_t time_us,
             char *packed);
/* Starts each row as a copy of `blank`. Its bits lie at its offset, and 8 more bytes must follow.
 */
void pm_unpack_rows(const struct pm_packer *packer, const struct pm_plan *plan, const char *bytes,
                    const int64_t *offsets, const int64_t *time_us, size_t count, const char *blank,
                    char *rows);

enum {
    PM_FRAME_HEAD = 28,
    PM_FRAME_MAX = 4194304, /* head included */
};

struct pm_frame {
    int64_t offset, end; /* of the head's first byte, and past the payload's last */
    int64_t time_us;
    int64_t synced;
    uint16_t timeline, span_min;
    uint8_t tag, rows;
};

/* Continues a CRC-32 as zlib's crc32 does, and several times as fast. */
uint32_t pm_crc32(const struct pm_packer *packer, uint32_t crc, const unsigned char *bytes,
                  size_t size);

/* Lists the intact frames that start before `stop`, skipping whatever lies between them.
 * `frames` has room for stop / PM_FRAME_HEAD + 1 entries. Returns their number. */
size_t pm_frames_find(const struct pm_packer *packer, const char *bytes, size_t size, size_t stop,
                      struct pm_frame *frames);

enum pm_recorded_type { PM_RECORDED_INT16, PM_RECORDED_INT32, PM_RECORDED_FLOAT32 };

struct pm_recorded_column {
    size_t at_byte; /* within a row */
    double multiplier, offset;
    double factor; /* for pm_recorded_samples alone */
};

/* Writes code * multiplier + offset for `width` columns of each of a recording's rows. A code that
 * is its type's lowest, or not finite, gives NaN. */
void pm_recorded_values(const char *rows, size_t count, size_t row_bytes,
                        enum pm_recorded_type type, const struct pm_recorded_column *columns,
                        size_t width, double *values);
/* The same times each column's factor, as floats. A size beyond `largest` gives NaN too. */
void pm_recorded_samples(const char *rows, size_t count, size_t row_bytes,
                         enum pm_recorded_type type, const struct pm_recorded_column *columns,
                         size_t width, float largest, float *samples);

#endif
