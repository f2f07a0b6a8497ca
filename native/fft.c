#include "fft.h"

#include <math.h>

static struct twiddle twiddle(size_t step, size_t steps)
{
    double angle = -2 * PI * (double)step / (double)steps;
    return (struct twiddle){(float)cos(angle), (float)sin(angle)};
}

static size_t choose_points(double length)
{
    size_t points = 64;
    while ((double)(2 * points) < length)
        points = points % 5 ? points / 4 * 5 : points / 5 * 8;
    return points;
}

static size_t choose_radix(size_t length)
{
    if (length % 5 == 0)
        return 5;
    return __builtin_ctzll(length) % 2 ? 2 : 4;
}

bool fft_init(struct fft *fft, struct arena *arena, double length)
{
    size_t points = fft->points = choose_points(length);
    struct twiddle *twiddles = arena_take(arena, points, sizeof *twiddles);
    fft->bins = arena_take(arena, points, sizeof *fft->bins);
    if (!twiddles || !fft->bins)
        return false;

    for (size_t rest = points, pass = 0; rest > 1; pass++) {
        size_t radix = choose_radix(rest);
        fft->passes[pass] = (struct fft_pass){radix, rest, twiddles};
        for (size_t butterfly = 0; butterfly < rest / radix; butterfly++)
            for (size_t leg = 1; leg < radix; leg++)
                *twiddles++ = twiddle(butterfly * leg, rest);
        rest /= radix;
    }
    for (size_t bin = 1; bin < points; bin++) {
        size_t digits = bin;
        for (const struct fft_pass *pass = fft->passes; digits; digits /= pass++->radix)
            fft->bins[bin].place += (uint32_t)(digits % pass->radix * (pass->length / pass->radix));
        fft->bins[bin].untangle = twiddle(bin, 2 * points);
        fft->bins[bin].cotangent = (float)(1 / tan(PI * (double)bin / (double)(2 * points)));
    }
    return true;
}
