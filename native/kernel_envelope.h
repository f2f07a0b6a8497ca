/* Kernels that work on the stream of phasors. kernels.h says what each does. */

INLINE quad integrated(struct envelope *envelope, quad samples)
{
    const quad before = envelope->integrator[0];
    const float leak = envelope->integrator_leak;
    /* The offsets keep a dead channel away from slow subnormal numbers. */
    envelope->integrator[0] = before * leak + samples + 1e-9f;
    envelope->integrator[1] =
        envelope->integrator[1] * leak + (envelope->integrator[0] - before) + 1e-12f;
    return envelope->integrator[1] * envelope->differentiated +
           samples * (1 - envelope->differentiated);
}

KERNEL void mix_down_stride(struct envelope *envelope, const struct chunk *stride, float start_rad,
                            float step_rad, complex_lanes *out)
{
    /* The quadratic B-spline: three boxcars of four chunks, convolved. Each row has one chunk's
     * weights in three successive samples. */
    static const float spline[ENVELOPE_CHUNKS][3] = {{1 / 64.f, 12 / 64.f, 3 / 64.f},
                                                     {3 / 64.f, 12 / 64.f, 1 / 64.f},
                                                     {6 / 64.f, 10 / 64.f, 0},
                                                     {10 / 64.f, 6 / 64.f, 0}};
    lanes signal[STRIDE_CHUNKS];
    for (int n = 0; n < STRIDE_CHUNKS; n++) {
        quad currents = stride[n].smooth.half[CURRENT_HALF];
        join_halves(&signal[n], stride[n].smooth.half[VOLTAGE_HALF],
                    envelope->integrates ? integrated(envelope, currents) : currents);
    }

    /* The frame's turn at each chunk, four chunks at a time. */
    const float re = cosf(step_rad), im = -sinf(step_rad);
    const float re2 = re * re - im * im, im2 = 2 * re * im;
    const float re4 = re2 * re2 - im2 * im2, im4 = 2 * re2 * im2;
    quad turn_re[ENVELOPE_PER_STRIDE], turn_im[ENVELOPE_PER_STRIDE];
    quad last_re = {1, re, re2, re2 * re - im2 * im}, last_im = {0, im, im2, re2 * im + im2 * re};
    float by_re = cosf(start_rad), by_im = -sinf(start_rad);
    for (int sample = 0; sample < ENVELOPE_PER_STRIDE; sample++, by_re = re4, by_im = im4) {
        turn_re[sample] = last_re * by_re - last_im * by_im;
        last_im = turn_im[sample] = last_re * by_im + last_im * by_re;
        last_re = turn_re[sample];
    }

    EACH_PART (part) {
        const wide_complex factor = complex_load(&envelope->factor, part);
        wide_complex older = complex_load(&envelope->carry[0], part);
        wide_complex newer = complex_load(&envelope->carry[1], part);
        for (int sample = 0; sample < ENVELOPE_PER_STRIDE; sample++) {
            wide_complex sums[3] = {{{0}, {0}}, newer, older};
#pragma GCC unroll 4
            for (int n = 0; n < ENVELOPE_CHUNKS; n++) {
                wide x = PART(signal[sample * ENVELOPE_CHUNKS + n], part);
                wide_complex z = {x * turn_re[sample][n], x * turn_im[sample][n]};
                for (int k = 0; k < (n < 2 ? 3 : 2); k++) {
                    sums[k].re += z.re * spline[n][k];
                    sums[k].im += z.im * spline[n][k];
                }
            }
            newer = sums[0];
            older = sums[1];
            complex_store(&out[sample], part,
                          (wide_complex){sums[2].re * factor.re - sums[2].im * factor.im,
                                         sums[2].re * factor.im + sums[2].im * factor.re});
        }
        complex_store(&envelope->carry[0], part, older);
        complex_store(&envelope->carry[1], part, newer);
    }
}

KERNEL void smooth_phasors(struct envelope *envelope, uint64_t newest)
{
    wide_complex sums[PARTS] = {{{0}, {0}}};
    for (int tap = 0; tap < envelope->taps; tap++) {
        const complex_lanes *z = &envelope->kept[(newest - (uint64_t)tap) % ENVELOPE_KEPT];
        EACH_PART (part) {
            sums[part].re += PART(z->re, part) * envelope->weights[tap];
            sums[part].im += PART(z->im, part) * envelope->weights[tap];
        }
    }
    EACH_PART (part)
        complex_store(&envelope->smooth, part, sums[part]);
}

KERNEL void weight_phasors(struct lamp_eye *filter, const complex_lanes *samples,
                           struct weighted *out)
{
    enum { VECTORS = sizeof(complex_lanes) / sizeof(wide) };
    const float high_pass = filter->high_pass_step;
    for (int vector = 0; vector < VECTORS; vector++) {
        wide x[ENVELOPE_PER_STRIDE], *mean = (wide *)&filter->mean + vector;
        for (int n = 0; n < ENVELOPE_PER_STRIDE; n++) {
            /* The offsets keep a dead channel away from slow subnormal numbers. */
            wide change = ((const wide *)&samples[n])[vector] + 1e-9f - *mean;
            *mean += change * high_pass;
            x[n] = change + (n & 2 ? 1e-7f : 0);
        }
#pragma GCC unroll 5
        for (int section = 0; section < FLICKER_SECTIONS; section++) {
            const struct float_biquad f = filter->sections[section];
            wide *state = (wide *)filter->state[section] + vector;
            wide first = state[0], second = state[VECTORS];
#pragma GCC unroll 4
            for (int n = 0; n < ENVELOPE_PER_STRIDE; n++) {
                wide y = x[n] * f.b0 + first;
                first = x[n] * f.b1 + second - y * f.a1;
                second = x[n] * f.b2 - y * f.a2;
                x[n] = y;
            }
            state[0] = first;
            state[VECTORS] = second;
        }
        /* The filter leaves nothing above 50 Hz, so one sample of each stride is enough. */
        ((wide *)&out->parts[WEIGHTED_RE])[vector] = x[2];
        ((wide *)&out->parts[SLOPE_RE])[vector] = (x[3] - x[1]) * filter->slope_scale;
    }
}
