/* Turns the codes in the rows of a binary recording into values. NumPy is slow along short rows. */
#include "pocmeter.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Each type's lowest code marks a missing sample. Rows are not aligned, hence the copies. */
static inline double code_at(const char *bytes, enum pm_recorded_type type)
{
    if (type == PM_RECORDED_INT16) {
        int16_t code;
        memcpy(&code, bytes, sizeof code);
        return code == INT16_MIN ? (double)NAN : code;
    }
    if (type == PM_RECORDED_INT32) {
        int32_t code;
        memcpy(&code, bytes, sizeof code);
        return code == INT32_MIN ? (double)NAN : code;
    }
    float code;
    memcpy(&code, bytes, sizeof code);
    return code > -FLT_MAX && code <= FLT_MAX ? (double)code : (double)NAN;
}

/* Few enough rows at a time that all columns find them in the fastest cache. */
enum { STRETCH = 128 };

static inline double value_at(const char *row, enum pm_recorded_type type,
                              struct pm_recorded_column column)
{
    return code_at(row + column.at_byte, type) * column.multiplier + column.offset;
}

void pm_recorded_values(const char *rows, size_t count, size_t row_bytes,
                        enum pm_recorded_type type, const struct pm_recorded_column *columns,
                        size_t width, double *values)
{
    for (size_t first = 0; first < count; first += STRETCH) {
        const size_t stop = count - first < STRETCH ? count : first + STRETCH;
        for (size_t c = 0; c < width; c++) {
            const struct pm_recorded_column column = columns[c];
            for (size_t row = first; row < stop; row++)
                values[row * width + c] = value_at(rows + row * row_bytes, type, column);
        }
    }
}

void pm_recorded_samples(const char *rows, size_t count, size_t row_bytes,
                         enum pm_recorded_type type, const struct pm_recorded_column *columns,
                         size_t width, float largest, float *samples)
{
    for (size_t first = 0; first < count; first += STRETCH) {
        const size_t stop = count - first < STRETCH ? count : first + STRETCH;
        for (size_t c = 0; c < width; c++) {
            const struct pm_recorded_column column = columns[c];
            for (size_t row = first; row < stop; row++) {
                double sample = value_at(rows + row * row_bytes, type, column) * column.factor;
                samples[row * width + c] = fabs(sample) <= largest ? (float)sample : NAN;
            }
        }
    }
}
