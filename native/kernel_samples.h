/* Kernels that work on samples. kernels.h says what each does. */

enum { RESAMPLE_GROUP = 4 };

KERNEL void gather_scans(const struct inputs *inputs, const float *scans, size_t count, lanes *out)
{
    const quad voltage_gain = inputs->gain.half[VOLTAGE_HALF];
    const quad current_gain = inputs->gain.half[CURRENT_HALF];
#ifdef KERNELS_AVX2
    /* Eight floats at once, for as long as they lie within the block. */
    const wide gain = PART(inputs->gain, 0);
    const size_t width = (size_t)inputs->columns, most_over = (PM_SLOTS - 1) / width;
    wide_bits order;
    memcpy(&order, inputs->column, sizeof order);
    for (; count >= most_over + 2; count -= 2) {
        for (int n = 0; n < 2; n++, scans += width, out++)
            PART(*out, 0) = __builtin_shuffle((wide)_mm256_loadu_ps(scans), order) * gain;
    }
#endif
    if (inputs->standard_order) {
        for (size_t n = 0; n < count; n++, scans += 7) {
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

/* Sums over one chunk: plain, and weighted by the spline's first and last third. */
struct spline_sums {
    wide plain, head, tail;
};

INLINE void spline_add(struct spline_sums *sums, wide x, const float weights[2])
{
    sums->plain += x;
    sums->head += x * weights[0];
    sums->tail += x * weights[1];
}

/* Returns the output that this chunk completes. `open` holds the two that are not complete yet. */
INLINE wide spline_output(wide open[2], struct spline_sums sums, float per_scan)
{
    wide output = open[0] + sums.tail;
    /* A scan's three weights add up to `per_scan`, which gives the middle third for free. */
    open[0] = open[1] + (sums.plain * per_scan - sums.head - sums.tail);
    open[1] = sums.head;
    return output;
}

INLINE void summarise_chunks(const struct history *history, uint64_t length, struct chunk *chunks,
                             struct spline_carry *carry, lanes *peak, lanes *energy)
{
    const uint64_t first = history->scanned;
    const uintptr_t next_input = (uintptr_t)history->next_input;
    const uint64_t mask = history->scan_mask;
    const lanes *ring = history->scans;
    const float per_scan = (float)history->chunks_per_scan;
#pragma GCC unroll 2
    EACH_PART (part) {
        wide open[2], open_squares[2], highest = {0}, total = {0};
        for (int n = 0; n < 2; n++) {
            open[n] = PART(history->carry.samples[n], part);
            open_squares[n] = PART(history->carry.squares[n], part);
        }
        for (uint64_t chunk = 0; chunk < STRIDE_CHUNKS; chunk++) {
            const lanes *scans = &ring[(first + chunk * length) & mask];
            /* The next stride's memory arrives while this one is worked on. */
            for (uint64_t n = 0; !part && n < length; n += 2) {
                __builtin_prefetch(&ring[(first + (chunk + STRIDE_CHUNKS) * length) & mask] + n, 1);
                __builtin_prefetch(
                    (const void *)(next_input + (chunk * length + n) * sizeof(lanes)));
            }
            /* Each chunk starts from zero, so that the processor can overlap them. */
            struct spline_sums samples = {{0}, {0}, {0}}, squares = samples;
            wide top = {0};
#pragma GCC unroll 8
            for (uint64_t n = 0; n < length; n++) {
                wide x = PART(scans[n], part), square = x * x;
                top = wide_max(top, square);
                spline_add(&samples, x, history->spline[n]);
                spline_add(&squares, square, history->spline[n]);
            }
            PART(chunks[chunk].energy, part) = squares.plain;
            PART(chunks[chunk].smooth, part) = spline_output(open, samples, per_scan);
            if (!part)
                chunks[chunk].smooth_squares =
                    first_half(spline_output(open_squares, squares, per_scan));
            highest = wide_max(highest, top);
            total += squares.plain;
        }
        for (int n = 0; n < 2; n++) {
            PART(carry->samples[n], part) = open[n];
            PART(carry->squares[n], part) = open_squares[n];
        }
        PART(*peak, part) = wide_sqrt(highest);
        PART(*energy, part) = total;
    }
}

KERNEL void summarise_stride(const struct history *history, struct chunk *chunks,
                             struct spline_carry *carry, lanes *peak, lanes *energy)
{
    /* The usual 12.8 kS/s get a copy without an inner loop. */
    if (history->chunk_scans == 8)
        summarise_chunks(history, 8, chunks, carry, peak, energy);
    else
        summarise_chunks(history, history->chunk_scans, chunks, carry, peak, energy);
}

KERNEL void demodulate_voltages(const struct sync *sync, const struct history *history,
                                uint64_t first_chunk, struct demodulated *out)
{
    quad sine = {0}, cosine = {0}, next_sine = {0}, next_cosine = {0}, mean = {0}, square = {0};
    const struct chunk *chunks = history->chunks;
    const uint64_t mask = history->chunk_mask, taps = 2 * (uint64_t)sync->reach + 1;
    quad here = chunks[first_chunk & mask].smooth.half[VOLTAGE_HALF];
    for (uint64_t tap = 0; tap < taps; tap++) {
        const struct chunk *chunk = &chunks[(first_chunk + tap + 1) & mask];
        const float *weights = sync->taps[tap];
        quad next = chunk->smooth.half[VOLTAGE_HALF];
        sine += here * weights[0];
        cosine += here * weights[1];
        next_sine += next * weights[0];
        next_cosine += next * weights[1];
        mean += next * weights[2];
        square += chunk->smooth_squares * weights[2];
        here = next;
    }
    *out = (struct demodulated){{sine, next_sine}, {cosine, next_cosine}, mean[0], square[0]};
}

#define PHASES(four, part) (((wide_double *)(four).phase)[part])

KERNEL void filter_flicker(struct flicker *flicker, const struct chunk *stride,
                           struct phase_doubles *outputs, quad *rms_change)
{
    /* The envelope's sample of a stride describes the instant between this chunk and the next. */
    enum { ENVELOPE_CHUNK = 6 };
    struct phase_doubles square_change;
    EACH_PART (part) {
        wide_double signal[STRIDE_CHUNKS], mean = PHASES(flicker->mean, part);
        const wide_double gain = PHASES(flicker->input_gain, part);
        const double high_pass = flicker->high_pass_step, smoothing = flicker->smoothing_step;
        for (int n = 0; n < STRIDE_CHUNKS; n++) {
            /* The offset keeps a dead phase's filters away from slow subnormal numbers. */
            wide_double input = widen(stride[n].smooth_squares, part) * gain + 1e-9;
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
            signal[n] = x;
            smoothed = smoothed * (1 - smoothing) + (x * x * smoothing + 1e-30);
            PHASES(outputs[n / (STRIDE_CHUNKS / PINSTS_PER_STRIDE)], part) = smoothed;
        }
        for (int section = 0; section < FLICKER_SECTIONS; section++) {
            PHASES(flicker->state[section][0], part) = first[section];
            PHASES(flicker->state[section][1], part) = second[section];
        }
        PHASES(flicker->smoothed, part) = smoothed;
        PHASES(square_change, part) = (signal[ENVELOPE_CHUNK] + signal[ENVELOPE_CHUNK + 1]) / 2;
    }
    for (int lane = 0; lane < 4; lane++)
        (*rms_change)[lane] = (float)square_change.phase[lane] / 2;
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
                sums[n][part] = in_register(term);
            }
        }
    }
#pragma GCC unroll 4
    for (int n = 0; n < outputs; n++)
        EACH_PART (part)
            PART(out[n], part) = sums[n][part];
}

