/* A stand-in for libdaqhats with MCC 128 and MCC 118 boards, for tests. It has no thread: each
 * read first converts the scans that have fallen due. daqhats.py builds and steers it, and
 * supplies the time and the voltages at the terminals. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* BEGIN shared with fake_daqhats.py */
struct fake_board {
    int model; /* 128, 118, or 0 for an empty place */
    uint16_t firmware;
    bool has_eeprom, clock_is_joined;
    double clock_error_ppm, spacing_s, noise_v;

    int forced_open_result;
    int partial_reads;  /* this many reads give half and time out */
    int lost_samples;   /* this many vanish without a sign, as with a lost SPI reply */
    bool overruns;      /* the FIFO overflows now */
    bool stalls;        /* no data until the next start */
    bool hangs;         /* no data and no answer, until a pulse on the reset line */
    bool refuses_scans; /* start times out, until any reset */
    double delay_s;     /* all data arrives this much later */

    int opens, opened, starts, resets;
    uint8_t mode, range;
    uint32_t ring_scans;
    double started_s;
};
struct fake_board *fake_board(uint8_t address);
void fake_connect(double (*now_s)(void), void (*sample)(int address, int input, double first_s,
                                                        double step_s, int count, double *volts));
/* END shared with fake_daqhats.py */

enum { BAD_PARAMETER = -1, BUSY = -2, TIMEOUT = -3, INVALID_DEVICE = -5, UNAVAILABLE = -6 };
enum { EXTERNAL_CLOCK = 0x04, CONTINUOUS = 0x10 };
enum { HW_OVERRUN = 1, BUFFER_OVERRUN = 2, TRIGGERED = 4, RUNNING = 8 };
enum { BOARDS = 8, INPUTS = 8, CHUNK = 1024, RESET_GPIO = 16 };

struct scan {
    double *ring; /* NULL from cleanup to start */
    uint8_t mask;
    int inputs;
    uint16_t status;
    bool converting; /* the board itself, which goes on after an overrun until it is stopped */
    bool follows, clocked;
    double first_s, step_s;
    uint64_t due, converted, read; /* scans */
    uint64_t written, to_lose;     /* samples */
};

static struct fake_board boards[BOARDS];
static struct scan scans[BOARDS];
static double (*time_now_s)(void);
static void (*sample_input)(int, int, double, double, int, double *);
static uint8_t selected; /* the address pins stay as the last opening left them */
static uint64_t chance = 88172645463325252u;

struct fake_board *fake_board(uint8_t address)
{
    return &boards[address];
}

void fake_connect(double (*now_s)(void), void (*sample)(int, int, double, double, int, double *))
{
    time_now_s = now_s;
    sample_input = sample;
}

static double uniform(void)
{
    chance ^= chance << 13;
    chance ^= chance >> 7;
    chance ^= chance << 17;
    return (double)(chance >> 11) / 9007199254740992.0;
}

static double quantised(const struct fake_board *board, double volts)
{
    static const double ranges_v[] = {10, 5, 2, 1};
    double range_v = ranges_v[board->range], codes = board->model == 128 ? 65536 : 4096;
    if (board->noise_v > 0)
        volts += 2 * board->noise_v * (uniform() + uniform() + uniform() - 1.5);
    double code = fmin(codes - 1, fmax(0, round((volts + range_v) * codes / (2 * range_v))));
    return code * 2 * range_v / codes - range_v;
}

static void convert_chunk(uint8_t address, int count)
{
    struct fake_board *board = &boards[address];
    struct scan *scan = &scans[address];
    double volts[INPUTS][CHUNK], first_s = scan->first_s + (double)scan->converted * scan->step_s;
    for (int input = 0, place = 0; input < INPUTS; input++) {
        if (!(scan->mask >> input & 1))
            continue;
        sample_input(address, input, first_s + place * board->spacing_s, scan->step_s, count,
                     volts[place]);
        place++;
    }
    uint64_t size = (uint64_t)board->ring_scans * (uint64_t)scan->inputs;
    for (int i = 0; i < count; i++) {
        for (int place = 0; place < scan->inputs; place++) {
            if (scan->to_lose)
                scan->to_lose--;
            else
                scan->ring[scan->written++ % size] = quantised(board, volts[place][i]);
        }
    }
    scan->converted += (uint64_t)count;
}

static void convert(uint8_t address)
{
    struct scan *scan = &scans[address];
    while (scan->due > scan->converted)
        convert_chunk(address, (int)fmin(CHUNK, (double)(scan->due - scan->converted)));
}

static uint64_t waiting_scans(const struct scan *scan)
{
    uint64_t inputs = (uint64_t)scan->inputs, coming = (scan->due - scan->converted) * inputs;
    coming = coming > scan->to_lose ? coming - scan->to_lose : 0;
    return (scan->written + coming) / inputs - scan->read;
}

