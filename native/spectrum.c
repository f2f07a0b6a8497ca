#include "spectrum.h"

#include <math.h>

#include "kernels.h"

/* Shares of the sample rate up to which results are given. */
#define HIGHEST_HARMONIC 0.45
#define HIGHEST_BAND 0.40
/* The 2 to 9 kHz bands may err by 5 %, so their images need less rejection than the harmonics'. */
#define BAND_STOPBAND 0.58
/* Windows are at most this much longer than nominal: usually, and within the lock range. */
#define USUAL_STRETCH 1.02
#define LOCKED_STRETCH 1.21
/* A smaller share of the signal is the error of two resampled points, not a change. */
#define SMALLEST_JUMP 3e-4f

static double band_edge(const struct spectrum *spectrum, int band)
{
    return (FIRST_BAND_EDGE_HZ + band * BAND_WIDTH_HZ) / spectrum->sample_rate;
}

/* One past the last interharmonic bin of order 50. */
static double harmonic_bins(const struct spectrum *spectrum, double scans)
{
    return fmin(spectrum->cycles * PM_ORDERS - 1, floor(HIGHEST_HARMONIC * scans) + 1);
}

/* The length at which nothing that the kernel lets through folds onto a reported bin. */
static double needed_length(const struct spectrum *spectrum, double scans)
{
    double for_bands = (BAND_STOPBAND + band_edge(spectrum, spectrum->bands)) * scans;
    return fmax(RESAMPLE_STOPBAND * scans + harmonic_bins(spectrum, scans),
                spectrum->bands ? for_bands : 0);
}

static void fill_gains(struct spectrum *spectrum, size_t count, const struct pm_config *config,
                       const struct inputs *inputs)
{
    for (size_t step = 0; step < count; step++)
        spectrum->droops[step] = (float)(resampler_gain((double)step / spectrum->gain_steps) - 1);
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        const struct pm_input *input = &config->inputs[slot];
        if (input->column < 0)
            continue;
        for (size_t step = 0; step < count; step++) {
            double share = (double)step / spectrum->gain_steps, hz = share * config->sample_rate;
            double factor[2];
            input_correction(input, hz, factor);
            /* A quarter turn makes cosines sines, and integrating takes it back. */
            double angle = atan2(factor[1], factor[0]) - 2 * PI * hz * input->skew_s +
                           (input->differentiated ? 0 : PI / 2);
            double size = hypot(factor[0], factor[1]) / inputs->gain.slot[slot] /
                          resampler_gain(share) * sqrt(2);
            spectrum->gains[step].re.slot[slot] = (float)(size * cos(angle));
            spectrum->gains[step].im.slot[slot] = (float)(size * sin(angle));
            spectrum->power_gains[step].slot[slot] = (float)(size * size);
        }
        spectrum->dc_gain.slot[slot] = !input->differentiated;
        spectrum->differentiated |= (uint32_t)input->differentiated << slot;
    }
}

bool spectrum_init(struct spectrum *spectrum, struct arena *arena, const struct pm_config *config,
                   const struct inputs *inputs)
{
    spectrum->cycles = config->nominal_hz / 5;
    spectrum->sample_rate = config->sample_rate;
    spectrum->nominal_period = config->sample_rate / config->nominal_hz;
    spectrum->highest_signal = config->signalling_hz / config->sample_rate;
    while (spectrum->bands < PM_BANDS && band_edge(spectrum, spectrum->bands + 1) <= HIGHEST_BAND)
        spectrum->bands++;
    resampler_init(&spectrum->resampler);

    double scans = spectrum->cycles * spectrum->nominal_period;
    spectrum->short_scans = scans * USUAL_STRETCH;
    if (!fft_init(&spectrum->short_fft, arena, needed_length(spectrum, spectrum->short_scans)) ||
        !fft_init(&spectrum->long_fft, arena, needed_length(spectrum, scans * LOCKED_STRETCH)))
        return false;

    /* Fine enough for straight lines to follow the droop and the sensors. */
    spectrum->gain_steps = fmax(1024, config->sample_rate / PM_CORRECTION_STEP_HZ / 2);
    size_t gain_count = (size_t)(spectrum->gain_steps / 2) + 2;
    size_t points = spectrum->long_fft.points;
    spectrum->gains = arena_take(arena, gain_count, sizeof(complex_lanes));
    spectrum->power_gains = arena_take(arena, gain_count, sizeof(lanes));
    spectrum->droops = arena_take(arena, gain_count, sizeof(float));
    spectrum->work = arena_take(arena, points, sizeof(complex_lanes));
    spectrum->bins = arena_take(arena, points, sizeof(complex_lanes));
    spectrum->powers = arena_take(arena, points, sizeof(lanes));
    if (!spectrum->gains || !spectrum->power_gains || !spectrum->work || !spectrum->bins ||
        !spectrum->powers || !spectrum->droops)
        return false;
    fill_gains(spectrum, gain_count, config, inputs);
    return true;
}

