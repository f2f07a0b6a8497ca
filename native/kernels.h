/* The hot loops. Their one source (kernel_*.h) is compiled for the architecture's baseline, which
 * is NEON on aarch64, and on x86-64 once more for AVX2. */
#ifndef KERNELS_H
#define KERNELS_H

#include "current_flicker.h"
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
    /* Sorts the caller's columns into slots, and applies the gains. */
    void (*gather)(const struct inputs *, const float *scans, size_t count, lanes *out);
    /* Summarises the stride that starts at history->scanned, changing nothing else. */
    void (*summarise)(const struct history *, struct chunk *, struct spline_carry *, lanes *peak,
                      lanes *energy);
    /* The sync's quadrature filter, over the chunks from this one on. */
    void (*demodulate)(const struct sync *, const struct history *, uint64_t first_chunk,
                       struct demodulated *);
    /* The flickermeter's blocks 3 and 4 over one stride. */
    void (*flicker)(struct flicker *, const struct chunk *stride, struct phase_doubles *outputs,
                    quad *rms_change);
    /* A stride's chunks, in a frame that turns by `step_rad` a chunk, as envelope samples. */
    void (*mix_down)(struct envelope *, const struct chunk *stride, float start_rad, float step_rad,
                     complex_lanes *out);
    /* Sets the envelope's `smooth` from the kept samples up to the one with this number. */
    void (*smooth)(struct envelope *, uint64_t newest);
    /* The lamp-eye filter, over one stride's envelope samples. */
    void (*weight)(struct lamp_eye *, const complex_lanes *samples, struct weighted *out);
    /* Runs the flickermeters over the batch. `along` is each voltage's phasor, of size 1. */
    void (*meter_drops)(struct current_flicker *, quad along_re, quad along_im);
    /* Sums the signals' products. Those with an earlier part than the row's own are left 0. */
    void (*multiply)(const struct weighted *, size_t count,
                     lanes sums[PRODUCT_ROWS][PM_PHASES][WEIGHTED_PARTS]);
    void (*resample_point)(const struct resampler *, const struct history *, double position,
                           lanes *out);
    /* `count` samples, evenly spread over `scans` from `start` on. */
    void (*resample)(const struct resampler *, const struct history *, double start, double scans,
                     size_t count, lanes *out);
    void (*fft)(const struct fft *, complex_lanes *);
    /* From the complex FFT's result to the spectrum's corrected bins. */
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
