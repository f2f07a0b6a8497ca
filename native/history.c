#include "history.h"

#include <math.h>
#include <string.h>

#include "kernels.h"

#define CHUNKS_PER_SECOND 1600.0
/* Larger samples are no measurement. Sums of this one's square still fit a float. */
#define LARGEST_SAMPLE 1e10f
/* Summaries are kept for a window at the lowest frequency, plus the later stages' lag. */
enum { SUMMARISED_CYCLES = 32 };

static uint64_t ring_size(double needed)
{
    uint64_t size = 2 * STRIDE_CHUNKS;
    while ((double)size < needed)
        size *= 2;
    return size;
}

/* The decimation filter: three boxcars in a row, with a triple null wherever aliases fold to DC. */
static void make_spline(struct history *history)
{
    int length = (int)history->chunk_scans;
    int counts[3 * MAX_CHUNK_SCANS] = {0};
    for (int a = 0; a < length; a++)
        for (int b = 0; b < length; b++)
            for (int c = 0; c < length; c++)
                counts[a + b + c]++;
    for (int n = 0; n < length; n++) {
        history->spline[n][0] = (float)(counts[n] / pow(length, 3));
        history->spline[n][1] = (float)(counts[2 * length + n] / pow(length, 3));
    }
}

bool history_init(struct history *history, struct arena *arena, const struct pm_config *config)
{
    double cycle_scans = config->sample_rate / config->nominal_hz;
    double chunk_scans = fmax(1, floor(config->sample_rate / CHUNKS_PER_SECOND));
    history->chunk_scans = (uint64_t)chunk_scans;
    history->chunks_per_scan = 1 / chunk_scans;
    history->stride_scans = history->chunk_scans * STRIDE_CHUNKS;
    uint64_t scans =
        ring_size(PM_KEPT_MS * config->sample_rate / 1000 + chunk_scans * STRIDE_CHUNKS);
    uint64_t chunks = ring_size(SUMMARISED_CYCLES * cycle_scans / chunk_scans);
    history->scan_mask = scans - 1;
    history->chunk_mask = chunks - 1;
    history->stride_mask = chunks / STRIDE_CHUNKS - 1;
    history->scans = arena_take(arena, scans + MIRRORED_SCANS, sizeof(lanes));
    history->chunks = arena_take(arena, chunks, sizeof(struct chunk));
    history->strides = arena_take(arena, chunks / STRIDE_CHUNKS, sizeof(struct stride));
    for (int slot = 0; slot < PM_SLOTS; slot++)
        history->clip_level.slot[slot] = INFINITY;
    make_spline(history);
    return history->scans && history->chunks && history->strides;
}

void history_restart(struct history *history)
{
    history->written = history->scanned = 0;
    memset(&history->carry, 0, sizeof history->carry);
}

size_t history_room(const struct history *history)
{
    return history->scanned + history->stride_scans - history->written;
}

lanes *history_tail(struct history *history, size_t *count)
{
    uint64_t index = history->written & history->scan_mask;
    if (*count > history->scan_mask + 1 - index)
        *count = history->scan_mask + 1 - index;
    return history->scans + index;
}

static void repeat_first_scans(struct history *history)
{
    memcpy(history->scans + history->scan_mask + 1, history->scans, MIRRORED_SCANS * sizeof(lanes));
}

void history_commit(struct history *history, size_t count)
{
    if ((history->written & history->scan_mask) < MIRRORED_SCANS)
        repeat_first_scans(history);
    history->written += count;
}

/* Zeroes invalid samples and the room after the last scan. True if any sample was invalid. */
static bool clean_stride(struct history *history)
{
    bool damaged = false;
    for (uint64_t n = history->scanned; n < history->scanned + history->stride_scans; n++) {
        float *scan = history->scans[n & history->scan_mask].slot;
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            bool missing = n < history->written && !(fabsf(scan[slot]) < LARGEST_SAMPLE);
            if (missing || n >= history->written)
                scan[slot] = 0;
            damaged |= missing;
        }
    }
    repeat_first_scans(history);
    return damaged;
}

void history_summarise(struct history *history)
{
    uint64_t index = history->scanned / history->stride_scans;
    struct stride *stride = &history->strides[index & history->stride_mask];
    struct chunk *chunks = &history->chunks[index * STRIDE_CHUNKS & history->chunk_mask];
    struct spline_carry carry;
    lanes energy;
    kernels->summarise(history, chunks, &carry, &stride->peak, &energy);

    bool doubtful = history_room(history) > 0;
    for (int slot = 0; slot < PM_SLOTS; slot++)
        doubtful |= !(energy.slot[slot] < LARGEST_SAMPLE * LARGEST_SAMPLE);
    stride->flags = 0;
    if (doubtful) {
        stride->flags = clean_stride(history) ? PM_GAP : 0;
        kernels->summarise(history, chunks, &carry, &stride->peak, &energy);
    }
    for (int slot = 0; slot < PM_SLOTS; slot++)
        if (stride->peak.slot[slot] >= history->clip_level.slot[slot])
            stride->flags |= PM_CLIPPED;
    history->carry = carry;
    history->scanned = history->written;
}

