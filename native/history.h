/* The recent samples, with summaries at two coarser steps that spare later stages a second pass.
 *
 * A chunk is a few scans (about 1600 chunks a second) and a stride is 16 chunks. All decisions are
 * taken at stride boundaries, which makes the results independent of the caller's block size. */
#ifndef HISTORY_H
#define HISTORY_H

#include "arena.h"
#include "lanes.h"

enum {
    STRIDE_CHUNKS = 16,
    MAX_CHUNK_SCANS = 40,
    /* The ring's first scans are repeated after its end, so that short runs never wrap. */
    MIRRORED_SCANS = MAX_CHUNK_SCANS,
};

struct chunk {
    lanes energy; /* sum of squares */
    /* The samples and the voltages' squares, low-passed by a quadratic B-spline three chunks long.
     */
    lanes smooth;
    quad smooth_squares;
};

/* The spline's two outputs that the next stride completes. */
struct spline_carry {
    lanes samples[2], squares[2];
};

struct stride {
    lanes peak;
    uint32_t flags;
};

struct history {
    lanes *scans;
    struct chunk *chunks;
    struct stride *strides;
    uint64_t scan_mask, chunk_mask, stride_mask;
    uint64_t chunk_scans, stride_scans;
    uint64_t written;                 /* scans stored */
    uint64_t scanned;                 /* scans summarised */
    double chunks_per_scan;           /* multiplying by it is faster than dividing */
    float spline[MAX_CHUNK_SCANS][2]; /* the weights of its first and its last third */
    struct spline_carry carry;
    lanes clip_level;
    const float *next_input; /* where the caller's block goes on: only ever prefetched */
};

bool history_init(struct history *history, struct arena *arena, const struct pm_config *config);
void history_restart(struct history *history);

/* Scans still missing from the current stride. */
size_t history_room(const struct history *history);
/* Where the next scans go. `count` is cut to what fits without wrapping. */
lanes *history_tail(struct history *history, size_t *count);
void history_commit(struct history *history, size_t count);
/* Summarises the current stride, full or not. Samples that are no numbers become flagged zeros. */
void history_summarise(struct history *history);

/* Mean square of one half's channels between two positions, with fractional edges. */
quad history_mean_square(const struct history *history, int half, double from, double to);
/* Whether these scans have been stored and are still there. */
bool history_holds(const struct history *history, uint64_t first, size_t count);
/* The sum of `count` squared second differences, over the scans from `first` on. */
lanes history_roughness(const struct history *history, uint64_t first, size_t count);
lanes history_peak(const struct history *history, double from, double to);
uint32_t history_flags(const struct history *history, double from, double to);
void history_raise(struct history *history, double from, double to, uint32_t flags);

/* The position that a chunk's `smooth` values describe, and its inverse. */
static inline double history_chunk_position(const struct history *history, double chunk)
{
    return (chunk - 0.5) * (double)history->chunk_scans - 1.5;
}

static inline double history_chunk_at(const struct history *history, double position)
{
    return (position + 1.5) * history->chunks_per_scan + 0.5;
}

#endif
