// What the driver and a translated kernel share.
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;

// Shared addresses start here, so that a null pointer is not one of them.
#define SHARED_BASE 1024

typedef enum { GLOBAL, SHARED, LOCAL } Space;

// The instructions that the PTX manual defines only to within an error.
typedef enum { EX2, LG2, RCP, RSQRT, SQRT, SIN, COS, TANH, DIV_APPROX, DIV_FULL } Approximation;

// One device thread, from one barrier to the next. Each `line` is a line of the PTX, for messages.
typedef struct Machine {
    const char *parameters;
    u32 tid, ntid, ctaid, nctaid;

    // Where shared memory is, and the allocation last touched: accesses to these need no call to the driver.
    char *shared;
    u64 shared_size;
    u64 recent_base, recent_size;

    char *local;

    // What the thread has executed since its last barrier.
    u64 doubles, instructions;

    // The host's pointer for an address. A bad address ends the launch.
    char *(*locate)(struct Machine *, Space, u64 address, int size, int line);
    // Accesses that are checked for races. Values are passed as their bits.
    u64 (*watched_load)(struct Machine *, Space, u64 address, int size, int line);
    void (*watched_store)(struct Machine *, Space, u64 address, int size, u64 bits, int line);
    float (*approximate)(Approximation, float a, float b);
    void (*warn)(const char *what, int line);
} Machine;

// What a translated kernel exports, under the name `program`.
typedef struct {
    u64 parameter_size, shared_size, local_size, state_size;
    // Runs from a barrier, or from the start if that is 0. Returns the next barrier's line, or 0 at the end.
    // `state` holds the thread's local memory, and then the registers that it keeps in between.
    int (*run)(Machine *, void *state, int barrier);
} Program;
