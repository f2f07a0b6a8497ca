/* The widest vector of the target. A kernel that loops over PARTS covers all channels, whether
 * they fit one register (AVX2) or two (SSE2, NEON). */
#ifndef SIMD_H
#define SIMD_H

#include <math.h>
#include <string.h>

#include "lanes.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#ifdef KERNELS_AVX2
#define WIDTH 8
#define TARGET __attribute__((target("avx2,fma")))
#else
#define WIDTH 4
#define TARGET
#endif

#define KERNEL static TARGET
#define INLINE static inline __attribute__((always_inline)) TARGET
#define PARTS (PM_SLOTS / WIDTH)
#define EACH_PART(part) for (int part = 0; part < PARTS; part++)
/* One part of a `lanes`, to read or to assign. */
#define PART(all, part) (((wide *)(all).slot)[part])

typedef float wide __attribute__((vector_size(WIDTH * 4), may_alias));
typedef int32_t wide_bits __attribute__((vector_size(WIDTH * 4), may_alias));
typedef uint32_t wide_count __attribute__((vector_size(WIDTH * 4), may_alias));
typedef double wide_double __attribute__((vector_size(WIDTH * 4), may_alias));

INLINE wide wide_max(wide a, wide b)
{
#if defined(KERNELS_AVX2)
    return _mm256_max_ps(a, b);
#elif defined(__x86_64__)
    return _mm_max_ps(a, b);
#elif defined(__aarch64__)
    return vmaxq_f32(a, b);
#else
    return (wide){fmaxf(a[0], b[0]), fmaxf(a[1], b[1]), fmaxf(a[2], b[2]), fmaxf(a[3], b[3])};
#endif
}

INLINE wide wide_sqrt(wide x)
{
#if defined(KERNELS_AVX2)
    return _mm256_sqrt_ps(x);
#elif defined(__x86_64__)
    return _mm_sqrt_ps(x);
#elif defined(__aarch64__)
    return vsqrtq_f32(x);
#else
    return (wide){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
#endif
}

/* Makes the compiler compute a value here. On x86-64, GCC otherwise defers a long sum to its store,
 * and runs out of registers for the terms. */
INLINE wide in_register(wide x)
{
#ifdef __x86_64__
    __asm__("" : "+x"(x));
#endif
    return x;
}

/* NEON multiplies by a register's lane; x86-64 broadcasts faster from memory. */
INLINE wide times_lane(wide x, const lanes *factors, int lane)
{
#ifdef __aarch64__
    quad four = factors->half[lane / 4];
    return x * __builtin_shuffle(four, (wide_bits){0} + lane % 4);
#else
    return x * factors->slot[lane];
#endif
}

/* The voltages, from the first part of a `lanes`. */
INLINE quad first_half(wide x)
{
#ifdef KERNELS_AVX2
    return _mm256_castps256_ps128(x);
#else
    return x;
#endif
}

/* Stored in one piece, since a wide load stalls on two narrow stores. */
INLINE void join_halves(lanes *to, quad first, quad second)
{
#ifdef KERNELS_AVX2
    PART(*to, 0) = _mm256_set_m128(second, first);
#else
    to->half[0] = first;
    to->half[1] = second;
#endif
}

/* A part of four floats, as doubles. */
INLINE wide_double widen(quad four, int part)
{
#ifdef KERNELS_AVX2
    (void)part;
    return _mm256_cvtps_pd(four);
#else
    return (wide_double){four[2 * part], four[2 * part + 1]};
#endif
}

typedef struct {
    wide re, im;
} wide_complex;

INLINE wide_complex complex_load(const complex_lanes *from, int part)
{
    return (wide_complex){PART(from->re, part), PART(from->im, part)};
}

INLINE void complex_store(complex_lanes *to, int part, wide_complex z)
{
    PART(to->re, part) = z.re;
    PART(to->im, part) = z.im;
}

INLINE wide_complex complex_add(wide_complex a, wide_complex b)
{
    return (wide_complex){a.re + b.re, a.im + b.im};
}

INLINE wide_complex complex_subtract(wide_complex a, wide_complex b)
{
    return (wide_complex){a.re - b.re, a.im - b.im};
}

INLINE wide_complex complex_turn(wide_complex z, float re, float im)
{
    return (wide_complex){z.re * re - z.im * im, z.re * im + z.im * re};
}

INLINE wide complex_power(wide_complex z)
{
    return z.re * z.re + z.im * z.im;
}

#endif
