/* Kernels that work on samples. kernels.h says what each does. */

enum { PREFETCH_BYTES = 4096, RESAMPLE_GROUP = 4 };

KERNEL void gather_scans(const struct inputs *inputs, const float *scans, size_t count, lanes *out)
{
    const quad voltage_gain = inputs->gain.half[VOLTAGE_HALF];
    const quad current_gain = inputs->gain.half[CURRENT_HALF];
    if (inputs->standard_order) {
        for (size_t n = 0; n < count; n++, scans += 7) {
            /* The next stride's memory arrives while this one is worked on. */
            __builtin_prefetch((const void *)((uintptr_t)scans + PREFETCH_BYTES), 0, 2);
            quad voltages, currents;
            memcpy(&voltages, scans, sizeof voltages);
            memcpy(&currents, scans + 3, sizeof currents);
            out[n].half[VOLTAGE_HALF] = voltages * voltage_gain;
            out[n].half[CURRENT_HALF] = currents * current_gain;
        }
        return;
    }
    int at[PM_SLOTS], columns = inputs->columns;
    memcpy(at, inputs->column, sizeof at);
    for (size_t n = 0; n < count; n++, scans += columns) {
        quad voltages = {scans[at[0]], scans[at[1]], scans[at[2]], scans[at[3]]};
        quad currents = {scans[at[4]], scans[at[5]], scans[at[6]], scans[at[7]]};
        out[n].half[VOLTAGE_HALF] = voltages * voltage_gain;
        out[n].half[CURRENT_HALF] = currents * current_gain;
    }
}

KERNEL void summarise_stride(const struct history *history, struct chunk *chunks, lanes carry[3],
                             lanes *peak, lanes *energy)
{
    const uint64_t length = history->chunk_scans, first = history->scanned;
#pragma GCC unroll 2
    EACH_PART (part) {
        wide older = PART(history->carry[0], part), newer = PART(history->carry[1], part);
        wide highest = {0}, total = {0};
        const bool has_currents = part == PARTS - 1;
        quad older_currents = history->carry[2].half[0], newer_currents = history->carry[2].half[1];
        for (uint64_t chunk = 0; chunk < STRIDE_CHUNKS; chunk++) {
            const lanes *scans = &history->scans[(first + chunk * length) & history->scan_mask];
            /* Each chunk starts from zero, so that the processor can overlap them. */
            wide squares = {0}, top = {0}, head = {0}, middle = {0}, tail = {0};
            wide plain_head = {0}, plain_middle = {0}, plain_tail = {0};
#pragma GCC unroll 4
            for (uint64_t n = 0; n < length; n++) {
                wide x = PART(scans[n], part), both = voltages_and_squares(&scans[n], part);
                squares += x * x;
                top = wide_max(top, wide_abs(x));
                head += both * history->spline[n][0];
                middle += both * history->spline[n][1];
                tail += both * history->spline[n][2];
                plain_head += x * history->spline[n][0];
                plain_middle += x * history->spline[n][1];
                plain_tail += x * history->spline[n][2];
            }
            if (has_currents) {
                chunks[chunk].currents = older_currents + last_half(plain_tail);
                older_currents = newer_currents + last_half(plain_middle);
                newer_currents = last_half(plain_head);
            }
            PART(chunks[chunk].energy, part) = squares;
            PART(chunks[chunk].smooth, part) = older + tail;
            older = newer + middle;
            newer = head;
            highest = wide_max(highest, top);
            total += squares;
        }
        PART(carry[0], part) = older;
        PART(carry[1], part) = newer;
        join_halves(&carry[2], older_currents, newer_currents);
        PART(*peak, part) = highest;
        PART(*energy, part) = total;
    }
}

KERNEL void demodulate_voltages(const struct sync *sync, const struct history *history,
                                uint64_t first_chunk, struct demodulated *out)
{
    quad sine = {0}, cosine = {0}, next_sine = {0}, next_cosine = {0}, mean = {0}, square = {0};
    const struct chunk *chunks = history->chunks;
    const uint64_t mask = history->chunk_mask, taps = 2 * (uint64_t)sync->reach + 1;
    quad here = chunks[first_chunk & mask].smooth.half[VOLTAGE_HALF];
    for (uint64_t tap = 0; tap < taps; tap++) {
        const lanes *smooth = &chunks[(first_chunk + tap + 1) & mask].smooth;
        const float *weights = sync->taps[tap];
        quad next = smooth->half[VOLTAGE_HALF];
        sine += here * weights[0];
        cosine += here * weights[1];
        next_sine += next * weights[0];
        next_cosine += next * weights[1];
        mean += next * weights[2];
        square += smooth->half[1] * weights[2];
        here = next;
    }
    *out = (struct demodulated){{sine, next_sine}, {cosine, next_cosine}, mean[0], square[0]};
}

#define PHASES(four, part) (((wide_double *)(four).phase)[part])

