/* Compiles all kernels for one instruction set. */
#include "kernels.h"
#include "simd.h"

#include "kernel_samples.h"
#include "kernel_envelope.h"
#include "kernel_drops.h"
#include "kernel_fft.h"
#include "kernel_bins.h"

#define KERNEL_SET(name)                                                                           \
    {name,                                                                                         \
     gather_scans,                                                                                 \
     summarise_stride,                                                                             \
     demodulate_voltages,                                                                          \
     filter_flicker,                                                                               \
     mix_down_stride,                                                                              \
     smooth_phasors,                                                                               \
     weight_phasors,                                                                               \
     meter_drops,                                                                                  \
     multiply_weighted,                                                                            \
     resample_point,                                                                               \
     resample_window,                                                                              \
     transform_window,                                                                             \
     untangle_bins,                                                                                \
     sum_powers,                                                                                   \
     group_bins,                                                                                   \
     correlate_bins,                                                                               \
     accumulate_sums}
