// Runs a kernel: a group at a time, and in a group, each thread in turn up to the next barrier.
#include "driver.h"
#include <inttypes.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

// The places in cuLaunchKernel's `extra` list, as ILGPU fills it.
enum { EXTRA_PARAMETERS = 1, EXTRA_PARAMETER_SIZE = 3 };

typedef struct {
    Module *module;
    u32 groups, threads;
    bool backwards;
    _Alignas(16) char parameters[MOST_PARAMETER_BYTES];
} Launch;

Block *recent_block;
static Module *running;
static jmp_buf abandon;

// Of each thread of the running group.
static u64 thread_instructions[MOST_THREADS];

static u64 max(u64 a, u64 b) { return a > b ? a : b; }

static void report(const char *severity, const char *what, int line) {
    journal("%s %s line %d of %016" PRIx64 ": %s\n", severity, running->name, line, running->hash, what);
}

void warn_once(const char *what, int line) {
    if (!running->warned[line])
        report("WARN", what, line);
    running->warned[line] = true;
}

_Noreturn static void fault(Status status, const char *what, int line) {
    report("FAULT", what, line);
    running->context->error = status;
    longjmp(abandon, 1);
}

char *locate(Machine *m, Space space, u64 address, int size, int line) {
    if (address & (size - 1))
        fault(MISALIGNED_ADDRESS, "misaligned address", line);
    if (space == LOCAL) {
        if (address >= running->program->local_size)
            fault(ILLEGAL_ADDRESS, "address outside local memory", line);
        return m->local + address;
    }
    if (space == SHARED) {
        if (address < SHARED_BASE || address - SHARED_BASE + size > m->shared_size)
            fault(ILLEGAL_ADDRESS, "address outside shared memory", line);
        return m->shared + (address - SHARED_BASE);
    }
    if (address < m->recent_base || address - m->recent_base + size > m->recent_size) {
        recent_block = device_block((void *)address);
        if (!holds(recent_block, running->context, (void *)address, size))
            fault(ILLEGAL_ADDRESS, "address outside this device's memory", line);
        m->recent_base = (u64)recent_block->base;
        m->recent_size = recent_block->size;
    }
    return (char *)address;
}

// Returns the barrier that all threads reached. A warp's threads run in step, so it counts as its busiest thread.
static int run_interval(const Launch *launch, Machine *m, char *states, int barrier) {
    const Program *program = running->program;
    u64 doubles[MOST_THREADS / WARP_SIZE] = {0};
    u64 instructions[MOST_THREADS / WARP_SIZE] = {0};
    int next = 0;
    begin_interval();
    for (u32 turn = 0; turn < launch->threads; turn++) {
        u32 thread = m->tid = launch->backwards ? launch->threads - 1 - turn : turn;
        m->local = states + thread * program->state_size;
        if (barrier == 0)
            memset(m->local, 0xff, program->local_size);
        int reached = program->run(m, m->local, barrier);
        if (turn > 0 && reached != next)
            fault(LAUNCH_FAILED, "a group's threads reached different barriers", reached ? reached : next);
        next = reached;
        u32 warp = thread / WARP_SIZE;
        doubles[warp] = max(doubles[warp], m->doubles);
        instructions[warp] = max(instructions[warp], m->instructions);
        thread_instructions[thread] += m->instructions;
    }
    for (u32 warp = 0; warp * WARP_SIZE < launch->threads; warp++) {
        running->counts.warp_doubles += doubles[warp];
        running->counts.warp_instructions += instructions[warp];
    }
    return next;
}

static void run_group(const Launch *launch, Machine *m, char *states) {
    begin_group();
    memset(m->shared, 0xff, m->shared_size); // NaN, until it is written.
    memset(thread_instructions, 0, launch->threads * sizeof(u64));
    int barrier = 0;
    do {
        barrier = run_interval(launch, m, states, barrier);
    } while (barrier != 0);
    for (u32 thread = 0; thread < launch->threads; thread++)
        running->counts.longest_thread = max(running->counts.longest_thread, thread_instructions[thread]);
}

static void run_groups(const Launch *launch, char *states) {
    static _Alignas(16) char shared[MOST_SHARED_BYTES];
    Machine machine = {
        .parameters = launch->parameters,
        .ntid = launch->threads,
        .nctaid = launch->groups,
        .shared = shared,
        .shared_size = running->program->shared_size,
        .locate = locate,
        .watched_load = watched_load,
        .watched_store = watched_store,
        .approximate = approximate,
        .warn = warn_once,
    };
    begin_launch();
    for (u32 turn = 0; turn < launch->groups; turn++) {
        machine.ctaid = launch->backwards ? launch->groups - 1 - turn : turn;
        run_group(launch, &machine, states);
    }
}

static void run_launch(void *arguments) {
    const Launch *launch = arguments;
    running = launch->module;
    running->counts.launches++;
    running->counts.groups += launch->groups;
    error_bias = setting("STANDIN_BIAS", 0);
    char *states = malloc(launch->threads * running->program->state_size);
    if (setjmp(abandon) == 0)
        run_groups(launch, states);
    free(states);
}

// As on a card, a launch succeeds, and its fault shows in a later call.
EXPORT Status cuLaunchKernel(Module *module, u32 groups, u32 grid_y, u32 grid_z, u32 threads, u32 group_y, u32 group_z,
                             u32 dynamic_shared_bytes, Stream *stream, UNUSED void **arguments, void **extra) {
    ENTER;
    if (module->context != current)
        return refuse(INVALID_HANDLE, "the kernel belongs to another context");
    if (groups == 0 || groups > INT32_MAX || threads == 0 || threads > MOST_THREADS)
        return refuse(INVALID_VALUE, "too few or too many groups or threads");
    if (grid_y != 1 || grid_z != 1 || group_y != 1 || group_z != 1 || dynamic_shared_bytes != 0 || !extra)
        return refuse(INVALID_VALUE, "the stand-in has one dimension, static shared memory and packed parameters");
    u64 parameter_size = *(u64 *)extra[EXTRA_PARAMETER_SIZE];
    if (parameter_size != module->program->parameter_size)
        return refuse(INVALID_VALUE, "the parameters' size is not the PTX's");

    Launch launch = {module, groups, threads, .backwards = setting("STANDIN_BACKWARDS", 0)};
    memcpy(launch.parameters, extra[EXTRA_PARAMETERS], parameter_size);
    return enqueue(stream, LAUNCH, run_launch, &launch, offsetof(Launch, parameters) + parameter_size);
}
