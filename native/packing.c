#include "pocmeter.h"

#include "orders.h"

#include <math.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words are stored as they are");

enum {
    CODES_AT_ONCE = 512,
    BITS_OF_SQRT_HALF = 0x3F3504F3,
    SIZE_ABSENT = 65535,
    ANGLE_STEPS = 32400, /* 90 per degree */
    ANGLE_ABSENT = 32767,
    RATIO_STEPS = 200,
    RATIO_ABSENT = 255,
    SIZE_OF_ONE = 32237, /* the code of 1.0; it puts the range at 1e-7 to 1.7e7 */
    SIZES_PER_E = 2000,  /* steps of 0.05 % */
};
static const float SMALLEST_SIZE = 1.0e-7f, LARGEST_SIZE = 1.7e7f;
/* Each code's width in the log, as docs/log-format.md specifies it. */
static const uint8_t BITS[] = {
    [PM_CODE_WORD] = 32, [PM_CODE_TIME] = 40,  [PM_CODE_BYTE] = 8,  [PM_CODE_SHORT] = 16,
    [PM_CODE_SIZE] = 16, [PM_CODE_ANGLE] = 15, [PM_CODE_RATIO] = 8, [PM_CODE_FLOAT] = 32,
};

static void init_crc(uint32_t crc[16][256])
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t rest = byte;
        for (int bit = 0; bit < 8; bit++)
            rest = rest >> 1 ^ (rest & 1 ? 0xEDB88320u : 0);
        crc[0][byte] = rest;
    }
    for (int slice = 1; slice < 16; slice++)
        for (int byte = 0; byte < 256; byte++)
            crc[slice][byte] = crc[slice - 1][byte] >> 8 ^ crc[0][crc[slice - 1][byte] & 255];
}

void pm_packer_init(struct pm_packer *packer)
{
    for (int code = 0; code < SIZE_ABSENT; code++)
        packer->size[code] = code ? (float)exp((double)(code - SIZE_OF_ONE) / SIZES_PER_E) : 0;
    packer->size[SIZE_ABSENT] = NAN;
    for (int code = 0; code <= ANGLE_ABSENT; code++) {
        int steps = code > ANGLE_STEPS / 2 ? code - ANGLE_STEPS : code;
        packer->angle[code] = code < ANGLE_STEPS ? (float)(steps * 360.0 / ANGLE_STEPS) : NAN;
    }
    for (int code = 0; code <= RATIO_ABSENT; code++) {
        /* Never below the decimal, so that `ratio >= 0.7` holds in double precision too. */
        double exact = (double)code / RATIO_STEPS;
        float ratio = (float)exact < exact ? nextafterf((float)exact, 2) : (float)exact;
        packer->ratio[code] = code <= RATIO_STEPS ? ratio : NAN;
    }
    init_crc(packer->crc);
}

size_t pm_pack_size(const struct pm_plan *plan)
{
    size_t bits = 0;
    for (size_t r = 0; r < plan->run_count; r++)
        bits += plan->runs[r].count * BITS[plan->runs[r].code];
    return (bits + 7) / 8;
}

static float float_at(const char *members, size_t index)
{
    float value;
    memcpy(&value, members + 4 * index, 4);
    return value;
}

static uint32_t word_at(const char *members, size_t index)
{
    uint32_t value;
    memcpy(&value, members + 4 * index, 4);
    return value;
}

/* Unsigned, so that no input can overflow. */
static uint64_t time_after(const char *member, int64_t time_us)
{
    uint64_t value;
    memcpy(&value, member, 8);
    return value - (uint64_t)time_us;
}

static void survey_floats(const char *members, size_t count, float low, float high, int *present,
                          int *unfit)
{
    int any = 0, outside = 0;
    for (size_t i = 0; i < count; i++) {
        float value = float_at(members, i);
        any |= value == value;
        outside |= (value < low) | (value > high);
    }
    *present = any;
    *unfit = outside;
}