KERNEL void filter_flicker(struct flicker *flicker, const struct chunk *stride, struct four *takes)
{
    EACH_PART (part) {
        wide_double signal[STRIDE_CHUNKS], mean = PHASES(flicker->mean, part);
        const wide_double gain = PHASES(flicker->input_gain, part);
        const double high_pass = flicker->high_pass_step, smoothing = flicker->smoothing_step;
        for (int n = 0; n < STRIDE_CHUNKS; n++) {
            /* The offset keeps a dead phase's filters away from slow subnormal numbers. */
            wide_double input = widen(&stride[n].smooth.slot[4], part) * gain + 1e-9;
            signal[n] = input - mean + (n & 1 ? 1e-20 : 0);
            mean = mean * (1 - high_pass) + input * high_pass;
        }
        PHASES(flicker->mean, part) = mean;

        wide_double first[FLICKER_SECTIONS], second[FLICKER_SECTIONS];
        wide_double smoothed = PHASES(flicker->smoothed, part);
        for (int section = 0; section < FLICKER_SECTIONS; section++) {
            first[section] = PHASES(flicker->state[section][0], part);
            second[section] = PHASES(flicker->state[section][1], part);
        }
        for (int n = 0; n < STRIDE_CHUNKS; n++) {
            wide_double x = signal[n];
#pragma GCC unroll 5
            for (int section = 0; section < FLICKER_SECTIONS; section++) {
                const struct biquad *filter = &flicker->sections[section];
                wide_double y = x * filter->b0 + first[section];
                first[section] = x * filter->b1 + second[section] - y * filter->a1;
                second[section] = x * filter->b2 - y * filter->a2;
                x = y;
            }
            smoothed = smoothed * (1 - smoothing) + (x * x * smoothing + 1e-30);
            PHASES(takes[n / (STRIDE_CHUNKS / FLICKER_TAKES)], part) = smoothed;
        }
        for (int section = 0; section < FLICKER_SECTIONS; section++) {
            PHASES(flicker->state[section][0], part) = first[section];
            PHASES(flicker->state[section][1], part) = second[section];
        }
        PHASES(flicker->smoothed, part) = smoothed;
    }
}

/* Interpolates `outputs` samples that lie one scan apart, and so share their inputs' loads. */
INLINE void interpolate(int outputs, const lanes *in, const lanes *weights, lanes *out)
{
    wide sums[RESAMPLE_GROUP][PARTS];
#pragma GCC unroll 16
    for (int scan = 0; scan < RESAMPLE_TAPS + outputs - 1; scan++) {
#pragma GCC unroll 4
        for (int n = 0; n < outputs; n++) {
            int tap = scan - n;
            if (tap < 0 || tap >= RESAMPLE_TAPS)
                continue;
            EACH_PART (part) {
                wide term = times_lane(PART(in[scan], part), &weights[n], tap);
                if (tap)
                    term += sums[n][part];
                sums[n][part] = term;
            }
        }
    }
#pragma GCC unroll 4
    for (int n = 0; n < outputs; n++)
        EACH_PART (part)
            PART(out[n], part) = sums[n][part];
}

KERNEL void resample_window(const struct resampler *resampler, const struct history *history,
                            double start, double scans, size_t count, lanes *out)
{
    /* Fixed point, 40 bits of it fraction: the error at the window's end stays below 1e-8 scans. */
    enum { PHASE_SHIFT = 32, FRACTION_BITS = PHASE_SHIFT + RESAMPLE_PHASE_BITS };
    const double one = (double)(1ull << FRACTION_BITS);
    const uint64_t whole = (uint64_t)start, mask = history->scan_mask;
    const uint64_t step = (uint64_t)(scans / (double)count * one + 0.5);
    const lanes *ring = history->scans;
    uint64_t position = (((whole - RESAMPLE_BEFORE) & mask) << FRACTION_BITS) +
                        (uint64_t)((start - (double)whole) * one);
    /* The position's low bits in every lane. Read as signed, they count from a phase's middle. */
    wide_count off_centre = (wide_count){0} + ((uint32_t)position ^ 1u << 31);
    /* Outputs are made in batches of this size, of which `count` is a multiple. */
    enum { BATCH = 32 };
    for (size_t first = 0; first < count; first += BATCH) {
        lanes weights[BATCH];
        uint64_t ahead = position;
#pragma GCC unroll 4
        for (int n = 0; n < BATCH; n++, ahead += step, off_centre += (uint32_t)step) {
            const struct resampler_phase *row =
                &resampler->phases[ahead >> PHASE_SHIFT & ((1 << RESAMPLE_PHASE_BITS) - 1)];
            wide between = __builtin_convertvector((wide_bits)off_centre, wide);
            EACH_PART (part)
                PART(weights[n], part) =
                    PART(row->weights, part) + PART(row->slope, part) * between;
        }
        for (int n = 0; n < BATCH; n += RESAMPLE_GROUP, position += RESAMPLE_GROUP * step) {
            uint64_t scan = position >> FRACTION_BITS;
            uint64_t last = (position + (RESAMPLE_GROUP - 1) * step) >> FRACTION_BITS;
            lanes *group = &out[first + (size_t)n];
            if (last - scan == RESAMPLE_GROUP - 1) {
                interpolate(RESAMPLE_GROUP, &ring[scan & mask], &weights[n], group);
                continue;
            }
#pragma GCC unroll 1
            for (unsigned k = 0; k < RESAMPLE_GROUP; k++)
                interpolate(1, &ring[(position + k * step) >> FRACTION_BITS & mask],
                            &weights[n + (int)k], group + k);
        }
    }
}
