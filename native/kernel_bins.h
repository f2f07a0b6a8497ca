/* Kernels that work on a window's spectrum. kernels.h says what each does. */

/* What all bins of a window share. As a local copy, it is safe from the stores and stays in
 * registers. */
struct correction {
    const complex_lanes *gains;
    const lanes *power_gains;
    const float *droops;
    complex_lanes *bins;
    lanes *powers;
    size_t phasor_count;
    float scale;
    wide jump[PARTS];
};

/* Corrects and stores a bin, of which `x` is twice the value. `step` is its place in the gain
 * tables, with 32 bits of fraction. */
INLINE void correct_bin(const struct correction *with, size_t bin, uint64_t step, float cotangent,
                        wide_complex x, int part)
{
    const size_t below = step >> 32;
    const float between = (float)(int32_t)((uint32_t)step >> 1) * 0x1p-31f;
    /* A signal that changes within the window jumps between its ends, and the jump leaks into every
     * bin. That leak arises after the resampler, so undoing the droop would magnify it many times.
     * This gives it the droop first. Twice the bin of a jump of 1 is -1 + j cot(pi bin / length).
     */
    const float *droop = &with->droops[below];
    wide leak = with->jump[part] * (droop[0] + (droop[1] - droop[0]) * between);
    x = (wide_complex){(x.re - leak) * with->scale, (x.im + leak * cotangent) * with->scale};
    if (bin < with->phasor_count) {
        wide_complex low = complex_load(&with->gains[below], part);
        wide_complex rise = complex_subtract(complex_load(&with->gains[below + 1], part), low);
        wide_complex gain = {low.re + rise.re * between, low.im + rise.im * between};
        wide_complex z = {x.re * gain.re - x.im * gain.im, x.re * gain.im + x.im * gain.re};
        complex_store(&with->bins[bin], part, z);
        PART(with->powers[bin], part) = complex_power(z);
    } else {
        wide low = PART(with->power_gains[below], part);
        wide rise = PART(with->power_gains[below + 1], part) - low;
        PART(with->powers[bin], part) = complex_power(x) * (low + rise * between);
    }
}

KERNEL void untangle_bins(struct spectrum *spectrum, const struct fft *fft, double steps_per_bin)
{
    const size_t points = fft->points, count = spectrum->count;
    const struct fft_bin *plan = fft->bins;
    const complex_lanes *work = spectrum->work;
    struct correction with = {
        spectrum->gains,  spectrum->power_gains,  spectrum->droops,      spectrum->bins,
        spectrum->powers, spectrum->phasor_count, 0.25f / (float)points, {{0}}};
    EACH_PART (part) {
        wide_complex sums = complex_load(work, part);
        wide dc = (sums.re + sums.im) * (2 * with.scale) * PART(spectrum->dc_gain, part);
        complex_store(&with.bins[0], part, (wide_complex){dc, (wide){0}});
        PART(with.powers[0], part) = dc * dc;
        with.jump[part] = PART(spectrum->jump, part);
    }
    /* The transform took the even samples as real parts and the odd ones as imaginary parts. A bin
     * and its mirror image then follow from the same two results. */
    const uint64_t steps = (uint64_t)(steps_per_bin * 0x1p32);
    for (size_t bin = 1, mirror = points - 1; bin <= mirror && bin < count; bin++, mirror--) {
        const struct twiddle turn = plan[bin].untangle;
#pragma GCC unroll 2
        EACH_PART (part) {
            wide_complex a = complex_load(&work[plan[bin].place], part);
            wide_complex b = complex_load(&work[plan[mirror].place], part);
            wide_complex even = {a.re + b.re, a.im - b.im};
            wide_complex odd =
                complex_turn((wide_complex){a.im + b.im, b.re - a.re}, turn.re, turn.im);
            correct_bin(&with, bin, bin * steps, plan[bin].cotangent, complex_add(even, odd), part);
            if (mirror < count)
                correct_bin(&with, mirror, mirror * steps, plan[mirror].cotangent,
                            (wide_complex){even.re - odd.re, odd.im - even.im}, part);
        }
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
