/* Each order has room for twice the values that it must keep, and is cut back to the largest half
 * when full. That costs a constant time per value, where a heap would pay for each of the many
 * new records that a rising load sets. */
#include "tail.h"

#include <math.h>

#include "orders.h"

size_t tail_floats(uint32_t keep)
{
    return (size_t)keep * 2 * PM_ORDERS;
}

void tail_clear(struct tail *tail, uint32_t keep, float *storage)
{
    tail->keep = keep;
    tail->storage = storage;
    EACH_ORDER(h)
    {
        tail->floor[h] = -INFINITY;
    }
    for (size_t h = 0; h < PM_ORDERS; h++)
        tail->held[h] = 0;
}

/* Moves the values above `bound`, or equal to it, to the front and counts them, without a branch.
 */
static inline size_t gather(float *values, size_t count, float bound, bool equal)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        float value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += equal ? value >= bound : value > bound;
    }
    return front;
}

/* Quickselect: leaves the n largest values in front, and returns the least of them. */
static float select_largest(float *values, size_t count, size_t n)
{
    uint32_t chance = 1;
    for (;;) {
        chance = chance * 1664525u + 1013904223u;
        float pivot = values[(uint64_t)chance * count >> 32];
        size_t above = gather(values, count, pivot, false);
        if (n <= above) {
            count = above;
            continue;
        }
        size_t equal = gather(values + above, count - above, pivot, true);
        if (n <= above + equal)
            return pivot;
        values += above + equal;
        count -= above + equal;
        n -= above + equal;
    }
}

static float *values_of(const struct tail *tail, size_t order)
{
    return tail->storage + order * 2 * tail->keep;
}

ORDER_LOOPS static uint64_t orders_above(const float *values, const float *floor)
{
    int32_t above[PM_ORDER_LANES];
    EACH_ORDER(h)
    {
        above[h] = -(values[h] > floor[h]);
    }
    return order_bits(above);
}

void tail_add(struct tail *tail, const float *values)
{
    for (uint64_t orders = orders_above(values, tail->floor); orders;) {
        size_t h = take_order(&orders);
        float *held = values_of(tail, h);
        held[tail->held[h]++] = values[h];
        if (tail->held[h] == 2 * tail->keep) {
            tail->floor[h] = select_largest(held, tail->held[h], tail->keep);
            tail->held[h] = tail->keep;
        }
    }
}

float tail_largest(struct tail *tail, size_t order, uint32_t n)
{
    if (n == 0 || n > tail->keep || n > tail->held[order])
        return NAN;
    return select_largest(values_of(tail, order), tail->held[order], n);
}
