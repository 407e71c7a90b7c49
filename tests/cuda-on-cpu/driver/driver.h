// What the parts of the stand-in driver share. README.md says what it is for.
#pragma once
#include "machine.h"
#include <stddef.h>

#define EXPORT __attribute__((visibility("default")))
#define UNUSED __attribute__((unused))

#define MOST_CARDS 16
#define WARP_SIZE 32
#define MOST_THREADS 1024
#define MOST_SHARED_BYTES 49152
#define MOST_PARAMETER_BYTES 4096

// Ownership and races are tracked for each word of this many bytes.
#define WORD 4

// The driver API's CUresult.
typedef enum {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    STUB_LIBRARY = 34,
    INSUFFICIENT_DRIVER = 35,
    DEVICE_UNAVAILABLE = 46,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    INVALID_HANDLE = 400,
    ILLEGAL_ADDRESS = 700,
    MISALIGNED_ADDRESS = 716,
    LAUNCH_FAILED = 719,
    DRIVER_MISMATCH = 803,
} Status;

typedef struct Stream Stream;

typedef struct {
    int card;
    Status error; // A kernel's fault, which fails every later call.
    Stream *streams, *default_stream;
} Context;

// Who has touched a word, as stamps: see races.c.
typedef struct {
    u64 writer, first_reader, reader;
} Shadow;

// An allocation on a card, or a range of page-locked host memory, which has no context.
typedef struct Block {
    char *base;
    u64 size;
    Context *context;
    bool *in_array; // For each word.
    Shadow *shadows;
    struct Block *next;
} Block;

typedef struct {
    u64 launches, groups, warp_doubles, warp_instructions, longest_thread;
} Counts;

typedef struct Module {
    Context *context;
    const Program *program;
    char *name;
    u64 hash;
    bool *warned; // For each line of the PTX.
    Counts counts;
    struct Module *next;
} Module;

typedef struct {
    u64 copies, bytes, overlapped_bytes, clears, largest_allocation;
} Traffic;

// settings.c
long setting(const char *name, long otherwise);
long card_setting(const char *name, int card, long otherwise);
const char *card_text(const char *name, int card);

// journal.c
extern Traffic traffic;
void journal(const char *format, ...) __attribute__((format(printf, 1, 2)));
Status refuse(Status status, const char *why);

// cards.c
int card_architecture(int card);
u64 card_total_bytes(int card);
u64 card_free_bytes(int card);
Status check_card(int card);

// contexts.c
extern __thread Context *current;
int take_lock(void);
void release_lock(int *held);

// Holds the driver's one lock until the function returns.
#define LOCK __attribute__((cleanup(release_lock))) int held = take_lock()

// As on a card, most calls need a context on their thread, and fail once a kernel has.
#define ENTER                                                                                                          \
    if (!current)                                                                                                      \
        return refuse(INVALID_CONTEXT, __func__);                                                                      \
    LOCK;                                                                                                              \
    if (current->error)                                                                                                \
    return current->error

// memory.c
Block *device_block(const void *address);
bool is_page_locked(const void *address, u64 size);
bool holds(const Block *block, const Context *context, const void *address, u64 size);
void free_blocks(const Context *context);

// streams.c
typedef enum { LAUNCH, OTHER } WorkKind;
Status enqueue(Stream *stream, WorkKind kind, void (*run)(void *), const void *arguments, size_t size);
Status finish_stream(Stream *stream);
Status finish_context(Context *context);
bool others_have_waiting(const Stream *stream, WorkKind kind);
Stream *new_stream(Context *context, bool blocking);

// modules.c
extern Module *modules;

// launch.c
extern Block *recent_block;
char *locate(Machine *m, Space space, u64 address, int size, int line);
void warn_once(const char *what, int line);

// races.c
void begin_launch(void);
void begin_group(void);
void begin_interval(void);
u64 watched_load(Machine *m, Space space, u64 address, int size, int line);
void watched_store(Machine *m, Space space, u64 address, int size, u64 bits, int line);

// approximate.c
extern int error_bias;
float approximate(Approximation kind, float a, float b);
