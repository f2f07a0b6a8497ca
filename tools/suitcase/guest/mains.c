/* Makes the tests' fake libdaqhats stand alone: one MCC 128 on 230 V, with 100 A and a 5th harmonic
 * of 10 A in each phase. While /run/dead-board exists, no sample comes. */
#define _GNU_SOURCE
#include "daqhats.c"
#include <time.h>
#include <unistd.h>

enum { STEPS = 1 << 14 };
static double cycle_v[INPUTS][STEPS];

static double board_time_s(void)
{
    static struct timespec now;
    if (access("/run/dead-board", F_OK) != 0)
        clock_gettime(CLOCK_MONOTONIC_RAW, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* A table and whole numbers, since an emulated processor is slow at floating point. */
static void sample(int address, int input, double first_s, double step_s, int count, double *volts)
{
    uint32_t angle = (uint32_t)(fmod(50 * first_s, 1) * 0x1p32);
    uint32_t step = (uint32_t)(50 * step_s * 0x1p32);
    for (int i = 0; i < count; i++, angle += step)
        volts[i] = cycle_v[input][angle >> 18];
}

__attribute__((constructor)) static void connect_mains(void)
{
    for (int step = 0; step < STEPS; step++) {
        for (int phase = 0; phase < 3; phase++) {
            double angle = 2 * M_PI * ((double)step / STEPS - phase / 3.0);
            cycle_v[2 * phase][step] = M_SQRT2 * 2.3 * sin(angle);
            cycle_v[2 * phase + 1][step] = M_SQRT2 * (sin(angle - 0.3) + 0.1 * sin(5 * angle));
        }
    }
    struct fake_board *board = fake_board(0);
    board->model = 128;
    board->firmware = 0x0101;
    board->spacing_s = 9.8e-6;
    board->has_eeprom = board->clock_is_joined = true;
    fake_connect(board_time_s, sample);
}
