/* Kernels of the flickermeters on the currents' drop. kernels.h says what each does. */

/* Sums the products of three signals, the phases of one quantity, with the quantities from
 * `first` on. `first` is a constant at each call, so the sums stay in registers. */
INLINE void multiply_phases(const struct weighted *batch, size_t count, const float *phases,
                            int first, lanes sums[PM_PHASES][WEIGHTED_PARTS])
{
    EACH_PART (part) {
        wide sum[PM_PHASES][WEIGHTED_PARTS] = {{{0}}};
        for (size_t n = 0; n < count; n++)
#pragma GCC unroll 3
            for (int phase = 0; phase < PM_PHASES; phase++)
#pragma GCC unroll 4
                for (int column = first; column < WEIGHTED_PARTS; column++)
                    sum[phase][column] +=
                        PART(batch[n].parts[column], part) *
                        phases[n * (sizeof *batch / sizeof(float)) + (size_t)phase];
        for (int phase = 0; phase < PM_PHASES; phase++)
            for (int column = 0; column < WEIGHTED_PARTS; column++)
                PART(sums[phase][column], part) = sum[phase][column];
    }
}

KERNEL void multiply_weighted(const struct weighted *batch, size_t count,
                              lanes sums[PRODUCT_ROWS][PM_PHASES][WEIGHTED_PARTS])
{
#pragma GCC unroll 4
    for (int row = 0; row < WEIGHTED_PARTS; row++)
#pragma GCC unroll 1
        for (int half = 0; half < 2; half++)
            multiply_phases(batch, count, &batch->parts[row].slot[4 * half], row,
                            sums[2 * row + half]);
    multiply_phases(batch, count, (const float *)&batch->rms_change, 0, sums[RMS_ROW]);
}

INLINE void classify_drops(struct current_flicker *flicker, quad smoothed[PM_MIXES][3])
{
    uint32_t index[PM_MIXES][PM_PHASES][PADDED_ANGLES];
    for (int mix = 0; mix < PM_MIXES; mix++)
        for (int phase = 0; phase < PM_PHASES; phase++)
            for (int angle = 0; angle < (WIDTH == 4 ? PM_ANGLES : PADDED_ANGLES); angle++)
                index[mix][phase][angle] = flicker_class_of(
                    DROP_CLASSES_SCALE,
                    smoothed[mix][0][phase] * flicker->angle_weights[0][angle] +
                        smoothed[mix][1][phase] * flicker->angle_weights[1][angle] +
                        smoothed[mix][2][phase] * flicker->angle_weights[2][angle]);
    for (int mix = 0; mix < PM_MIXES; mix++)
        for (int phase = 0; phase < PM_PHASES; phase++)
#pragma GCC unroll 12
            for (int angle = 0; angle < PM_ANGLES; angle++)
                flicker->classes[mix][angle][phase][index[mix][phase][angle]]++;
    flicker->classified++;
}

KERNEL void meter_drops(struct current_flicker *flicker, quad along_re, quad along_im)
{
    const float step = flicker->smoothing_step;
    quad smoothed[PM_MIXES][3];
    memcpy(smoothed, flicker->smoothed, sizeof smoothed);
    for (size_t n = 0; n < flicker->waiting; n++) {
        const lanes *parts = flicker->batch[n].parts;
        quad re = parts[WEIGHTED_RE].half[CURRENT_HALF], im = parts[WEIGHTED_IM].half[CURRENT_HALF];
        /* The drop across a reactance is j I plus the slope of I. */
        quad reactive_re = parts[SLOPE_RE].half[CURRENT_HALF] - im;
        quad reactive_im = parts[SLOPE_IM].half[CURRENT_HALF] + re;
        /* Along each phase's voltage: its own current's drop, the next one's, the previous one's.
         */
        const quad resistive[PM_PHASES] = {
            re * along_re + im * along_im, next_phase(re) * along_re + next_phase(im) * along_im,
            previous_phase(re) * along_re + previous_phase(im) * along_im};
        const quad reactive[PM_PHASES] = {
            reactive_re * along_re + reactive_im * along_im,
            next_phase(reactive_re) * along_re + next_phase(reactive_im) * along_im,
            previous_phase(reactive_re) * along_re + previous_phase(reactive_im) * along_im};
        for (int mix = 0; mix < PM_MIXES; mix++) {
            const float *share = flicker->mixes[mix];
            quad r = resistive[0] * share[0] + resistive[1] * share[1] + resistive[2] * share[2];
            quad x = reactive[0] * share[0] + reactive[1] * share[1] + reactive[2] * share[2];
            /* The offset keeps a dead channel away from slow subnormal numbers. */
            const quad products[3] = {r * r + 1e-20f, r * x + 1e-20f, x * x + 1e-20f};
            for (int k = 0; k < 3; k++)
                smoothed[mix][k] += (products[k] - smoothed[mix][k]) * step;
        }
        if (flicker->is_settled && ++flicker->strides % STRIDES_PER_PINST == 0)
            classify_drops(flicker, smoothed);
    }
    memcpy(flicker->smoothed, smoothed, sizeof smoothed);
}
