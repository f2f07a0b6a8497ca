/* The plan of a real FFT over all channels at once: a complex FFT of half the length, in place
 * and by decimation in frequency. Nothing is reordered; `place` says where each bin ends up. */
#ifndef FFT_H
#define FFT_H

#include "arena.h"
#include "lanes.h"

struct twiddle {
    float re, im;
};

struct fft_pass {
    size_t radix, length;
    const struct twiddle *twiddles; /* radix - 1 for each butterfly */
};

struct fft {
    size_t points; /* complex ones: half the real length */
    size_t pass_count;
    struct fft_pass passes[12];
    uint32_t *place;
    struct twiddle *untangle; /* separates the even samples' spectrum from the odd ones' */
};

/* Plans the shortest real length of the form 2^k or 5 * 2^k that is at least `length`. */
bool fft_init(struct fft *fft, struct arena *arena, double length);

#endif
