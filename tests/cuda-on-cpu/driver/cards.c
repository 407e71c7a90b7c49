// The driver and the cards that it reports. By default there is one, with the properties of a workstation card.
#include "driver.h"
#include <stdio.h>
#include <string.h>

// The driver API's CUdevice_attribute. Those that are not listed are 0.
enum {
    MAX_THREADS_PER_BLOCK = 1,
    MAX_BLOCK_DIM_X = 2,
    MAX_BLOCK_DIM_Y = 3,
    MAX_BLOCK_DIM_Z = 4,
    MAX_GRID_DIM_X = 5,
    MAX_GRID_DIM_Y = 6,
    MAX_GRID_DIM_Z = 7,
    MAX_SHARED_MEMORY_PER_BLOCK = 8,
    TOTAL_CONSTANT_MEMORY = 9,
    THREADS_PER_WARP = 10,
    MAX_PITCH = 11,
    MAX_REGISTERS_PER_BLOCK = 12,
    CLOCK_KHZ = 13,
    MULTIPROCESSOR_COUNT = 16,
    CAN_MAP_HOST_MEMORY = 19,
    PCI_BUS_ID = 33,
    MAX_THREADS_PER_MULTIPROCESSOR = 39,
    ASYNC_ENGINE_COUNT = 40,
    UNIFIED_ADDRESSING = 41,
    COMPUTE_CAPABILITY_MAJOR = 75,
    COMPUTE_CAPABILITY_MINOR = 76,
    MAX_SHARED_MEMORY_PER_MULTIPROCESSOR = 81,
    MAX_REGISTERS_PER_MULTIPROCESSOR = 82,
    SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO = 87,
    CAN_USE_HOST_POINTER_FOR_REGISTERED_MEM = 91,
    ATTRIBUTE_COUNT,
};

static int card_count(void) { return setting("STANDIN_DEVICES", 1); }

int card_architecture(int card) { return card_setting("STANDIN_SM", card, 89); }

u64 card_total_bytes(int card) { return (u64)card_setting("STANDIN_MB", card, 24564) << 20; }

// What other programs have left.
u64 card_free_bytes(int card) { return (u64)card_setting("STANDIN_FREE_MB", card, card_total_bytes(card) >> 20) << 20; }

EXPORT Status cuInit(UNUSED int flags) { return setting("STANDIN_INIT_ERROR", card_count() ? SUCCESS : NO_DEVICE); }

Status check_card(int card) {
    if (cuInit(0) != SUCCESS)
        return NOT_INITIALIZED;
    return card >= 0 && card < card_count() && card < MOST_CARDS ? SUCCESS : INVALID_DEVICE;
}

EXPORT Status cuDriverGetVersion(int *version) {
    *version = setting("STANDIN_DRIVER", 13000);
    return SUCCESS;
}

EXPORT Status cuDeviceGetCount(int *count) {
    bool started = cuInit(0) == SUCCESS;
    *count = started ? card_count() : 0;
    return started ? SUCCESS : NOT_INITIALIZED;
}

EXPORT Status cuDeviceGet(int *card, int ordinal) {
    *card = ordinal;
    return check_card(ordinal);
}

EXPORT Status cuDeviceGetName(char *name, int length, int card) {
    const char *given = card_text("STANDIN_NAME", card);
    if (given)
        snprintf(name, length, "%.*s", (int)strcspn(given, ","), given);
    else
        snprintf(name, length, "CPU stand-in for sm_%d", card_architecture(card));
    return check_card(card);
}

EXPORT Status cuDeviceTotalMem_v2(u64 *bytes, int card) {
    *bytes = card_total_bytes(card);
    return check_card(card);
}

EXPORT Status cuDeviceGetAttribute(int *value, unsigned attribute, int card) {
    const int values[ATTRIBUTE_COUNT] = {
        [MAX_THREADS_PER_BLOCK] = MOST_THREADS,
        [MAX_BLOCK_DIM_X] = MOST_THREADS,
        [MAX_BLOCK_DIM_Y] = MOST_THREADS,
        [MAX_BLOCK_DIM_Z] = 64,
        [MAX_GRID_DIM_X] = INT32_MAX,
        [MAX_GRID_DIM_Y] = UINT16_MAX,
        [MAX_GRID_DIM_Z] = UINT16_MAX,
        [MAX_SHARED_MEMORY_PER_BLOCK] = MOST_SHARED_BYTES,
        [TOTAL_CONSTANT_MEMORY] = 65536,
        [THREADS_PER_WARP] = WARP_SIZE,
        [MAX_PITCH] = INT32_MAX,
        [MAX_REGISTERS_PER_BLOCK] = 65536,
        [CLOCK_KHZ] = card_setting("STANDIN_MHZ", card, 2520) * 1000,
        [MULTIPROCESSOR_COUNT] = card_setting("STANDIN_MULTIPROCESSORS", card, 128),
        [CAN_MAP_HOST_MEMORY] = true,
        [PCI_BUS_ID] = card + 1,
        [MAX_THREADS_PER_MULTIPROCESSOR] = 1536,
        [ASYNC_ENGINE_COUNT] = 2,
        [UNIFIED_ADDRESSING] = true,
        [COMPUTE_CAPABILITY_MAJOR] = card_architecture(card) / 10,
        [COMPUTE_CAPABILITY_MINOR] = card_architecture(card) % 10,
        [MAX_SHARED_MEMORY_PER_MULTIPROCESSOR] = 102400,
        [MAX_REGISTERS_PER_MULTIPROCESSOR] = 65536,
        [SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO] = card_setting("STANDIN_DOUBLE_RATIO", card, 64),
        [CAN_USE_HOST_POINTER_FOR_REGISTERED_MEM] = true,
    };
    *value = attribute < ATTRIBUTE_COUNT ? values[attribute] : 0;
    return check_card(card);
}
