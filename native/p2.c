#include "p2.h"

#include <math.h>

#include "orders.h"

void p2_clear(struct p2 *p2, float fraction)
{
    p2->fraction = fraction;
    EACH_ORDER(h)
    {
        for (size_t i = 0; i < P2_MARKERS; i++)
            p2->height[i][h] = 0;
        for (size_t i = 0; i < P2_MARKERS - 2; i++)
            p2->position[i][h] = (float)(i + 2);
        p2->count[h] = 0;
    }
}

static void sort_in(struct p2 *p2, size_t order, float x)
{
    size_t i = (size_t)p2->count[order]++;
    for (; i > 0 && p2->height[i - 1][order] > x; i--)
        p2->height[i][order] = p2->height[i - 1][order];
    p2->height[i][order] = x;
}

/* Each order's first five values become its markers. `later` gets the others, and NaN for those. */
static inline void start(struct p2 *restrict p2, const float *restrict values,
                         float *restrict later)
{
    int32_t starting = 0;
    EACH_ORDER(h)
    {
        float x = values[h];
        int32_t young = p2->count[h] < P2_MARKERS;
        starting |= young & (1 - absent(x));
        later[h] = young ? NAN : x;
    }
    for (size_t h = 0; starting && h < PM_ORDER_LANES; h++)
        if (absent(later[h]) && !absent(values[h]))
            sort_in(p2, h, values[h]);
}

/* A value shifts the markers above it, and may become an extreme. */
static inline void place(struct p2 *restrict p2, const float *restrict values)
{
    EACH_ORDER(h)
    {
        float x = values[h];
        p2->count[h] += absent(x) ? 0.0f : 1.0f;
        for (size_t i = 1; i < P2_MARKERS - 1; i++)
            p2->position[i - 1][h] += x < p2->height[i][h] ? 1.0f : 0.0f;
        p2->height[0][h] = lesser(x, p2->height[0][h]);
        p2->height[P2_MARKERS - 1][h] = greater(x, p2->height[P2_MARKERS - 1][h]);
    }
}

/* How far inner marker i lies behind where `share` of the values wants it. */
static inline float lag_of(const struct p2 *p2, size_t i, float share, size_t order)
{
    return 1 + (p2->count[order] - 1) * share - p2->position[i - 1][order];
}

/* Whether any order's marker must move. Those of a high percentile mostly need not. */
static inline bool any_lags(const struct p2 *restrict p2, size_t i, float share)
{
    int32_t lags = 0;
    EACH_ORDER(h)
    {
        lags |= (fabsf(lag_of(p2, i, share, h)) >= 1) & (p2->count[h] > P2_MARKERS);
    }
    return lags;
}

/* Moves inner marker i by one place if it is that far from where `share` of the values wants it.
 * The parabola and the two straight lines share one denominator, so one division serves. */
static inline void adjust(struct p2 *restrict p2, size_t i, float share,
                          const float *restrict values)
{
    EACH_ORDER(h)
    {
        float position = p2->position[i - 1][h], height = p2->height[i][h];
        float fall = height - p2->height[i - 1][h], rise = p2->height[i + 1][h] - height;
        float below = position - (i == 1 ? 1 : p2->position[i - 2][h]);
        float above = (i == 3 ? p2->count[h] : p2->position[i][h]) - position;
        float lag = lag_of(p2, i, share, h);
        int32_t up = lag > 0;
        int32_t moves = (1 - absent(values[h])) & (fabsf(lag) >= 1) & ((up ? above : below) > 1);
        float step = copysignf(1, lag);

        float scale = step / (below * above * (below + above));
        float upper = below * rise, lower = above * fall;
        float parabolic = scale * ((below + step) * upper + (above - step) * lower);
        float linear = scale * (below + above) * (up ? upper : lower);
        float change = (-fall < parabolic) & (parabolic < rise) ? parabolic : linear;
        p2->height[i][h] = height + (moves ? change : 0.0f);
        p2->position[i - 1][h] = position + (moves ? step : 0.0f);
    }
}

ORDER_LOOPS static void update(struct p2 *restrict p2, const float *restrict values)
{
    float later[PM_ORDER_LANES];
    start(p2, values, later);
    place(p2, later);
    adjust(p2, 1, p2->fraction / 2, later);
    if (any_lags(p2, 2, p2->fraction))
        adjust(p2, 2, p2->fraction, later);
    if (any_lags(p2, 3, (1 + p2->fraction) / 2))
        adjust(p2, 3, (1 + p2->fraction) / 2, later);
}

void p2_add(struct p2 *p2, const float *values)
{
    update(p2, values);
}

float p2_estimate(const struct p2 *p2, size_t order)
{
    float count = p2->count[order];
    if (count > P2_MARKERS)
        return p2->height[2][order];
    return count > 0 ? p2->height[(size_t)ceilf(p2->fraction * count) - 1][order] : NAN;
}
