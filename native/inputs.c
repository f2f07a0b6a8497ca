#include "inputs.h"

#include <math.h>

#include "kernels.h"

void input_correction(const struct pm_input *input, double hz, double factor[2])
{
    factor[0] = 1;
    factor[1] = 0;
    if (!input->correction)
        return;
    double point = fmin(hz / PM_CORRECTION_STEP_HZ, PM_CORRECTION_POINTS - 2);
    const double *below = input->correction + 2 * (int)point;
    for (int i = 0; i < 2; i++)
        factor[i] = below[i] + (below[i + 2] - below[i]) * (point - floor(point));
}

/* All of `three` slots that sum to zero, if two of them are measured. */
static uint32_t completed(uint32_t measured, uint32_t three)
{
    return __builtin_popcount(measured & three) == 2 ? three : 0;
}

static void plan_supply(struct inputs *inputs, const struct pm_config *config)
{
    uint32_t voltages = inputs->measured & ALL_VOLTAGES;
    inputs->supply_is_line =
        config->three_wire && !config->phase_to_phase && voltages == ALL_VOLTAGES;
    inputs->supply_is_derived = inputs->supply_is_line || (inputs->known & ALL_VOLTAGES) > voltages;
    inputs->supply_declared_v = config->declared_v * (inputs->supply_is_line ? sqrtf(3) : 1);
    for (int phase = 0; phase < PM_PHASES; phase++) {
        float *mix = inputs->supply_mix[phase];
        bool measured = voltages >> phase & 1;
        mix[phase] = measured;
        mix[(phase + 1) % PM_PHASES] = measured && !inputs->supply_is_line ? 0 : -1;
        mix[(phase + 2) % PM_PHASES] = measured ? 0 : -1;
        inputs->skew_scans[phase] = (float)(config->inputs[phase].skew_s * config->sample_rate);
    }
}

void inputs_init(struct inputs *inputs, const struct pm_config *config)
{
    static const int standard[PM_SLOTS] = {0, 1, 2, -1, 3, 4, 5, 6};
    inputs->columns = config->columns;
    inputs->standard_order = config->columns == 7;
    for (int slot = 0; slot < PM_SLOTS; slot++) {
        const struct pm_input *input = &config->inputs[slot];
        inputs->standard_order &= input->column == standard[slot];
        if (input->column < 0)
            continue;
        double factor[2];
        input_correction(input, config->nominal_hz, factor);
        inputs->gain.slot[slot] = (float)hypot(factor[0], factor[1]);
        inputs->column[slot] = input->column;
        inputs->measured |= 1u << slot;
    }
    inputs->known = inputs->measured;
    if (config->phase_to_phase)
        inputs->known |= completed(inputs->measured, ALL_VOLTAGES);
    if (config->three_wire)
        inputs->known |= completed(inputs->measured, ALL_CURRENTS);
    plan_supply(inputs, config);
}

void inputs_store(const struct inputs *inputs, struct history *history, const float *scans,
                  size_t count)
{
    while (count) {
        size_t run = count;
        lanes *tail = history_tail(history, &run);
        kernels->gather(inputs, scans, run, tail);
        history_commit(history, run);
        scans += run * (size_t)inputs->columns;
        count -= run;
    }
    history->next_input = scans;
}

void inputs_derive_supply(const struct inputs *inputs, const struct history *measured,
                          struct history *supply)
{
    while (supply->written < measured->scanned) {
        size_t run = measured->scanned - supply->written;
        lanes *out = history_tail(supply, &run);
        for (uint64_t n = supply->written; n < supply->written + run; n++, out++) {
            const float *now = measured->scans[n & measured->scan_mask].slot;
            const float *before = measured->scans[(n ? n - 1 : 0) & measured->scan_mask].slot;
            *out = (lanes){{0}};
            for (int from = 0; from < PM_PHASES; from++) {
                /* Skew would turn the phases against each other before they are subtracted. */
                float aligned = now[from] + (before[from] - now[from]) * inputs->skew_scans[from];
                for (int to = 0; to < PM_PHASES; to++)
                    out->slot[to] += inputs->supply_mix[to][from] * aligned;
            }
        }
        history_commit(supply, run);
    }
    history_summarise(supply);
}
