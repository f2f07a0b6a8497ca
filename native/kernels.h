/* The hot loops. Their one source (kernel_*.h) is compiled for the architecture's baseline, which
 * is NEON on aarch64, and on x86-64 once more for AVX2. */
#ifndef KERNELS_H
#define KERNELS_H

#include "flicker.h"
#include "sync.h"
#include "window.h"

/* On Windows, GCC does not align the stack for AVX registers (GCC bug 54412). */
#if defined(__x86_64__) && !defined(_WIN32)
#define HAS_AVX2_KERNELS
#endif

/* The synchronising filter's output at two neighbouring chunks. */
struct demodulated {
    quad sine[2], cosine[2];
    float mean, mean_square; /* of the first voltage */
};

struct kernels {
    const char *instruction_set;
    void (*gather)(const struct inputs *, const float *scans, size_t count, lanes *out);
    /* Summarises the stride that starts at history->scanned, changing nothing else. */
    void (*summarise)(const struct history *, struct chunk *, lanes carry[2], lanes *peak,
                      lanes *energy);
    void (*demodulate)(const struct sync *, const struct history *, uint64_t first_chunk,
                       struct demodulated *);
    void (*flicker)(struct flicker *, const struct chunk *stride, struct four *takes);
    void (*resample)(const struct resampler *, const struct history *, double start, double scans,
                     size_t count, lanes *out);
    void (*fft)(const struct fft *, complex_lanes *);
    void (*untangle)(struct spectrum *, const struct fft *, double gain_steps_per_bin);
    void (*sum_powers)(const lanes *powers, size_t count, lanes *sum);
    /* Subgroups and phasors; order h is turned by the h-th power of (re, im). */
    void (*group)(const struct spectrum *, double re, double im, struct window *);
    /* Mean products: each voltage with its current, and either the previous voltage with that
     * current (phase to phase) or the voltage with the next one. */
    void (*correlate)(const struct spectrum *, bool phase_to_phase, quad *own, quad *neighbour);
    void (*accumulate)(struct additive *, const struct additive *more);
};

/* The best set for this CPU, chosen when the library is loaded. */
extern const struct kernels *kernels;

#endif
