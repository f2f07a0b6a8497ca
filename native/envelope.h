/* The fundamental's phasors as a stream, about 400 a second.
 *
 * Their frame follows the mains only slowly. One that followed each cycle would also turn with the
 * customer's own drop, and a large steady current would then seem to fluctuate. */
#ifndef ENVELOPE_H
#define ENVELOPE_H

#include "inputs.h"
#include "sync.h"

enum {
    ENVELOPE_CHUNKS = 4, /* per sample */
    ENVELOPE_PER_STRIDE = STRIDE_CHUNKS / ENVELOPE_CHUNKS,
    ENVELOPE_KEPT = 64,
    ENVELOPE_LEAST_RATE = 1600,
};

struct envelope {
    const struct history *history;
    complex_lanes factor; /* to RMS, undoing the skew and the sensors' phase */
    uint32_t missing;     /* slots that are minus the sum of the other two */
    bool integrates;
    quad differentiated; /* 1 for a Rogowski coil */
    float integrator_leak;
    double stride_s;
    int taps;
    float weights[ENVELOPE_KEPT];

    uint64_t strides;
    double cycle, cycles_per_stride; /* the frame, at the next stride's start */
    quad integrator[2];
    complex_lanes carry[2];
    complex_lanes kept[ENVELOPE_KEPT];

    /* The last stride's samples, and the mean over two cycles that ends with them. */
    const complex_lanes *samples;
    complex_lanes smooth;
    double smooth_position;
};

void envelope_init(struct envelope *envelope, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history);
void envelope_restart(struct envelope *envelope);
/* Demodulates the next stride if it ends by `horizon`. */
bool envelope_advance(struct envelope *envelope, const struct sync *sync, double horizon);
struct pm_fundamentals envelope_fundamentals(const complex_lanes *phasors);

#endif
