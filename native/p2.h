/* The P-square percentile estimator of Jain and Chlamtac (1985), one for each order. */
#ifndef P2_H
#define P2_H

#include "pocmeter.h"

enum { P2_MARKERS = 5 };

struct p2 {
    /* Until there are five values, the heights are those values in order. */
    _Alignas(32) float height[P2_MARKERS][PM_ORDER_LANES];
    /* Of the inner three markers. The first is at 1, and the last at `count`. */
    float position[P2_MARKERS - 2][PM_ORDER_LANES];
    float count[PM_ORDER_LANES]; /* exact up to 2^24 */
    float fraction;              /* the percentile, from 0 to 1 */
};

void p2_clear(struct p2 *p2, float fraction);
/* Adds one value for each order, and skips NaN. */
void p2_add(struct p2 *p2, const float *values);
float p2_estimate(const struct p2 *p2, size_t order);

#endif