ORDER_LOOPS struct pm_survey pm_pack_survey(const struct pm_plan *plan, const char *rows,
                                            size_t count, int64_t time_us)
{
    struct pm_survey survey = {0, 0};
    for (size_t row = 0; row < count; row++) {
        for (const struct pm_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
            const char *members = rows + row * plan->row_size + run->offset;
            int present = 1, unfit = 0;
            if (run->code == PM_CODE_TIME)
                unfit = time_after(members, time_us) >> BITS[PM_CODE_TIME] != 0;
            else if (run->code == PM_CODE_BYTE || run->code == PM_CODE_SHORT)
                unfit = word_at(members, 0) >> BITS[run->code] != 0;
            else if (run->code == PM_CODE_SIZE)
                survey_floats(members, run->count, 0, LARGEST_SIZE, &present, &unfit);
            else if (run->code == PM_CODE_ANGLE)
                survey_floats(members, run->count, -360, 360, &present, &unfit);
            else if (run->code == PM_CODE_RATIO)
                survey_floats(members, run->count, 0, 1.001f, &present, &unfit);
            else if (run->code == PM_CODE_FLOAT)
                survey_floats(members, run->count, -INFINITY, INFINITY, &present, &unfit);
            survey.present |= (uint32_t)present << run->field;
            survey.unfit |= (uint32_t)unfit << run->field;
        }
    }
    return survey;
}

/* The natural logarithm of a normal, positive float, within 2e-6. Unlike logf, it vectorises. */
static inline float logarithm(float x)
{
    int32_t bits;
    memcpy(&bits, &x, 4);
    int32_t exponent = (int32_t)((uint32_t)bits - BITS_OF_SQRT_HALF) >> 23;
    uint32_t rest_bits = (uint32_t)bits - ((uint32_t)exponent << 23);
    float rest;
    memcpy(&rest, &rest_bits, 4);
    float t = (rest - 1) / (rest + 1), t2 = t * t;
    return (float)exponent * 0.69314718f + t * (2 + t2 * (2.0f / 3 + t2 * (0.4f + t2 * 2 / 7)));
}

static inline int32_t size_code(float size)
{
    float steps = logarithm(greater(size, SMALLEST_SIZE)) * SIZES_PER_E;
    int32_t code = (int32_t)(steps + (SIZE_OF_ONE + 0.5f));
    return absent(size) ? SIZE_ABSENT : size < SMALLEST_SIZE ? 0 : code;
}

static inline int32_t angle_code(float degrees)
{
    int32_t code = (int32_t)(greater(degrees, -360) * (ANGLE_STEPS / 360) + (ANGLE_STEPS + 0.5f));
    code -= code >= ANGLE_STEPS ? ANGLE_STEPS : 0;
    code -= code >= ANGLE_STEPS ? ANGLE_STEPS : 0;
    return absent(degrees) ? ANGLE_ABSENT : code;
}

static inline int32_t ratio_code(float ratio)
{
    /* The small addend keeps a float that stands for 0.7 from falling to 0.695. */
    int32_t code = (int32_t)((double)greater(ratio, 0) * RATIO_STEPS + 1e-5);
    return absent(ratio) ? RATIO_ABSENT : code;
}

ORDER_LOOPS static void encode_floats(uint32_t code, const char *restrict members, size_t count,
                                      int32_t *restrict codes)
{
    if (code == PM_CODE_SIZE)
        for (size_t i = 0; i < count; i++)
            codes[i] = size_code(float_at(members, i));
    else if (code == PM_CODE_ANGLE)
        for (size_t i = 0; i < count; i++)
            codes[i] = angle_code(float_at(members, i));
    else
        for (size_t i = 0; i < count; i++)
            codes[i] = ratio_code(float_at(members, i));
}

struct bit_writer {
    unsigned char *next;
    uint64_t held;
    unsigned count; /* below 32 between calls */
};

static inline void put_bits(struct bit_writer *writer, uint32_t code, unsigned bits)
{
    writer->held |= (uint64_t)code << writer->count;
    writer->count += bits;
    if (writer->count >= 32) {
        memcpy(writer->next, &writer->held, 4);
        writer->next += 4;
        writer->held >>= 32;
        writer->count -= 32;
    }
}

static inline void put_codes(struct bit_writer *writer, const int32_t *codes, size_t count,
                             unsigned bits)
{
    for (size_t i = 0; i + 1 < count; i += 2)
        put_bits(writer, (uint32_t)codes[i] | (uint32_t)codes[i + 1] << bits, 2 * bits);
    if (count % 2)
        put_bits(writer, (uint32_t)codes[count - 1], bits);
}

