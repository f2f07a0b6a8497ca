/* All of a meter's memory: taken at creation, freed together. */
#ifndef ARENA_H
#define ARENA_H

#include <stdbool.h>
#include <stddef.h>

struct arena {
    void *blocks[32];
    size_t count;
};

/* Zeroed and aligned to a cache line; NULL when memory is short. */
void *arena_take(struct arena *arena, size_t count, size_t size);
void arena_free(struct arena *arena);

#endif
