/* Kernels that work on a window's spectrum. kernels.h says what each does. */
#include "power.h"

/* Twice bin k of the real signal, from the complex FFT of its even and odd samples. */
INLINE wide_complex real_bin(const struct fft *fft, const complex_lanes *work, size_t bin, int part)
{
    wide_complex a = complex_load(&work[fft->place[bin]], part);
    wide_complex b = complex_load(&work[fft->place[fft->points - bin]], part);
    wide_complex odd = {a.im + b.im, b.re - a.re};
    struct twiddle turn = fft->untangle[bin];
    return (wide_complex){a.re + b.re + odd.re * turn.re - odd.im * turn.im,
                          a.im - b.im + odd.re * turn.im + odd.im * turn.re};
}

/* `place` has 32 bits of fraction. */
INLINE float interpolated(const float *table, uint64_t place)
{
    const float *at = &table[place >> 32];
    return at[0] + (at[1] - at[0]) * ((float)(uint32_t)place * 0x1p-32f);
}

/* A signal that changes within the window jumps between its ends, and the jump leaks into every
 * bin. That leak arises after the resampler, so undoing the droop would magnify it many times.
 * This gives it the droop first. Twice the bin of a jump of 1 is -1 + j cot(pi bin / length). */
INLINE wide_complex drooped_bin(const struct fft *fft, const complex_lanes *work, const lanes *jump,
                                float droop, size_t bin, int part)
{
    struct twiddle turn = fft->untangle[bin];
    float cotangent = (1 + turn.re) / -turn.im;
    wide_complex x = real_bin(fft, work, bin, part);
    return (wide_complex){x.re - PART(*jump, part) * droop,
                          x.im + PART(*jump, part) * (droop * cotangent)};
}

KERNEL void untangle_bins(struct spectrum *spectrum, const struct fft *plan, double steps_per_bin)
{
    const struct fft fft = {
        .points = plan->points, .place = plan->place, .untangle = plan->untangle};
    const complex_lanes *work = spectrum->work, *gains = spectrum->gains;
    complex_lanes *bins = spectrum->bins;
    lanes *powers = spectrum->powers;
    const lanes *power_gains = spectrum->power_gains;
    const size_t phasor_count = spectrum->phasor_count, count = spectrum->count;
    const float *droops = spectrum->droops;
    const lanes jump = spectrum->jump;
    const float scale = 0.25f / (float)fft.points;

    EACH_PART (part) {
        wide dc = real_bin(&fft, work, 0, part).re * scale * PART(spectrum->dc_gain, part);
        complex_store(&bins[0], part, (wide_complex){dc, (wide){0}});
        PART(powers[0], part) = dc * dc;
    }
    /* The place in the gain tables, with 32 bits of fraction. */
    const uint64_t stride = (uint64_t)(steps_per_bin * 0x1p32);
    uint64_t place = stride;
    size_t bin = 1;
    for (; bin < phasor_count; bin++, place += stride) {
        const complex_lanes *gain = &gains[place >> 32];
        float droop = interpolated(droops, place);
        float above = (float)(uint32_t)place * (0x1p-32f * scale), below = scale - above;
        EACH_PART (part) {
            wide_complex x = drooped_bin(&fft, work, &jump, droop, bin, part);
            wide_complex g =
                weighted_sum(complex_load(gain, part), below, complex_load(gain + 1, part), above);
            wide_complex z = {x.re * g.re - x.im * g.im, x.re * g.im + x.im * g.re};
            complex_store(&bins[bin], part, z);
            PART(powers[bin], part) = complex_power(z);
        }
    }
    for (; bin < count; bin++, place += stride) {
        const lanes *gain = &power_gains[place >> 32];
        float droop = interpolated(droops, place);
        float above = (float)(uint32_t)place * (0x1p-32f * scale * scale);
        float below = scale * scale - above;
        EACH_PART (part)
            PART(powers[bin], part) =
                complex_power(drooped_bin(&fft, work, &jump, droop, bin, part)) *
                (PART(gain[0], part) * below + PART(gain[1], part) * above);
    }
}

INLINE wide sum_part(const lanes *powers, size_t count, int part)
{
    wide even = {0}, odd = {0};
    for (size_t n = 0; n + 1 < count; n += 2) {
        even += PART(powers[n], part);
        odd += PART(powers[n + 1], part);
    }
    return count % 2 ? even + odd + PART(powers[count - 1], part) : even + odd;
}

KERNEL void sum_powers(const lanes *powers, size_t count, lanes *sum)
{
    EACH_PART (part)
        PART(*sum, part) = sum_part(powers, count, part);
}

KERNEL void group_bins(const struct spectrum *spectrum, double re, double im, struct window *window)
{
    struct additive *total = &window->sums.total;
    const size_t cycles = (size_t)spectrum->cycles;
    double turn_re = 1, turn_im = 0;
    for (int order = 0; order <= spectrum->orders; order++) {
        const size_t centre = (size_t)order * cycles;
        const lanes *powers = &spectrum->powers[centre];
        EACH_PART (part) {
            wide line_power = PART(powers[0], part), power = line_power;
            if (order)
                power += PART(powers[-1], part) + PART(powers[1], part);
            wide_complex line = complex_turn(complex_load(&spectrum->bins[centre], part),
                                             (float)turn_re, (float)turn_im);
            /* Written so that neither an empty centre bin nor a huge neighbour overflows. */
            wide magnitude = wide_sqrt(power), stretch = magnitude / wide_sqrt(line_power + 1e-30f);
            PART(total->power[order], part) = power;
            PART(total->magnitude[order], part) = magnitude;
            complex_store(&window->lines[order], part, line);
            complex_store(&total->phasor[order], part,
                          (wide_complex){line.re * stretch, line.im * stretch});
            if (order < window->sums.interharmonics)
                PART(total->interharmonic_power[order], part) =
                    sum_part(powers + 2, cycles - 3, part);
        }
        double next_re = turn_re * re - turn_im * im;
        turn_im = turn_re * im + turn_im * re;
        turn_re = next_re;
    }
}

KERNEL void correlate_bins(const struct spectrum *spectrum, bool phase_to_phase, quad *own,
                           quad *neighbour)
{
    quad own_re = {0}, own_im = {0}, other_re = {0}, other_im = {0};
    const int partner = phase_to_phase ? CURRENT_HALF : VOLTAGE_HALF;
    /* Downwards, so that the small terms are summed before the fundamental's. */
    for (size_t bin = spectrum->phasor_count; bin-- > 0;) {
        const complex_lanes *z = &spectrum->bins[bin];
        quad u_re = z->re.half[VOLTAGE_HALF], u_im = z->im.half[VOLTAGE_HALF];
        quad i_re = z->re.half[CURRENT_HALF], i_im = z->im.half[CURRENT_HALF];
        own_re += u_re * i_re;
        own_im += u_im * i_im;
        other_re += previous_phase(u_re) * z->re.half[partner];
        other_im += previous_phase(u_im) * z->im.half[partner];
    }
    *own = own_re + own_im;
    *neighbour = other_re + other_im;
    if (!phase_to_phase)
        *neighbour = next_phase(*neighbour);
}

KERNEL void accumulate_sums(struct additive *sums, const struct additive *more)
{
    wide *to = (wide *)sums;
    const wide *from = (const wide *)more;
    for (size_t n = 0; n < sizeof *sums / sizeof(wide); n++)
        to[n] += from[n];
}
