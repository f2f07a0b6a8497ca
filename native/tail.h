/* The largest values of each order, from which a high percentile follows exactly. */
#ifndef TAIL_H
#define TAIL_H

#include "pocmeter.h"

struct tail {
    uint32_t keep;               /* how many of the largest values are always held; at least 1 */
    float *storage;              /* tail_floats(keep) floats, owned by the caller */
    float floor[PM_ORDER_LANES]; /* a value must exceed it to be among the `keep` largest */
    uint32_t held[PM_ORDERS];
};

size_t tail_floats(uint32_t keep);
void tail_clear(struct tail *tail, uint32_t keep, float *storage);
/* Adds one value for each of PM_ORDER_LANES, and skips NaN. */
void tail_add(struct tail *tail, const float *values);
/* The n-th largest value, counting from 1. NaN if there are fewer, or n is above `keep`. */
float tail_largest(struct tail *tail, size_t order, uint32_t n);

#endif