static void catch_up(uint8_t address)
{
    struct fake_board *board = &boards[address];
    struct scan *scan = &scans[address];
    if (!(scan->status & RUNNING) || !scan->clocked || board->stalls || board->hangs)
        return;
    scan->status |= TRIGGERED;
    if (board->lost_samples) {
        convert(address);
        scan->to_lose += (uint64_t)board->lost_samples;
        board->lost_samples = 0;
    }
    double late_s = board->delay_s + 0.01 * uniform();
    double due = floor((time_now_s() - late_s - scan->first_s) / scan->step_s);
    scan->due = (uint64_t)fmax((double)scan->due, due);
    /* As in the real library, the oldest data is overwritten before anyone notices. */
    if (waiting_scans(scan) > board->ring_scans)
        scan->status = TRIGGERED | BUFFER_OVERRUN;
    if (board->overruns)
        scan->status = TRIGGERED | HW_OVERRUN;
    board->overruns = false;
}

static void restart_board(uint8_t address)
{
    boards[address].hangs = boards[address].refuses_scans = scans[address].converting = false;
    boards[address].resets++;
}

void gpio_write(unsigned pin, unsigned value)
{
    if (pin == RESET_GPIO && value && boards[selected].model == 128)
        restart_board(selected);
}

static bool is_open(uint8_t address)
{
    return address < BOARDS && boards[address].opens > 0;
}

static int board_open(uint8_t address, int model)
{
    if (address >= BOARDS)
        return BAD_PARAMETER;
    struct fake_board *board = &boards[address];
    selected = address;
    if (board->forced_open_result)
        return board->forced_open_result;
    if (board->model != model)
        return board->model ? INVALID_DEVICE : TIMEOUT;
    if (board->hangs)
        return TIMEOUT;
    if (board->opens++ == 0) {
        board->mode = board->range = 0;
        board->opened++;
    }
    if (!board->has_eeprom)
        printf("Warning - using factory EEPROM default values\n");
    return 0;
}

static int scan_cleanup(uint8_t address)
{
    if (!is_open(address))
        return BAD_PARAMETER;
    free(scans[address].ring);
    scans[address].ring = NULL;
    scans[address].status = 0;
    return 0;
}

static int board_close(uint8_t address)
{
    int result = scan_cleanup(address);
    if (result == 0)
        boards[address].opens--;
    return result;
}

static int board_reset(uint8_t address)
{
    if (!is_open(address))
        return BAD_PARAMETER;
    if (boards[address].hangs)
        return TIMEOUT;
    restart_board(address);
    return 0;
}

static int coefficients(uint8_t address, double *gain, double *offset)
{
    if (!is_open(address))
        return BAD_PARAMETER;
    *gain = boards[address].has_eeprom ? 1.012 : 1.0;
    *offset = boards[address].has_eeprom ? -3.5 : 0.0;
    return 0;
}

static int actual_rate(uint8_t inputs, double wanted, double *actual)
{
    bool possible = inputs >= 1 && inputs <= INPUTS && inputs * wanted <= 100000;
    *actual = possible ? 16e6 / floor(16e6 / wanted + 0.5) : 0;
    return possible ? 0 : BAD_PARAMETER;
}

/* A follower counts from the first edge that it sees, so one that starts late is out of step. */
static void share_clock(void)
{
    for (int leader = 0; leader < BOARDS; leader++) {
        const struct scan *clock = &scans[leader];
        if (!clock->converting || clock->follows)
            continue;
        for (int address = 0; address < BOARDS; address++) {
            struct scan *scan = &scans[address];
            if (!scan->converting || scan->clocked || !boards[address].clock_is_joined)
                continue;
            double missed =
                fmax(0, ceil((boards[address].started_s - clock->first_s) / clock->step_s));
            scan->first_s = clock->first_s + missed * clock->step_s;
            scan->step_s = clock->step_s;
            scan->clocked = true;
        }
    }
}

static int scan_start(uint8_t address, uint8_t mask, uint32_t ring, double wanted, uint32_t opts)
{
    int inputs = __builtin_popcount(mask);
    double rate;
    if (!is_open(address) || actual_rate((uint8_t)inputs, wanted, &rate) || !(opts & CONTINUOUS) ||
        (boards[address].mode == 1 && mask > 0x0F))
        return BAD_PARAMETER;
    struct fake_board *board = &boards[address];
    if (board->hangs || board->refuses_scans)
        return TIMEOUT;
    if (scans[address].ring || scans[address].converting)
        return BUSY;
    uint32_t least = wanted <= 100 ? 1000 : wanted <= 10000 ? 10000 : 100000;
    board->ring_scans = ring > least ? ring : least;
    board->stalls = false;
    /* Each start takes a moment, so two are never at the same instant. */
    double latest_s = time_now_s();
    for (int other = 0; other < BOARDS; other++)
        latest_s = fmax(latest_s, boards[other].started_s);
    board->started_s = latest_s + 0.0005;
    board->starts++;
    scans[address] = (struct scan){
        .ring = calloc((size_t)board->ring_scans * (size_t)inputs, sizeof(double)),
        .mask = mask,
        .inputs = inputs,
        .status = RUNNING,
        .converting = true,
        .follows = opts & EXTERNAL_CLOCK,
        .clocked = !(opts & EXTERNAL_CLOCK),
        .first_s = board->started_s,
        .step_s = 1 / (rate * (1 + board->clock_error_ppm * 1e-6)),
    };
    share_clock();
    return scans[address].ring ? 0 : UNAVAILABLE;
}

