#include "p2.h"

#include <float.h>
#include <math.h>

#include "orders.h"

void p2_clear(struct p2 *p2, float fraction) {
    p2->fraction = fraction;
    EACH_ORDER(h) {
        for (size_t i = 0; i < P2_MARKERS; i++)
            p2->height[i][h] = FLT_MAX;
        for (size_t i = 0; i < P2_MARKERS - 2; i++)
            p2->position[i][h] = (float)(i + 2);
        p2->count[h] = 0;
    }
}

/* Sorts each of the first five values in. A later one shifts the markers above it, or becomes an
 * extreme. `settled` marks the orders whose markers may now have to move. */
static inline void place(struct p2 *restrict p2, const float *restrict values,
                         int32_t *restrict settled) {
    EACH_ORDER(h) {
        float x = values[h];
        int32_t given = 1 - absent(x);
        int32_t starting = given & (p2->count[h] < P2_MARKERS);
        settled[h] = given - starting;
        p2->count[h] += (float)given;

        float top = p2->height[4][h];
        float sorted_top = lesser(top, greater(p2->height[3][h], x));
        p2->height[4][h] = starting ? sorted_top : greater(x, top);
        for (size_t i = 3; i >= 1; i--) {
            float height = p2->height[i][h];
            float sorted = lesser(height, greater(p2->height[i - 1][h], x));
            p2->position[i - 1][h] += (float)(settled[h] & (x < height));
            p2->height[i][h] = starting ? sorted : height;
        }
        p2->height[0][h] = lesser(x, p2->height[0][h]);
    }
}

/* Moves inner marker i by one place if it is that far from where `share` of the values wants it. */
static inline void adjust(struct p2 *restrict p2, size_t i, float share,
                          const int32_t *restrict settled) {
    EACH_ORDER(h) {
        float position = p2->position[i - 1][h], height = p2->height[i][h];
        float lower = p2->height[i - 1][h], upper = p2->height[i + 1][h];
        float below = position - (i == 1 ? 1 : p2->position[i - 2][h]);
        float above = (i == 3 ? p2->count[h] : p2->position[i][h]) - position;
        float lag = 1 + (p2->count[h] - 1) * share - position;
        int32_t up = settled[h] & (lag >= 1) & (above > 1);
        int32_t down = settled[h] & (lag <= -1) & (below > 1);
        float step = (float)(up - down);

        float slope_above = (upper - height) / above, slope_below = (height - lower) / below;
        float bend = (below + step) * slope_above + (above - step) * slope_below;
        float parabolic = height + step * bend / (below + above);
        float linear = height + (up ? slope_above : -slope_below);
        float moved = (lower < parabolic) & (parabolic < upper) ? parabolic : linear;
        p2->height[i][h] = up | down ? moved : height;
        p2->position[i - 1][h] = position + step;
    }
}

ORDER_LOOPS static void update(struct p2 *restrict p2, const float *restrict values) {
    int32_t settled[PM_ORDER_LANES];
    place(p2, values, settled);
    adjust(p2, 1, p2->fraction / 2, settled);
    adjust(p2, 2, p2->fraction, settled);
    adjust(p2, 3, (1 + p2->fraction) / 2, settled);
}

void p2_add(struct p2 *p2, const float *values) {
    update(p2, values);
}

float p2_estimate(const struct p2 *p2, size_t order) {
    float count = p2->count[order];
    if (count > P2_MARKERS)
        return p2->height[2][order];
    return count > 0 ? p2->height[(size_t)ceilf(p2->fraction * count) - 1][order] : NAN;
}
