/* The log's inner loops: rows to bit strings and back, and the search for intact frames.
 * docs/log-format.md specifies the bytes. */
#ifndef POCMETER_PACKING_API_H
#define POCMETER_PACKING_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum pm_code {
    PM_CODE_WORD,  /* 32 bits as they are */
    PM_CODE_TIME,  /* int64 as 40 bits after the frame's time */
    PM_CODE_BYTE,  /* uint32 as 8 bits */
    PM_CODE_SHORT, /* uint32 as 16 bits */
    PM_CODE_SIZE,  /* float as 16 logarithmic bits */
    PM_CODE_ANGLE, /* float as 15 bits */
    PM_CODE_RATIO, /* float as 8 bits, rounded down */
    PM_CODE_FLOAT, /* like PM_CODE_WORD, but NaN counts as absent */
};

/* Consecutive members of a row that share a code. */
struct pm_run {
    uint32_t offset; /* in bytes from the row's start */
    uint32_t count;
    uint32_t code;
    uint32_t field; /* below 32: its bit in the masks of pm_pack_survey */
};

struct pm_plan {
    const struct pm_run *runs;
    size_t run_count;
    size_t row_size; /* of the struct in memory */
};

/* Read-only after pm_packer_init, so threads can share one. */
struct pm_packer {
    float size[65536];
    float angle[32768];
    float ratio[256];
    uint32_t crc[16][256];
};

struct pm_survey {
    uint32_t present; /* fields that hold anything but NaN */
    uint32_t unfit;   /* fields that hold a value which their code cannot carry */
};

void pm_packer_init(struct pm_packer *packer);
/* Bytes per packed row. */
size_t pm_pack_size(const struct pm_plan *plan);
struct pm_survey pm_pack_survey(const struct pm_plan *plan, const char *rows, size_t count,
                                int64_t time_us);
/* No field of the plan may be unfit. */
void pm_pack(const struct pm_plan *plan, const char *rows, size_t count, int64_t time_us,
             char *packed);
/* Starts each row as a copy of `blank`. `packed` must have 8 spare bytes after the last row. */
void pm_unpack(const struct pm_packer *packer, const struct pm_plan *plan, const char *packed,
               size_t count, const int64_t *time_us, const char *blank, char *rows);

enum {
    PM_FRAME_HEAD = 28,
    PM_FRAME_MAX = 4194304, /* head included */
};

struct pm_frame {
    int64_t offset, end; /* of the head's first byte, and past the payload's last */
    int64_t time_us;
    int64_t synced;
    uint16_t timeline, span_min;
    uint8_t tag, rows;
};

/* Lists the intact frames that start before `stop`, skipping whatever lies between them.
 * `frames` has room for stop / PM_FRAME_HEAD + 1 entries. Returns their number. */
size_t pm_frames_find(const struct pm_packer *packer, const char *bytes, size_t size, size_t stop,
                      struct pm_frame *frames);

#endif
