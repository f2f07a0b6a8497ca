/* One period's percentile of every index, phase and order: by P-square, and exactly. */
#include <math.h>
#include <string.h>

#include "aligned.h"
#include "orders.h"
#include "p2.h"
#include "tail.h"

/* One index of one phase. */
struct series {
    struct p2 p2;
    struct tail tail;
    _Alignas(32) uint32_t fates[PM_FATES][PM_ORDER_LANES];
};

struct pm_tracker {
    _Alignas(32) struct pm_method method;
    struct pm_ranking ranking;
    struct series series[PM_INDICES][PM_PHASES];
    float storage[];
};

/* The percentile p of n values is the ceil(p n)-th smallest; this is its place from the top.
 * In integers, because 0.07 * 100 is above 7 in floating point. */
static uint32_t place_from_top(double percentile, uint32_t count)
{
    const uint64_t million = 1000000;
    uint64_t parts = (uint64_t)llround(percentile * 1e4);
    return count - (uint32_t)((parts * count + million - 1) / million) + 1;
}

struct pm_tracker *pm_tracker_create(const struct pm_method *method,
                                     const struct pm_ranking *ranking)
{
    size_t floats = tail_floats(place_from_top(ranking->percentile, ranking->max_values));
    size_t bytes = sizeof(struct pm_tracker) + floats * PM_INDICES * PM_PHASES * sizeof(float);
    struct pm_tracker *tracker = aligned_alloc(32, (bytes / 32 + 1) * 32);
    if (tracker) {
        tracker->method = *method;
        tracker->ranking = *ranking;
        pm_tracker_clear(tracker);
    }
    return tracker;
}

void pm_tracker_destroy(struct pm_tracker *tracker)
{
    aligned_release(tracker);
}

void pm_tracker_clear(struct pm_tracker *tracker)
{
    double percentile = tracker->ranking.percentile;
    uint32_t keep = place_from_top(percentile, tracker->ranking.max_values);
    for (size_t i = 0; i < PM_INDICES; i++)
        for (size_t k = 0; k < PM_PHASES; k++) {
            struct series *series = &tracker->series[i][k];
            p2_clear(&series->p2, (float)(percentile / 100));
            tail_clear(&series->tail, keep,
                       tracker->storage + (i * PM_PHASES + k) * tail_floats(keep));
            memset(series->fates, 0, sizeof series->fates);
        }
}

ORDER_LOOPS static void series_add(struct series *restrict series, const float *restrict index,
                                   const int32_t *restrict fate, const struct pm_ranking *ranking)
{
    float ranked[PM_ORDER_LANES];
    EACH_ORDER(h)
    {
        float value = index[h];
        ranked[h] = fate[h] == PM_RANKED ? value : NAN;
        for (int32_t kind = 0; kind < PM_FATES; kind++)
            series->fates[kind][h] += fate[h] == kind;
    }
    tail_add(&series->tail, ranked);
    if (ranking->exact_only)
        return;
    if (ranking->rank_lowest)
        EACH_ORDER(h)
        {
            float lowest = lesser(series->p2.height[0][h], 0), value = ranked[h];
            ranked[h] = fate[h] == PM_BELOW_THRESHOLD ? lowest : value;
        }
    p2_add(&series->p2, ranked);
}

void pm_tracker_add(struct pm_tracker *tracker, const struct pm_value *values, const bool *valid,
                    size_t count, bool line_voltages)
{
    for (size_t n = 0; n < count; n++) {
        if (!valid[n])
            continue;
        _Alignas(32) struct pm_point points[PM_PHASES];
        pm_indices_compute(&tracker->method, &values[n], 1, line_voltages, points);
        for (size_t i = 0; i < PM_INDICES; i++)
            for (size_t k = 0; k < PM_PHASES; k++)
                series_add(&tracker->series[i][k], points[k].index[i], points[k].fate[i],
                           &tracker->ranking);
    }
}

static struct pm_rank series_read(struct series *series, size_t order,
                                  const struct pm_ranking *ranking)
{
    struct pm_rank rank = {.count = series->fates[PM_RANKED][order]};
    for (size_t kind = 0; kind < PM_FATES; kind++)
        rank.fates[kind] = series->fates[kind][order];
    uint32_t all = rank.count + (ranking->rank_lowest ? rank.fates[PM_BELOW_THRESHOLD] : 0);
    uint32_t place = place_from_top(ranking->percentile, all);
    rank.exact = tail_largest(&series->tail, order, place);
    rank.p2 = place <= rank.count ? p2_estimate(&series->p2, order) : NAN;
    if (ranking->exact_only)
        rank.p2 = rank.exact;
    return rank;
}

void pm_tracker_read(struct pm_tracker *tracker, struct pm_rank *ranks)
{
    for (size_t i = 0; i < PM_INDICES; i++)
        for (size_t k = 0; k < PM_PHASES; k++)
            for (size_t h = 0; h < PM_ORDERS; h++)
                *ranks++ = series_read(&tracker->series[i][k], h, &tracker->ranking);
}

/* The percentile is lowest if every unknown value is ranked, and below all the known ones. */
static float series_least(struct series *series, size_t order, const struct pm_ranking *ranking,
                          uint32_t expected)
{
    uint32_t small = series->fates[PM_BELOW_THRESHOLD][order];
    uint32_t known = series->fates[PM_RANKED][order] + small;
    uint32_t all = (expected > known ? expected : known) - (ranking->rank_lowest ? 0 : small);
    return tail_largest(&series->tail, order, place_from_top(ranking->percentile, all));
}

void pm_tracker_least(struct pm_tracker *tracker, uint32_t expected, float *least)
{
    for (size_t i = 0; i < PM_INDICES; i++)
        for (size_t k = 0; k < PM_PHASES; k++)
            for (size_t h = 0; h < PM_ORDERS; h++)
                *least++ = series_least(&tracker->series[i][k], h, &tracker->ranking, expected);
}
