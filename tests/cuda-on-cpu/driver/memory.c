// Allocations on cards, and page-locked host memory. A device address is a host address.
#include "driver.h"
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

// New memory is filled with NaN up to this size. The rest of a huge buffer is left untouched, and so costs nothing.
#define MOST_POISONED_BYTES (1ull << 28)

static Block *blocks;
static u64 used_bytes[MOST_CARDS];

static void *map_pages(u64 size) {
    return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static u64 word_count(const Block *block) { return block->size / WORD + 1; }

static Block *block_at(const void *address) {
    Block *block = blocks;
    while (block && (u64)address - (u64)block->base >= block->size)
        block = block->next;
    return block;
}

static Block *add_block(void *base, u64 size, Context *context) {
    Block *block = malloc(sizeof *block);
    *block = (Block){.base = base, .size = size, .context = context, .next = blocks};
    return blocks = block;
}

static void remove_block(Block *block) {
    Block **link = &blocks;
    while (*link != block)
        link = &(*link)->next;
    *link = block->next;
    if (block->context) {
        used_bytes[block->context->card] -= block->size;
        munmap(block->base, block->size);
        munmap(block->in_array, word_count(block));
        munmap(block->shadows, word_count(block) * sizeof(Shadow));
    }
    free(block);
}

// Null for host memory.
Block *device_block(const void *address) {
    Block *block = block_at(address);
    return block && block->context ? block : NULL;
}

bool holds(const Block *block, const Context *context, const void *address, u64 size) {
    return block && block->context == context && (const char *)address + size <= block->base + block->size;
}

bool is_page_locked(const void *address, u64 size) { return holds(block_at(address), NULL, address, size); }

void free_blocks(const Context *context) {
    for (Block *block = blocks, *next; block; block = next) {
        next = block->next;
        if (block->context == context)
            remove_block(block);
    }
}

static u64 available_bytes(int card) {
    u64 free_bytes = card_free_bytes(card);
    return free_bytes > used_bytes[card] ? free_bytes - used_bytes[card] : 0;
}

EXPORT Status cuMemGetInfo_v2(u64 *available, u64 *total) {
    ENTER;
    *available = available_bytes(current->card);
    *total = card_total_bytes(current->card);
    return SUCCESS;
}

EXPORT Status cuMemAlloc_v2(void **address, u64 size) {
    ENTER;
    if (size == 0)
        return refuse(INVALID_VALUE, __func__);
    if (size > available_bytes(current->card))
        return OUT_OF_MEMORY;
    *address = map_pages(size);
    if (*address == MAP_FAILED)
        return OUT_OF_MEMORY;
    Block *block = add_block(*address, size, current);
    block->in_array = map_pages(word_count(block));
    block->shadows = map_pages(word_count(block) * sizeof(Shadow));
    memset(block->base, 0xff, size < MOST_POISONED_BYTES ? size : MOST_POISONED_BYTES);
    used_bytes[current->card] += size;
    if (size > traffic.largest_allocation)
        traffic.largest_allocation = size;
    return SUCCESS;
}

// Freeing memory waits for the card, as the real driver does.
static Status release(void *address, bool on_device) {
    Block *block = block_at(address);
    if (!block || block->base != address || (block->context != NULL) != on_device)
        return refuse(INVALID_VALUE, "freeing memory that was not allocated");
    finish_context(on_device ? block->context : current);
    remove_block(block);
    return SUCCESS;
}

EXPORT Status cuMemFree_v2(void *address) {
    ENTER;
    return release(address, true);
}

EXPORT Status cuMemHostRegister_v2(void *address, u64 size, UNUSED int flags) {
    ENTER;
    if (size == 0 || block_at(address) || block_at((char *)address + size - 1))
        return refuse(INVALID_VALUE, "locking memory that is empty or already locked");
    add_block(address, size, NULL);
    return SUCCESS;
}

EXPORT Status cuMemHostUnregister(void *address) {
    ENTER;
    return release(address, false);
}

EXPORT Status cuMemAllocHost_v2(void **address, u64 size) {
    *address = malloc(size);
    return cuMemHostRegister_v2(*address, size, 0);
}

EXPORT Status cuMemHostAlloc(void **address, u64 size, UNUSED int flags) { return cuMemAllocHost_v2(address, size); }

EXPORT Status cuMemFreeHost(void *address) {
    Status status = cuMemHostUnregister(address);
    if (status == SUCCESS)
        free(address);
    return status;
}

EXPORT Status cuMemHostGetDevicePointer_v2(void **on_device, void *address, UNUSED int flags) {
    ENTER;
    *on_device = address;
    return is_page_locked(address, 1) ? SUCCESS : refuse(INVALID_VALUE, __func__);
}
