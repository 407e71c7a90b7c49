// Copying and clearing memory.
#include "driver.h"
#include <stdlib.h>
#include <string.h>

// GpuSurv starts each array at a multiple of this many bytes.
#define ARRAY_ALIGNMENT 256

typedef struct {
    char *address;
    u8 value;
    u64 size;
} Clear;

typedef struct {
    char *to, *from;
    u64 size;
    bool staged; // `from` is the driver's own copy of the caller's memory.
    bool overlapped;
    Stream *stream;
} Copy;

static bool *array_marks(const Block *block, const char *address) {
    return block->in_array + (address - block->base) / WORD;
}

// GpuSurv clears each array as it takes it from its one buffer, which shows where arrays end.
static void mark_array(const char *address, u64 size) {
    const Block *block = device_block(address);
    u64 start = address - block->base;
    u64 next_array = (start + size + ARRAY_ALIGNMENT - 1) / ARRAY_ALIGNMENT * ARRAY_ALIGNMENT;
    u64 end = next_array < block->size ? next_array : block->size;
    memset(array_marks(block, address), false, (end - start) / WORD);
    memset(array_marks(block, address), true, size / WORD);
}

static void run_clear(void *arguments) {
    Clear *clear = arguments;
    memset(clear->address, clear->value, clear->size);
    if (setting("STANDIN_RACES", 0))
        mark_array(clear->address, clear->size);
    traffic.clears++;
}

EXPORT Status cuMemsetD8Async(char *address, u8 value, u64 size, Stream *stream) {
    ENTER;
    if (!holds(device_block(address), current, address, size))
        return refuse(INVALID_VALUE, "clearing outside this device's memory");
    Clear clear = {address, value, size};
    return enqueue(stream, OTHER, run_clear, &clear, sizeof clear);
}

// An upload overlaps if another stream had a launch outstanding when it was asked for, or when it was waited for.
static void count_transfer(const Copy *copy) {
    traffic.copies++;
    traffic.bytes += copy->size;
    bool is_locked_upload = !copy->staged && device_block(copy->to);
    if (is_locked_upload && (copy->overlapped || others_have_waiting(copy->stream, LAUNCH)))
        traffic.overlapped_bytes += copy->size;
}

static void run_copy(void *arguments) {
    Copy *copy = arguments;
    memmove(copy->to, copy->from, copy->size);
    const Block *target = device_block(copy->to);
    const Block *source = device_block(copy->from);
    if (!target || !source)
        count_transfer(copy);
    else if (setting("STANDIN_RACES", 0) && copy->to == target->base && copy->from == source->base)
        memcpy(target->in_array, source->in_array, copy->size / WORD); // The buffer has grown, with its arrays.
    if (copy->staged)
        free(copy->from);
}

// Only page-locked memory is touched after the call returns. Other host memory is read at once, or written before then.
EXPORT Status cuMemcpyAsync(char *to, char *from, u64 size, Stream *stream) {
    ENTER;
    const Block *target = device_block(to);
    const Block *source = device_block(from);
    bool overruns = (target && !holds(target, current, to, size)) || (source && !holds(source, current, from, size));
    if (overruns || (!target && !source))
        return refuse(INVALID_VALUE, "copying outside this device's memory");

    Copy copy = {to, from, size, .stream = stream ? stream : current->default_stream};
    copy.overlapped = others_have_waiting(copy.stream, LAUNCH);
    copy.staged = !source && !is_page_locked(from, size);
    if (copy.staged)
        copy.from = memcpy(malloc(size), from, size);
    Status status = enqueue(stream, OTHER, run_copy, &copy, sizeof copy);
    bool must_wait = !target && !is_page_locked(to, size);
    return status == SUCCESS && must_wait ? finish_stream(copy.stream) : status;
}
