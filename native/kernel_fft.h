/* The complex FFT that fft.h plans. */

INLINE wide_complex minus_j_sum(wide_complex a, wide_complex b) /* a - j b */
{
    return (wide_complex){a.re + b.im, a.im - b.re};
}

INLINE wide_complex plus_j_sum(wide_complex a, wide_complex b) /* a + j b */
{
    return (wide_complex){a.re - b.im, a.im + b.re};
}

INLINE wide_complex weighted_sum(wide_complex a, float wa, wide_complex b, float wb)
{
    return (wide_complex){a.re * wa + b.re * wb, a.im * wa + b.im * wb};
}

INLINE void butterfly_2(wide_complex *z)
{
    wide_complex sum = complex_add(z[0], z[1]);
    z[1] = complex_subtract(z[0], z[1]);
    z[0] = sum;
}

INLINE void butterfly_4(wide_complex *z)
{
    wide_complex even_sum = complex_add(z[0], z[2]), even_difference = complex_subtract(z[0], z[2]);
    wide_complex odd_sum = complex_add(z[1], z[3]), odd_difference = complex_subtract(z[1], z[3]);
    z[0] = complex_add(even_sum, odd_sum);
    z[1] = minus_j_sum(even_difference, odd_difference);
    z[2] = complex_subtract(even_sum, odd_sum);
    z[3] = plus_j_sum(even_difference, odd_difference);
}

INLINE void butterfly_5(wide_complex *z)
{
    const float cos_72 = 0.30901699437f, cos_144 = -0.80901699437f;
    const float sin_72 = 0.95105651630f, sin_144 = 0.58778525229f;
    wide_complex outer_sum = complex_add(z[1], z[4]), outer = complex_subtract(z[1], z[4]);
    wide_complex inner_sum = complex_add(z[2], z[3]), inner = complex_subtract(z[2], z[3]);
    wide_complex first = complex_add(z[0], weighted_sum(outer_sum, cos_72, inner_sum, cos_144));
    wide_complex second = complex_add(z[0], weighted_sum(outer_sum, cos_144, inner_sum, cos_72));
    wide_complex first_turn = weighted_sum(outer, sin_72, inner, sin_144);
    wide_complex second_turn = weighted_sum(outer, sin_144, inner, -sin_72);
    z[0] = complex_add(z[0], complex_add(outer_sum, inner_sum));
    z[1] = minus_j_sum(first, first_turn);
    z[2] = minus_j_sum(second, second_turn);
    z[3] = plus_j_sum(second, second_turn);
    z[4] = plus_j_sum(first, first_turn);
}

/* `radix` is a constant at each call, and so is whether there are twiddles. */
INLINE void butterfly(size_t radix, complex_lanes *data, size_t span, const struct twiddle *turns)
{
    EACH_PART (part) {
        wide_complex z[5];
#pragma GCC unroll 5
        for (size_t leg = 0; leg < radix; leg++)
            z[leg] = complex_load(&data[leg * span], part);
        if (radix == 5)
            butterfly_5(z);
        else if (radix == 4)
            butterfly_4(z);
        else
            butterfly_2(z);
#pragma GCC unroll 5
        for (size_t leg = 0; leg < radix; leg++) {
            if (turns && leg)
                z[leg] = complex_turn(z[leg], turns[leg - 1].re, turns[leg - 1].im);
            complex_store(&data[leg * span], part, z[leg]);
        }
    }
}

INLINE void fft_pass(size_t radix, const struct fft_pass *pass, complex_lanes *data, size_t points)
{
    const size_t span = pass->length / radix;
    const struct twiddle *twiddles = pass->twiddles;
    if (!twiddles)
        __builtin_unreachable();
    for (complex_lanes *block = data; block < data + points; block += radix * span) {
        butterfly(radix, block, span, NULL);
        for (size_t n = 1; n < span; n++)
            butterfly(radix, block + n, span, twiddles + n * (radix - 1));
    }
}

/* Depth first until a block fits the first-level cache, then pass by pass. */
KERNEL void transform_block(const struct fft_pass *pass, complex_lanes *data)
{
    enum { CACHED_POINTS = 256 };
    const size_t points = pass->length;
    for (;; pass++) {
        if (pass->length == 4) {
            for (size_t n = 0; n < points; n += 4)
                butterfly(4, data + n, 1, NULL);
            return;
        }
        if (pass->radix == 5)
            fft_pass(5, pass, data, points);
        else if (pass->radix == 4)
            fft_pass(4, pass, data, points);
        else
            fft_pass(2, pass, data, points);
        if (points > CACHED_POINTS)
            break;
    }
    for (size_t n = 0; n < points; n += pass[1].length)
        transform_block(pass + 1, data + n);
}

KERNEL void transform_window(const struct fft *fft, complex_lanes *data)
{
    transform_block(fft->passes, data);
}
