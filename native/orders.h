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

#endif
