#include "window.h"

#include <math.h>

#include "kernels.h"
#include "power.h"
#include "sync.h"

/* A carrier this close to a bin, in bins, counts as sitting on it. */
#define ON_BIN 0.05

bool analyser_init(struct analyser *analyser, struct arena *arena, const struct pm_config *config,
                   const struct inputs *inputs, const struct history *history)
{
    analyser->inputs = inputs;
    analyser->history = history;
    analyser->phase_to_phase = config->phase_to_phase;
    analyser->declared_v = config->declared_v;
    analyser->signalling_hz = config->signalling_hz;
    analyser->spectral_rms = inputs->known & ~inputs->measured;
    for (int slot = 0; slot < PM_SLOTS; slot++)
        if (config->inputs[slot].differentiated || config->inputs[slot].correction)
            analyser->spectral_rms |= 1u << slot;
    return spectrum_init(&analyser->spectrum, arena, config, inputs);
}

static void measure_rms(const struct analyser *analyser, double start, double end,
                        struct sums *sums)
{
    lanes *square = &sums->total.mean_square, spectral;
    for (int half = 0; half < 2; half++)
        square->half[half] = history_mean_square(analyser->history, half, start, end);
    if (analyser->spectral_rms)
        kernels->sum_powers(analyser->spectrum.powers, analyser->spectrum.count, &spectral);
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        if (analyser->spectral_rms >> slot & 1)
            square->slot[slot] = spectral.slot[slot];
        if (square->slot[slot] < 0) /* rounding at the edges of a dead channel */
            square->slot[slot] = 0;
        if (!(analyser->inputs->known >> slot & 1))
            square->slot[slot] = NAN;
    }
    sums->least_square = sums->greatest_square = *square;
    sums->peak = history_peak(analyser->history, start, end);
}

static void measure_harmonics(const struct analyser *analyser, struct window *window)
{
    const struct spectrum *spectrum = &analyser->spectrum;
    const complex_lanes *fundamental = &spectrum->bins[spectrum->cycles];
    double re = fundamental->re.slot[PM_U1], im = fundamental->im.slot[PM_U1];
    double size = sqrt(re * re + im * im);
    bool referenced = size >= SYNC_SMALLEST_VOLTAGE * analyser->declared_v;
    if (!referenced)
        window->sums.flags |= PM_UNLOCKED;
    window->reference_rad = atan2(im, re);
    window->sums.orders = spectrum->orders;
    int interharmonics = ((int)spectrum->phasor_count + 1) / spectrum->cycles;
    window->sums.interharmonics = interharmonics < PM_ORDERS ? interharmonics : PM_ORDERS;
    kernels->group(spectrum, referenced ? re / size : 0, referenced ? -im / size : 0, window);
}

static void measure_bands(const struct spectrum *spectrum, double scans, struct sums *sums)
{
    double bins_per_hz = scans / spectrum->sample_rate;
    size_t from = (size_t)(FIRST_BAND_EDGE_HZ * bins_per_hz) + 1;
    for (sums->bands = 0; sums->bands < spectrum->bands; sums->bands++) {
        double edge_hz = FIRST_BAND_EDGE_HZ + (sums->bands + 1) * BAND_WIDTH_HZ;
        size_t to = (size_t)(edge_hz * bins_per_hz) + 1;
        if (to > spectrum->count)
            return;
        kernels->sum_powers(spectrum->powers + from, to - from,
                            &sums->total.band_power[sums->bands]);
        from = to;
    }
}

/* The bin that the carrier sits on, or else the four nearest. */
static quad signalling_power(const struct analyser *analyser, double duration_s)
{
    double carrier = analyser->signalling_hz * duration_s;
    bool on_bin = fabs(carrier - round(carrier)) < ON_BIN;
    double first = on_bin ? round(carrier) : floor(carrier) - 1, last = first + (on_bin ? 0 : 3);
    if (first < 1 || last >= (double)analyser->spectrum.phasor_count)
        return (quad){NAN, NAN, NAN, NAN};
    quad power = {0};
    for (size_t bin = (size_t)first; bin <= (size_t)last; bin++) {
        quad re = analyser->spectrum.bins[bin].re.half[VOLTAGE_HALF];
        quad im = analyser->spectrum.bins[bin].im.half[VOLTAGE_HALF];
        if (analyser->inputs->supply_is_line) {
            re -= next_phase(re);
            im -= next_phase(im);
        }
        power += re * re + im * im;
    }
    return power;
}

static void measure_supply(const struct analyser *analyser, double duration_s, struct sums *sums)
{
    const struct inputs *inputs = analyser->inputs;
    struct additive *total = &sums->total;
    quad square =
        inputs->supply_is_line ? total->line_mean_square : total->mean_square.half[VOLTAGE_HALF];
    float declared_square = inputs->supply_declared_v * inputs->supply_declared_v;
    total->signalling_power = signalling_power(analyser, duration_s);
    for (int phase = 0; phase < PM_PHASES; phase++) {
        total->under_square[phase] =
            square[phase] > declared_square ? declared_square : square[phase];
        total->over_square[phase] =
            square[phase] < declared_square ? declared_square : square[phase];
        if (isnan(square[phase]))
            total->signalling_power[phase] = NAN;
    }
    sums->greatest_signalling_power = total->signalling_power;
}

void analyser_measure(struct analyser *analyser, double start, double end, double duration_s,
                      bool locked, struct window *window)
{
    struct spectrum *spectrum = &analyser->spectrum;
    struct sums *sums = &window->sums;
    sums->windows = 1;
    sums->flags = locked ? 0 : PM_UNLOCKED;
    sums->duration_s = duration_s;
    sums->locked_s = locked ? duration_s : 0;
    sums->locked_cycles = locked ? spectrum->cycles : 0;
    sums->least_hz = sums->greatest_hz = locked ? (float)(spectrum->cycles / duration_s) : NAN;

    spectrum_compute(spectrum, analyser->history, analyser->inputs, start, end - start);
    measure_rms(analyser, start, end, sums);
    measure_harmonics(analyser, window);
    measure_bands(spectrum, end - start, sums);
    power_measure(spectrum, analyser->phase_to_phase, &sums->total);
    measure_supply(analyser, duration_s, sums);
}