static int scan_status(uint8_t address, uint16_t *status, uint32_t *waiting)
{
    if (!is_open(address) || !status)
        return BAD_PARAMETER;
    struct scan *scan = &scans[address];
    *status = 0;
    *waiting = 0;
    if (!scan->ring)
        return UNAVAILABLE;
    catch_up(address);
    *status = scan->status;
    *waiting = (uint32_t)fmin((double)waiting_scans(scan), boards[address].ring_scans);
    return 0;
}

/* It never waits: with a timeout, too few scans time out at once. */
static int scan_read(uint8_t address, uint16_t *status, int32_t wanted, double timeout_s,
                     double *out, uint32_t room, uint32_t *count)
{
    int result = wanted && !out ? BAD_PARAMETER : scan_status(address, status, count);
    if (result)
        return result;
    struct fake_board *board = &boards[address];
    struct scan *scan = &scans[address];
    convert(address);
    if (timeout_s > 0 && wanted > (int64_t)*count && scan->status & RUNNING)
        result = TIMEOUT;
    uint32_t inputs = (uint32_t)scan->inputs;
    *count = (uint32_t)fmin(fmin(*count, (uint32_t)wanted), floor((double)room / inputs));
    if (board->partial_reads > 0 && *count > 1) {
        board->partial_reads--;
        *count /= 2;
        result = TIMEOUT;
    }
    for (uint32_t i = 0; i < *count * inputs; i++)
        out[i] = scan->ring[(scan->read * inputs + i) % ((uint64_t)board->ring_scans * inputs)];
    scan->read += *count;
    return result;
}

static int scan_stop(uint8_t address)
{
    if (!is_open(address))
        return BAD_PARAMETER;
    if (boards[address].hangs)
        return TIMEOUT;
    scans[address].converting = false;
    scans[address].status &= (uint16_t)~RUNNING;
    return 0;
}

static int set_up(uint8_t address, uint8_t *setting, uint8_t value, uint8_t most)
{
    if (!is_open(address) || value > most)
        return BAD_PARAMETER;
    if (scans[address].ring)
        return BUSY;
    *setting = value;
    return 0;
}

int mcc128_a_in_mode_write(uint8_t address, uint8_t mode)
{
    return set_up(address, &boards[address % BOARDS].mode, mode, 1);
}

int mcc128_a_in_range_write(uint8_t address, uint8_t range)
{
    return set_up(address, &boards[address % BOARDS].range, range, 3);
}

int mcc128_firmware_version(uint8_t address, uint16_t *version)
{
    if (!is_open(address))
        return BAD_PARAMETER;
    *version = boards[address].firmware;
    return 0;
}

int mcc118_firmware_version(uint8_t address, uint16_t *version, uint16_t *boot_version)
{
    *boot_version = 0x0101;
    return mcc128_firmware_version(address, version);
}

#define EXPORT(model)                                                                              \
    int mcc##model##_open(uint8_t a)                                                               \
    {                                                                                              \
        return board_open(a, model);                                                               \
    }                                                                                              \
    int mcc##model##_close(uint8_t a)                                                              \
    {                                                                                              \
        return board_close(a);                                                                     \
    }                                                                                              \
    int mcc##model##_reset(uint8_t a)                                                              \
    {                                                                                              \
        return board_reset(a);                                                                     \
    }                                                                                              \
    int mcc##model##_calibration_coefficient_read(uint8_t a, uint8_t which, double *gain,          \
                                                  double *offset)                                  \
    {                                                                                              \
        return which < INPUTS ? coefficients(a, gain, offset) : BAD_PARAMETER;                     \
    }                                                                                              \
    int mcc##model##_a_in_scan_actual_rate(uint8_t n, double wanted, double *actual)               \
    {                                                                                              \
        return actual_rate(n, wanted, actual);                                                     \
    }                                                                                              \
    int mcc##model##_a_in_scan_start(uint8_t a, uint8_t mask, uint32_t ring, double rate,          \
                                     uint32_t opts)                                                \
    {                                                                                              \
        return scan_start(a, mask, ring, rate, opts);                                              \
    }                                                                                              \
    int mcc##model##_a_in_scan_status(uint8_t a, uint16_t *status, uint32_t *waiting)              \
    {                                                                                              \
        return scan_status(a, status, waiting);                                                    \
    }                                                                                              \
    int mcc##model##_a_in_scan_read(uint8_t a, uint16_t *status, int32_t wanted, double timeout_s, \
                                    double *out, uint32_t room, uint32_t *count)                   \
    {                                                                                              \
        return scan_read(a, status, wanted, timeout_s, out, room, count);                          \
    }                                                                                              \
    int mcc##model##_a_in_scan_stop(uint8_t a)                                                     \
    {                                                                                              \
        return scan_stop(a);                                                                       \
    }                                                                                              \
    int mcc##model##_a_in_scan_cleanup(uint8_t a)                                                  \
    {                                                                                              \
        return scan_cleanup(a);                                                                    \
    }

EXPORT(128)
EXPORT(118)