const struct fft *spectrum_transform(struct spectrum *spectrum, const struct history *history,
                                     double start, double scans)
{
    const struct fft *fft =
        scans <= spectrum->short_scans ? &spectrum->short_fft : &spectrum->long_fft;
    kernels->resample(&spectrum->resampler, history, start, scans, 2 * fft->points,
                      &spectrum->work->re);
    kernels->fft(fft, spectrum->work);
    return fft;
}

/* Divides by the frequency, which the gain table is too coarse for near DC. */
static void integrate(struct spectrum *spectrum, double scans)
{
    for (size_t bin = 1; bin < spectrum->count; bin++) {
        float factor = (float)(scans / spectrum->nominal_period) / (float)bin;
        for (int slot = 0; slot < PM_SLOTS; slot++) {
            float own = spectrum->differentiated >> slot & 1 ? factor : 1;
            spectrum->powers[bin].slot[slot] *= own * own;
            if (bin < spectrum->phasor_count) {
                spectrum->bins[bin].re.slot[slot] *= own;
                spectrum->bins[bin].im.slot[slot] *= own;
            }
        }
    }
}

/* Fills the one slot of a half that is not measured with minus the sum of the other two. */
static void fill_missing(struct spectrum *spectrum, int slot)
{
    int half = slot / 4;
    for (size_t bin = 0; bin < spectrum->phasor_count; bin++) {
        complex_lanes *z = &spectrum->bins[bin];
        quad re = z->re.half[half], im = z->im.half[half];
        float sum_re = re[0] + re[1] + re[2], sum_im = im[0] + im[1] + im[2];
        z->re.slot[slot] = -sum_re;
        z->im.slot[slot] = -sum_im;
        spectrum->powers[bin].slot[slot] = sum_re * sum_re + sum_im * sum_im;
    }
}

static void find_jump(struct spectrum *spectrum, const struct history *history, double start,
                      double scans)
{
    lanes first, last, quarter_cycle_on;
    kernels->resample_point(&spectrum->resampler, history, start, &first);
    kernels->resample_point(&spectrum->resampler, history, start + scans, &last);
    kernels->resample_point(&spectrum->resampler, history, start + scans / (4 * spectrum->cycles),
                            &quarter_cycle_on);
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        float jump = last.slot[slot] - first.slot[slot];
        float size = fabsf(first.slot[slot]) + fabsf(quarter_cycle_on.slot[slot]);
        spectrum->jump.slot[slot] = fabsf(jump) > SMALLEST_JUMP * size ? jump : 0;
    }
}

void spectrum_compute(struct spectrum *spectrum, const struct history *history,
                      const struct inputs *inputs, double start, double scans)
{
    const struct fft *fft = spectrum_transform(spectrum, history, start, scans);
    double most = fmin((double)fft->points, floor(HIGHEST_HARMONIC * scans) + 1);
    double phasors = fmax(harmonic_bins(spectrum, scans), spectrum->highest_signal * scans + 3);
    double for_bands = spectrum->bands ? ceil(band_edge(spectrum, spectrum->bands) * scans) : 0;
    spectrum->phasor_count = (size_t)fmin(phasors, most);
    spectrum->count = (size_t)fmin(fmax(phasors, for_bands), most);
    int orders = ((int)spectrum->phasor_count - 2) / spectrum->cycles;
    spectrum->orders = orders < PM_ORDERS ? orders : PM_ORDERS - 1;

    /* From the point before the window to its last one. No scan comes before the first. */
    double edge = fmax(start - scans / (2.0 * (double)fft->points), RESAMPLE_BEFORE);
    find_jump(spectrum, history, edge, scans);
    kernels->untangle(spectrum, fft, spectrum->gain_steps / scans);
    if (spectrum->differentiated)
        integrate(spectrum, scans);
    for (int slot = 0; slot < PM_SLOTS; slot++)
        if ((inputs->known & ~inputs->measured) >> slot & 1)
            fill_missing(spectrum, slot);
}
