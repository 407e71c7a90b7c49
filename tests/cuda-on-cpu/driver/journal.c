// The log: warnings and faults as they happen, and counts when the process ends.
#include "driver.h"
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

Traffic traffic;

static const char *log_path(void) {
    const char *path = getenv("STANDIN_LOG");
    return path && *path ? path : NULL;
}

// The file is opened for each line, so that several processes can share it and a test can name another.
void journal(const char *format, ...) {
    FILE *file = log_path() ? fopen(log_path(), "a") : NULL;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file ? file : stderr, format, arguments);
    va_end(arguments);
    if (file)
        fclose(file);
}

// For a call that no sound program makes.
Status refuse(Status status, const char *why) {
    journal("FAULT %d: %s\n", status, why);
    return status;
}

// Logs what has been counted since the last report.
EXPORT __attribute__((destructor)) void standin_report(void) {
    if (!log_path())
        return;
    for (Module *module = modules; module; module = module->next) {
        Counts counts = module->counts;
        module->counts = (Counts){0};
        if (counts.launches == 0)
            continue;
        journal("KERNEL %s device %d launches %" PRIu64 " groups %" PRIu64 " warpDoubles %" PRIu64
                " warpInstructions %" PRIu64 " longestThread %" PRIu64 "\n",
                module->name, module->context->card, counts.launches, counts.groups, counts.warp_doubles,
                counts.warp_instructions, counts.longest_thread);
    }
    journal("PROCESS copies %" PRIu64 " bytes %" PRIu64 " overlappedBytes %" PRIu64 " clears %" PRIu64
            " largest %" PRIu64 "\n",
            traffic.copies, traffic.bytes, traffic.overlapped_bytes, traffic.clears, traffic.largest_allocation);
    traffic = (Traffic){0};
}
