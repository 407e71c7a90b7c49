// Environment variables. They are read at each use, so that a test can change them between calls.
#include "driver.h"
#include <stdlib.h>
#include <string.h>

long setting(const char *name, long otherwise) {
    const char *text = getenv(name);
    return text ? atol(text) : otherwise;
}

// A card's item in a list with commas; the last item serves all later cards. Null if there is no list.
const char *card_text(const char *name, int card) {
    const char *item = getenv(name);
    for (int skipped = 0; item && skipped < card && strchr(item, ','); skipped++)
        item = strchr(item, ',') + 1;
    return item;
}

long card_setting(const char *name, int card, long otherwise) {
    const char *item = card_text(name, card);
    return item ? atol(item) : otherwise;
}
