#include "arena.h"

#include <string.h>

#include "aligned.h"

enum { CACHE_LINE = 64 };

void *arena_take(struct arena *arena, size_t count, size_t size)
{
    if (arena->count == sizeof arena->blocks / sizeof *arena->blocks)
        return NULL;
    size_t bytes = (count * size / CACHE_LINE + 1) * CACHE_LINE;
    void *block = aligned_alloc(CACHE_LINE, bytes);
    if (block)
        arena->blocks[arena->count++] = memset(block, 0, bytes);
    return block;
}

void arena_free(struct arena *arena)
{
    struct arena copy = *arena; /* it may live in one of its own blocks */
    while (copy.count)
        aligned_release(copy.blocks[--copy.count]);
}
