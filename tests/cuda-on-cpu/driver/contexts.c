// Contexts, and the lock under which the driver takes one call at a time.
#include "driver.h"
#include <pthread.h>
#include <stdlib.h>

__thread Context *current;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

int take_lock(void) { return pthread_mutex_lock(&lock); }

void release_lock(UNUSED int *held) { pthread_mutex_unlock(&lock); }

EXPORT Status cuCtxCreate_v2(Context **context, UNUSED int flags, int card) {
    LOCK;
    if (check_card(card) != SUCCESS)
        return check_card(card);
    if (setting("STANDIN_BUSY", 0) >> card & 1)
        return DEVICE_UNAVAILABLE;
    if (card_free_bytes(card) == 0)
        return OUT_OF_MEMORY;
    *context = current = calloc(1, sizeof(Context));
    current->card = card;
    current->default_stream = new_stream(current, true);
    return SUCCESS;
}

// The structure stays, because the log names its card and other threads may still point to it.
EXPORT Status cuCtxDestroy_v2(Context *context) {
    LOCK;
    finish_context(context);
    free_blocks(context);
    context->error = INVALID_CONTEXT;
    if (current == context)
        current = NULL;
    return SUCCESS;
}

EXPORT Status cuCtxSetCurrent(Context *context) {
    current = context;
    return SUCCESS;
}

EXPORT Status cuCtxSynchronize(void) {
    ENTER;
    return finish_context(current);
}

EXPORT Status cuCtxGetCacheConfig(int *config) {
    ENTER;
    *config = 0;
    return SUCCESS;
}

EXPORT Status cuCtxGetSharedMemConfig(int *config) { return cuCtxGetCacheConfig(config); }
