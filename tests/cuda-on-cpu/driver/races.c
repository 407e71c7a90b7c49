// Finds accesses that a card could make in either order. Each word remembers who touched it, as a stamp: the number of
// the interval between barriers, counted over the whole process, with the thread in the low bits.
#include "driver.h"
#include <string.h>

#define THREAD_BITS 11

// In place of a thread, when several have read a word in one interval. No thread has this number.
#define SEVERAL_THREADS ((1 << THREAD_BITS) - 1)

// The least stamps of the running launch, group and interval.
static u64 launch_start, group_start, interval_start;
static Shadow shared_shadows[MOST_SHARED_BYTES / WORD];

void begin_interval(void) { interval_start += 1 << THREAD_BITS; }

void begin_group(void) {
    begin_interval();
    group_start = interval_start;
}

void begin_launch(void) {
    begin_interval();
    launch_start = interval_start;
}

// Whether an earlier access was another thread's since the last barrier, or another group's in this launch.
static inline bool is_unordered(u64 earlier, u64 stamp, Space space) {
    if (earlier >= interval_start)
        return earlier != stamp;
    return space == GLOBAL && earlier >= launch_start && earlier < group_start;
}

static inline void watch_read(Shadow *word, u64 stamp, Space space, int line) {
    if (is_unordered(word->writer, stamp, space))
        warn_once(space == SHARED ? "shared read races with a write" : "global read races with a write", line);
    if (space == SHARED && word->writer < group_start)
        warn_once("shared read before any write", line);

    // The launch's first reader is kept too, since a later group's read would hide it.
    if (word->first_reader < launch_start)
        word->first_reader = stamp;
    if (word->reader < interval_start)
        word->reader = stamp;
    else if (word->reader != stamp)
        word->reader |= SEVERAL_THREADS;
}

static inline void watch_write(Shadow *word, u64 stamp, Space space, bool changes, int line) {
    bool follows_write = is_unordered(word->writer, stamp, space);
    bool follows_read = is_unordered(word->reader, stamp, space) || is_unordered(word->first_reader, stamp, space);

    // Writing what is there already is harmless in any order.
    if (changes && follows_write)
        warn_once(space == SHARED ? "shared write races with a write" : "global write races with a write", line);
    if (changes && follows_read)
        warn_once(space == SHARED ? "shared write races with a read" : "global write races with a read", line);
    if (changes || follows_write || space == SHARED)
        word->writer = stamp;
}

// Null for local memory, which one thread has to itself.
static inline Shadow *shadows_at(const Machine *m, Space space, const char *pointer, int size, int line) {
    if (space == LOCAL)
        return NULL;
    if (space == SHARED)
        return shared_shadows + (pointer - m->shared) / WORD;
    u64 offset = pointer - recent_block->base;
    if (!recent_block->in_array[offset / WORD] || !recent_block->in_array[(offset + size - 1) / WORD])
        warn_once("global access outside every array", line);
    return recent_block->shadows + offset / WORD;
}

// The usual sizes are named, so that the compiler makes them single moves and not calls.
static inline void copy_bytes(void *to, const void *from, int size) {
    if (size == sizeof(u64))
        memcpy(to, from, sizeof(u64));
    else if (size == sizeof(u32))
        memcpy(to, from, sizeof(u32));
    else
        memcpy(to, from, size);
}

u64 watched_load(Machine *m, Space space, u64 address, int size, int line) {
    const char *pointer = locate(m, space, address, size, line);
    Shadow *shadows = shadows_at(m, space, pointer, size, line);
    for (int word = 0; shadows && word * WORD < size; word++)
        watch_read(shadows + word, interval_start | m->tid, space, line);
    u64 bits = 0;
    copy_bytes(&bits, pointer, size);
    return bits;
}

void watched_store(Machine *m, Space space, u64 address, int size, u64 bits, int line) {
    char *pointer = locate(m, space, address, size, line);
    Shadow *shadows = shadows_at(m, space, pointer, size, line);
    u64 before = bits;
    copy_bytes(&before, pointer, size);
    for (int word = 0; shadows && word * WORD < size; word++)
        watch_write(shadows + word, interval_start | m->tid, space, before != bits, line);
    copy_bytes(pointer, &bits, size);
}
