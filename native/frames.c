/* Finds the log's intact frames in bytes that may be damaged anywhere. */
#include "pocmeter.h"

#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__) && defined(__linux__) && !defined(__clang__)
#define HAS_ARM_CRC
#include <arm_acle.h>
#include <sys/auxv.h>
#endif

enum { CRC_AT = 3, CHECKED_FROM = 7 };
static const char MAGIC[3] = {(char)0xC1, 'P', 'Q'};

static uint64_t little_endian(const unsigned char *bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

/* Continues the CRC-32 of zlib, 16 bytes a step. */
static uint32_t by_table(const uint32_t table[16][256], uint32_t crc, const unsigned char *bytes,
                         size_t size)
{
    for (; size >= 16; size -= 16, bytes += 16) {
        uint32_t next = 0;
        for (int i = 4; i < 16; i++)
            next ^= table[15 - i][bytes[i]];
        for (int i = 0; i < 4; i++)
            next ^= table[15 - i][bytes[i] ^ (crc >> 8 * i & 255)];
        crc = next;
    }
    for (; size; size--, bytes++)
        crc = crc >> 8 ^ table[0][(crc ^ *bytes) & 255];
    return crc;
}

#if defined(__x86_64__)
/* Folding by carry-less multiplication (Gopal et al., Intel, 2009) leaves 64 bytes that have the
 * CRC of all. A step moves them 64 bytes on, by x^544 and x^480 modulo the polynomial. */
__attribute__((target("pclmul"))) static uint32_t
by_folding(const uint32_t table[16][256], uint32_t crc, const unsigned char *bytes, size_t size)
{
    const __m128i powers = _mm_set_epi64x(0x1C6E41596, 0x154442BD4);
    __m128i folded[4], next[4];
    memcpy(folded, bytes, 64);
    folded[0] ^= _mm_cvtsi32_si128((int)crc);
    for (bytes += 64, size -= 64; size >= 64; bytes += 64, size -= 64) {
        for (int i = 0; i < 4; i++) {
            memcpy(&next[i], bytes + 16 * i, 16);
            folded[i] = next[i] ^ _mm_clmulepi64_si128(folded[i], powers, 0x00) ^
                        _mm_clmulepi64_si128(folded[i], powers, 0x11);
        }
    }
    return by_table(table, by_table(table, 0, (const unsigned char *)folded, 64), bytes, size);
}
#elif defined(HAS_ARM_CRC)
__attribute__((target("+crc"))) static uint32_t
by_instruction(const uint32_t table[16][256], uint32_t crc, const unsigned char *bytes, size_t size)
{
    for (; size >= 8; size -= 8, bytes += 8) {
        uint64_t word;
        memcpy(&word, bytes, 8);
        crc = __crc32d(crc, word);
    }
    return by_table(table, crc, bytes, size);
}
#endif

uint32_t pm_crc32(const struct pm_packer *packer, uint32_t crc, const unsigned char *bytes,
                  size_t size)
{
#if defined(__x86_64__)
    if (size >= 128 && __builtin_cpu_supports("pclmul"))
        return ~by_folding(packer->crc, ~crc, bytes, size);
#elif defined(HAS_ARM_CRC)
    if (getauxval(AT_HWCAP) & HWCAP_CRC32)
        return ~by_instruction(packer->crc, ~crc, bytes, size);
#endif
    return ~by_table(packer->crc, ~crc, bytes, size);
}

static struct pm_frame read_head(const unsigned char *head, size_t offset)
{
    return (struct pm_frame){
        .offset = (int64_t)offset,
        .end = (int64_t)(offset + PM_FRAME_HEAD + little_endian(head + 9, 3)),
        .tag = head[7],
        .rows = head[8],
        .timeline = (uint16_t)little_endian(head + 12, 2),
        .span_min = (uint16_t)little_endian(head + 14, 2),
        .synced = (int64_t)little_endian(head + 16, 4),
        .time_us = (int64_t)little_endian(head + 20, 8),
    };
}

size_t pm_frames_find(const struct pm_packer *packer, const char *bytes, size_t size, size_t stop,
                      struct pm_frame *frames)
{
    /* Limits the work spent on false frames, which could otherwise take quadratic time. */
    size_t patience = 64 * (size_t)PM_FRAME_MAX;
    size_t count = 0, at = 0;
    while (at < stop && at + PM_FRAME_HEAD <= size) {
        const unsigned char *head = (const unsigned char *)bytes + at;
        if (memcmp(head, MAGIC, sizeof MAGIC) == 0) {
            struct pm_frame frame = read_head(head, at);
            size_t length = (size_t)frame.end - at;
            if (length <= PM_FRAME_MAX && length <= size - at && length <= patience) {
                if (pm_crc32(packer, 0, head + CHECKED_FROM, length - CHECKED_FROM) ==
                    little_endian(head + CRC_AT, 4)) {
                    frames[count++] = frame;
                    at += length;
                    continue;
                }
                patience -= length;
            }
        }
        const char *next = memchr(bytes + at + 1, MAGIC[0], size - at - 1);
        at = next ? (size_t)(next - bytes) : size;
    }
    return count;
}