/* The number of the chunk that holds a scan. The half keeps rounding away from a chunk's edge. */
static inline int64_t chunk_of(const struct history *history, int64_t scan)
{
    return (int64_t)(((double)scan + 0.5) * history->chunks_per_scan);
}

/* The integral of the squares, joined by straight lines, from the start of a chunk to a position
 * within it; less a constant that cancels between two edges. */
static inline quad edge_energy(const struct history *history, int half, double position,
                               uint64_t *chunk)
{
    int64_t whole = (int64_t)position;
    float fraction = (float)(position - (double)whole);
    *chunk = (uint64_t)chunk_of(history, whole);
    uint64_t first = *chunk * history->chunk_scans, before = (uint64_t)whole - first;
    const lanes *scans = &history->scans[first & history->scan_mask];
    /* A loop that ended at the position would be mispredicted each time. */
    quad sum = {0}, running[MAX_CHUNK_SCANS];
#pragma GCC unroll 8
    for (uint64_t n = 0; n < history->chunk_scans; n++) {
        running[n] = sum;
        sum += scans[n].half[half] * scans[n].half[half];
    }
    quad here = scans[before].half[half] * scans[before].half[half];
    quad next = scans[before + 1].half[half] * scans[before + 1].half[half];
    return running[before] + here * (0.5f + fraction) + (next - here) * (fraction * fraction / 2);
}

static inline quad run_energy(const struct chunk *chunk, uint64_t count, int half)
{
    quad sum = {0};
    for (; count >= 4; count -= 4, chunk += 4)
        sum += (chunk[0].energy.half[half] + chunk[1].energy.half[half]) +
               (chunk[2].energy.half[half] + chunk[3].energy.half[half]);
    for (; count; count--, chunk++)
        sum += chunk->energy.half[half];
    return sum;
}

quad history_mean_square(const struct history *history, int half, double from, double to)
{
    uint64_t first, end;
    quad sum = edge_energy(history, half, to, &end) - edge_energy(history, half, from, &first);
    uint64_t count = end - first, index = first & history->chunk_mask;
    uint64_t before_wrap = history->chunk_mask + 1 - index;
    if (count > before_wrap) {
        sum += run_energy(history->chunks, count - before_wrap, half);
        count = before_wrap;
    }
    return (sum + run_energy(&history->chunks[index], count, half)) / (float)(to - from);
}

bool history_holds(const struct history *history, uint64_t first, size_t count)
{
    return first <= history->written && count <= history->written - first &&
           history->written - first <= history->scan_mask + 1 - history->stride_scans;
}

lanes history_roughness(const struct history *history, uint64_t first, size_t count)
{
    lanes sum = {{0}};
    for (uint64_t n = first; n < first + count; n++) {
        const lanes *scans = &history->scans[n & history->scan_mask];
        for (int half = 0; half < 2; half++) {
            quad bend = (scans[2].half[half] - scans[1].half[half]) -
                        (scans[1].half[half] - scans[0].half[half]);
            sum.half[half] += bend * bend;
        }
    }
    return sum;
}

static int64_t stride_at(const struct history *history, double position)
{
    double last = (double)(int64_t)history->scanned - 1;
    position = position < 0 ? 0 : position > last ? last : position;
    return chunk_of(history, (int64_t)position) / STRIDE_CHUNKS;
}

static struct stride *stride_numbered(const struct history *history, int64_t index)
{
    return &history->strides[(uint64_t)index & history->stride_mask];
}

lanes history_peak(const struct history *history, double from, double to)
{
    lanes peak = {{0}};
    for (int64_t n = stride_at(history, from), last = stride_at(history, to); n <= last; n++) {
        const float *other = stride_numbered(history, n)->peak.slot;
        for (int slot = 0; slot < PM_SLOTS; slot++)
            peak.slot[slot] = other[slot] > peak.slot[slot] ? other[slot] : peak.slot[slot];
    }
    return peak;
}

uint32_t history_flags(const struct history *history, double from, double to)
{
    uint32_t flags = 0;
    for (int64_t n = stride_at(history, from), last = stride_at(history, to); n <= last; n++)
        flags |= stride_numbered(history, n)->flags;
    return flags;
}

void history_raise(struct history *history, double from, double to, uint32_t flags)
{
    for (int64_t n = stride_at(history, from), last = stride_at(history, to); n <= last; n++)
        stride_numbered(history, n)->flags |= flags;
}
