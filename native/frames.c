/* Finds the log's intact frames in bytes that may be damaged anywhere. */
#include "pocmeter.h"

#include <string.h>

enum { CRC_AT = 3, CHECKED_FROM = 7 };
static const char MAGIC[3] = {(char)0xC1, 'P', 'Q'};

static uint64_t little_endian(const unsigned char *bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

/* The CRC-32 of zlib, 16 bytes a step. */
static uint32_t checksum(const uint32_t table[16][256], const unsigned char *bytes, size_t size)
{
    uint32_t crc = ~0u;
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
    return ~crc;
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
                if (checksum(packer->crc, head + CHECKED_FROM, length - CHECKED_FROM) ==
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
