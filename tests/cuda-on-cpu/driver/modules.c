// Loads PTX: has it translated and compiled, or finds it in the cache.
#include "driver.h"
#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

// The 64-bit Fowler-Noll-Vo hash.
#define FNV_OFFSET 14695981039346656037u
#define FNV_PRIME 1099511628211u

// GpuSurv ends each kernel's PTX with its name, after this.
#define NAME_PREFIX "// Kernel: "
#define TARGET_PREFIX ".target sm_"

// In the order of loading.
Module *modules;
static Module **end_of_modules = &modules;

// ILGPU numbers labels and parameters differently in each process, so each number counts by its first appearance.
static u64 hash_code(const char *start, const char *end) {
    u64 *numbers = malloc((end - start) * sizeof *numbers);
    size_t count = 0;
    u64 hash = FNV_OFFSET;
    for (const char *next = start; next < end;) {
        char character = *next++;
        hash = (hash ^ character) * FNV_PRIME;
        if (character != '_' || !isdigit(*next))
            continue;
        numbers[count] = strtoull(next, (char **)&next, 10);
        size_t first = 0;
        while (numbers[first] != numbers[count])
            first++;
        count += first == count;
        hash = (hash ^ first) * FNV_PRIME;
    }
    free(numbers);
    return hash;
}

// Null if the PTX has none.
static char *stated_name(const char *ptx) {
    const char *comment = strstr(ptx, NAME_PREFIX);
    if (!comment)
        return NULL;
    const char *name = comment + strlen(NAME_PREFIX);
    return strndup(name, strcspn(name, " \r\n"));
}

static char *hash_as_name(u64 hash) {
    char digits[sizeof hash * 2 + 1];
    snprintf(digits, sizeof digits, "%016" PRIx64, hash);
    return strdup(digits);
}

static void run_translator(char *stem, bool fuse, bool races) {
    char *arguments[6] = {"python3", TRANSLATOR_HOME "/translate.py", stem};
    int count = 3;
    if (fuse)
        arguments[count++] = "--fuse";
    if (races)
        arguments[count++] = "--races";
    pid_t child;
    if (posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ) != 0) {
        fputs("The stand-in needs python3.\n", stderr);
        return;
    }
    while (waitpid(child, NULL, 0) < 0 && errno == EINTR)
        continue;
}

// Null if it cannot be translated.
static const Program *load_program(const char *ptx, u64 hash) {
    bool fuse = setting("STANDIN_FUSE", 1);
    bool races = setting("STANDIN_RACES", 0);
    char stem[PATH_MAX], source[PATH_MAX + 8], library[PATH_MAX + 8];
    snprintf(stem, sizeof stem, "%s/cache/%016" PRIx64 "-%d%d", TRANSLATOR_HOME, hash, fuse, races);
    snprintf(source, sizeof source, "%s.ptx", stem);
    snprintf(library, sizeof library, "%s.so", stem);

    if (access(library, R_OK) != 0) {
        // Of several processes that want one kernel, the first translates it and the others wait.
        int file = open(source, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
        while (flock(file, LOCK_EX) != 0 && errno == EINTR)
            continue;
        if (access(library, R_OK) != 0 && ftruncate(file, 0) == 0 && dprintf(file, "%s", ptx) > 0)
            run_translator(stem, fuse, races);
        close(file);
    }
    void *handle = dlopen(library, RTLD_NOW);
    return handle ? dlsym(handle, "program") : NULL;
}

static size_t line_count(const char *text) {
    size_t count = 1;
    for (; *text; text++)
        count += *text == '\n';
    return count;
}

// STANDIN_DROP_BARRIER=NAME:N plants a fault in a real kernel: its Nth barrier becomes a comment.
static void drop_barrier(char *ptx, const char *name) {
    const char *wish = getenv("STANDIN_DROP_BARRIER");
    size_t length = strlen(name);
    if (!wish || strncmp(wish, name, length) != 0 || wish[length] != ':')
        return;
    char *barrier = ptx;
    for (int left = atoi(wish + length + 1); left > 0 && barrier; left--)
        barrier = strstr(barrier + 1, "bar.sync");
    if (barrier)
        memcpy(barrier, "//", 2);
}

static Status load_module(Module **result, char *ptx) {
    char *name = stated_name(ptx);
    if (name)
        drop_barrier(ptx, name);
    const char *target = strstr(ptx, TARGET_PREFIX);
    const char *code = strstr(ptx, ".address_size");
    const char *end = strrchr(ptx, '}');
    if (!target || !code || end < code)
        return refuse(INVALID_PTX, "this is not PTX");
    if (atoi(target + strlen(TARGET_PREFIX)) > card_architecture(current->card))
        return refuse(INVALID_PTX, "the target is newer than the card");

    u64 hash = hash_code(code, end);
    const Program *program = load_program(ptx, hash);
    if (!program)
        return refuse(INVALID_PTX, "the kernel could not be translated: see standard error");
    if (program->parameter_size > MOST_PARAMETER_BYTES || program->shared_size > MOST_SHARED_BYTES)
        return refuse(INVALID_PTX, "too many parameters, or too much shared memory");

    Module *module = *result = *end_of_modules = malloc(sizeof *module);
    *module = (Module){.context = current, .program = program, .name = name ? name : hash_as_name(hash), .hash = hash};
    module->warned = calloc(line_count(ptx) + 1, sizeof(bool));
    end_of_modules = &module->next;
    return SUCCESS;
}

EXPORT Status cuModuleLoadData(Module **result, const char *ptx) {
    ENTER;
    char *copy = strdup(ptx);
    Status status = load_module(result, copy);
    free(copy);
    return status;
}

EXPORT Status cuModuleLoadDataEx(Module **result, const char *ptx, UNUSED int option_count, UNUSED void *options,
                                 UNUSED void *values) {
    return cuModuleLoadData(result, ptx);
}

// A module has one kernel.
EXPORT Status cuModuleGetFunction(Module **function, Module *module, UNUSED const char *name) {
    ENTER;
    *function = module;
    return SUCCESS;
}

// Its counts are kept for the log.
EXPORT Status cuModuleUnload(UNUSED Module *module) { return SUCCESS; }
