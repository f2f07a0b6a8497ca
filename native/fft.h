/* The plan of a real FFT over all channels at once: a complex FFT of half the length, in place
 * and by decimation in frequency. Nothing is reordered; `bins` says where each bin ends up. */
#ifndef FFT_H
#define FFT_H

#include "arena.h"
#include "lanes.h"

struct twiddle {
    float re, im;
};

/* What takes one bin from the complex FFT to the real signal's spectrum. */
struct fft_bin {
    uint32_t place;          /* where the transform leaves it */
    struct twiddle untangle; /* separates the even samples' spectrum from the odd ones' */
    float cotangent;         /* of pi times the bin over the real length */
};

struct fft_pass {
    size_t radix, length;
    const struct twiddle *twiddles; /* radix - 1 for each butterfly */
};

struct fft {
    size_t points; /* complex ones: half the real length */
    struct fft_pass passes[12];
    struct fft_bin *bins;
};

/* Plans the shortest real length of the form 2^k or 5 * 2^k that is at least `length`. */
bool fft_init(struct fft *fft, struct arena *arena, double length);

#endif