/* Places in the ring of scans have a fixed point. With 40 bits of fraction, the error at a window's
 * end stays below 1e-8 scans. */
enum { PHASE_SHIFT = 32, FRACTION_BITS = PHASE_SHIFT + RESAMPLE_PHASE_BITS };
#define ONE_SCAN ((double)(1ull << FRACTION_BITS))

/* The place of the first tap for a sample at this position. */
INLINE uint64_t place_in_ring(const struct history *history, double position)
{
    const uint64_t whole = (uint64_t)position;
    return (((whole - RESAMPLE_BEFORE) & history->scan_mask) << FRACTION_BITS) +
           (uint64_t)((position - (double)whole) * ONE_SCAN);
}

/* The place's low bits in every lane. Read as signed, they count from a phase's middle. */
INLINE wide_count off_centre_at(uint64_t place)
{
    return (wide_count){0} + ((uint32_t)place ^ 1u << 31);
}

INLINE void look_up_weights(const struct resampler *resampler, uint64_t place,
                            wide_count off_centre, lanes *weights)
{
    const struct resampler_phase *row =
        &resampler->phases[place >> PHASE_SHIFT & ((1 << RESAMPLE_PHASE_BITS) - 1)];
    wide between = __builtin_convertvector((wide_bits)off_centre, wide);
    EACH_PART (part)
        PART(*weights, part) = PART(row->weights, part) + PART(row->slope, part) * between;
}

KERNEL void resample_point(const struct resampler *resampler, const struct history *history,
                           double position, lanes *out)
{
    const uint64_t place = place_in_ring(history, position);
    lanes weights;
    look_up_weights(resampler, place, off_centre_at(place), &weights);
    interpolate(1, &history->scans[place >> FRACTION_BITS], &weights, out);
}

KERNEL void resample_window(const struct resampler *resampler, const struct history *history,
                            double start, double scans, size_t count, lanes *out)
{
    const uint64_t mask = history->scan_mask;
    const uint64_t step = (uint64_t)(scans / (double)count * ONE_SCAN + 0.5);
    const lanes *ring = history->scans;
    uint64_t position = place_in_ring(history, start);
    wide_count off_centre = off_centre_at(position);
    /* Outputs are made in batches of this size, of which `count` is a multiple. */
    enum { BATCH = 32 };
    for (size_t first = 0; first < count; first += BATCH) {
        lanes weights[BATCH];
        uint64_t ahead = position;
#pragma GCC unroll 4
        for (int n = 0; n < BATCH; n++, ahead += step, off_centre += (uint32_t)step)
            look_up_weights(resampler, ahead, off_centre, &weights[n]);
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
