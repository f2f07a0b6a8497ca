/* Loops over all orders. They are written without branches, so that compilers vectorise them. */
#ifndef ORDERS_H
#define ORDERS_H

#include "pocmeter.h"

#define EACH_ORDER(h) for (size_t h = 0; h < PM_ORDER_LANES; h++)

/* A function so marked is compiled twice on x86-64, and the loader picks one for the CPU. */
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) && __GNUC__ >= 12
#define ORDER_LOOPS __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define ORDER_LOOPS
#endif

/* fminf and fmaxf are library calls on x86-64. Both of these give `b` if either is NaN. */
static inline float lesser(float a, float b)
{
    return a < b ? a : b;
}

static inline float greater(float a, float b)
{
    return a > b ? a : b;
}

static inline int32_t absent(float x)
{
    return x != x;
}

/* Bit h tells whether lane h is chosen, with -1, or not, with 0. */
static inline uint64_t order_bits(const int32_t *chosen)
{
#define FOUR_BITS(first) 1u << (first), 2u << (first), 4u << (first), 8u << (first)
    static const uint32_t BIT[32] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                     FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};
#undef FOUR_BITS
    uint32_t low = 0, high = 0;
    for (size_t h = 0; h < 32; h++)
        low |= (uint32_t)chosen[h] & BIT[h];
    for (size_t h = 32; h < PM_ORDER_LANES; h++)
        high |= (uint32_t)chosen[h] & BIT[h - 32];
    return ((uint64_t)high << 32 | low) & ((1ull << PM_ORDERS) - 1);
}

/* Returns the lowest order among `bits`, which must have one, and removes it. */
static inline size_t take_order(uint64_t *bits)
{
    size_t order = (size_t)__builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return order;
}

#endif