static inline void pack_run(struct bit_writer *writer, const struct pm_run *run,
                            const char *members, int64_t time_us)
{
    unsigned bits = BITS[run->code];
    if (run->code == PM_CODE_TIME) {
        put_bits(writer, (uint32_t)time_after(members, time_us), 32);
        put_bits(writer, (uint32_t)(time_after(members, time_us) >> 32), bits - 32);
    } else if (run->code == PM_CODE_SIZE || run->code == PM_CODE_ANGLE ||
               run->code == PM_CODE_RATIO) {
        int32_t codes[CODES_AT_ONCE];
        for (size_t done = 0; done < run->count; done += CODES_AT_ONCE) {
            size_t count = run->count - done < CODES_AT_ONCE ? run->count - done : CODES_AT_ONCE;
            encode_floats(run->code, members + 4 * done, count, codes);
            put_codes(writer, codes, count, bits);
        }
    } else {
        for (size_t i = 0; i < run->count; i++)
            put_bits(writer, word_at(members, i), bits);
    }
}

void pm_pack(const struct pm_plan *plan, const char *rows, size_t count, int64_t time_us,
             char *packed)
{
    size_t size = pm_pack_size(plan);
    for (size_t row = 0; row < count; row++) {
        struct bit_writer writer = {(unsigned char *)packed + row * size, 0, 0};
        for (const struct pm_run *run = plan->runs; run < plan->runs + plan->run_count; run++)
            pack_run(&writer, run, rows + row * plan->row_size + run->offset, time_us);
        for (unsigned bit = 0; bit < writer.count; bit += 8)
            *writer.next++ = (unsigned char)(writer.held >> bit);
    }
}

/* At least 57 bits from `position` on. */
static inline uint64_t bits_at(const char *packed, size_t position)
{
    uint64_t word;
    memcpy(&word, packed + position / 8, 8);
    return word >> position % 8;
}

static inline void look_up(const float *table, unsigned bits, const char *packed, size_t position,
                           size_t count, char *members)
{
    uint64_t mask = (1u << bits) - 1;
    size_t i = 0;
    if (bits % 8 == 0 && position % 8 == 0) {
#pragma GCC unroll 8
        for (; i < count; i++) {
            uint16_t code = 0;
            memcpy(&code, packed + position / 8 + i * (bits / 8), bits / 8);
            memcpy(members + 4 * i, &table[code], 4);
        }
    }
    for (; i + 3 <= count; i += 3) {
        uint64_t codes = bits_at(packed, position + i * bits);
        for (size_t k = 0; k < 3; k++)
            memcpy(members + 4 * (i + k), &table[codes >> k * bits & mask], 4);
    }
    for (; i < count; i++)
        memcpy(members + 4 * i, &table[bits_at(packed, position + i * bits) & mask], 4);
}

static void unpack_run(const struct pm_packer *packer, const struct pm_run *run, const char *packed,
                       size_t position, int64_t time_us, char *members)
{
    uint64_t mask = ((uint64_t)1 << BITS[run->code]) - 1;
    if (run->code == PM_CODE_SIZE) {
        look_up(packer->size, BITS[PM_CODE_SIZE], packed, position, run->count, members);
    } else if (run->code == PM_CODE_ANGLE) {
        look_up(packer->angle, BITS[PM_CODE_ANGLE], packed, position, run->count, members);
    } else if (run->code == PM_CODE_RATIO) {
        look_up(packer->ratio, BITS[PM_CODE_RATIO], packed, position, run->count, members);
    } else if (run->code == PM_CODE_TIME) {
        uint64_t time = (uint64_t)time_us + (bits_at(packed, position) & mask);
        memcpy(members, &time, 8);
    } else {
        for (size_t i = 0; i < run->count; i++) {
            uint32_t word = (uint32_t)(bits_at(packed, position + i * BITS[run->code]) & mask);
            memcpy(members + 4 * i, &word, 4);
        }
    }
}

void pm_unpack_rows(const struct pm_packer *packer, const struct pm_plan *plan, const char *bytes,
                    const int64_t *offsets, const int64_t *time_us, size_t count, const char *blank,
                    char *rows)
{
    for (size_t row = 0; row < count; row++) {
        char *target = rows + row * plan->row_size;
        size_t position = 0;
        memcpy(target, blank, plan->row_size);
        for (const struct pm_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
            unpack_run(packer, run, bytes + offsets[row], position, time_us[row],
                       target + run->offset);
            position += run->count * BITS[run->code];
        }
    }
}
