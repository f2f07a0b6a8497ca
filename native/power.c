#include "power.h"

#include <math.h>

#include "kernels.h"

/* Phases that lack a channel become absent, and the total is taken over the others. */
static quad with_total(quad power, quad apparent)
{
    power[PM_TOTAL] = NAN;
    for (int phase = 0; phase < PM_PHASES; phase++) {
        if (isnan(apparent[phase]))
            power[phase] = NAN;
        else
            power[PM_TOTAL] = power[phase] + (isnan(power[PM_TOTAL]) ? 0 : power[PM_TOTAL]);
    }
    return power;
}

/* The squared ratios of the negative and the zero sequence to the positive one. */
static void unbalance(quad re, quad im, quad mean_square, float squares[2])
{
    float common_re = re[0] - (re[1] + re[2]) / 2, common_im = im[0] - (im[1] + im[2]) / 2;
    float turned_re = (im[2] - im[1]) * sqrtf(0.75f), turned_im = (re[1] - re[2]) * sqrtf(0.75f);
    float positive = powf(common_re + turned_re, 2) + powf(common_im + turned_im, 2);
    float negative = powf(common_re - turned_re, 2) + powf(common_im - turned_im, 2);
    float zero = powf(re[0] + re[1] + re[2], 2) + powf(im[0] + im[1] + im[2], 2);
    bool defined = positive > 0 && !isnan(mean_square[0] + mean_square[1] + mean_square[2]);
    squares[0] = defined ? negative / positive : NAN;
    squares[1] = defined ? zero / positive : NAN;
}

static quad not_negative(quad x)
{
    for (int i = 0; i < 4; i++)
        x[i] = x[i] < 0 ? 0 : x[i];
    return x;
}

void power_measure(const struct spectrum *spectrum, bool phase_to_phase, struct additive *total)
{
    const complex_lanes *fundamental = &spectrum->bins[spectrum->cycles];
    quad u_re = fundamental->re.half[VOLTAGE_HALF], u_im = fundamental->im.half[VOLTAGE_HALF];
    quad i_re = fundamental->re.half[CURRENT_HALF], i_im = fundamental->im.half[CURRENT_HALF];
    quad u_square = total->mean_square.half[VOLTAGE_HALF];
    quad i_square = total->mean_square.half[CURRENT_HALF];

    float u[2], i[2];
    unbalance(u_re, u_im, u_square, u);
    unbalance(i_re, i_im, i_square, i);
    total->unbalance_square = (quad){u[0], phase_to_phase ? NAN : u[1], i[0], i[1]};

    quad active, neighbour;
    kernels->correlate(spectrum, phase_to_phase, &active, &neighbour);
    if (phase_to_phase) {
        /* Against the artificial star point, U1 = (U12 - U31) / 3. */
        total->line_mean_square = u_square;
        active = (active - neighbour) / 3;
        u_re = (u_re - previous_phase(u_re)) / 3;
        u_im = (u_im - previous_phase(u_im)) / 3;
        u_square = not_negative(2 * (u_square + previous_phase(u_square)) - next_phase(u_square));
        u_square /= 9;
    } else {
        total->line_mean_square = not_negative(u_square + next_phase(u_square) - 2 * neighbour);
    }
    quad apparent;
    for (int phase = 0; phase < 4; phase++)
        apparent[phase] = sqrtf(u_square[phase]) * sqrtf(i_square[phase]);
    total->p_w = with_total(active, apparent);
    total->q_var = with_total(u_im * i_re - u_re * i_im, apparent);
    total->s_va = with_total(apparent, apparent);
}
