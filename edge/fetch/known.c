#include "edge/fetch/finder.h"

#include <stdlib.h>

known_t *known_retain(known_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void known_release(void *self) {
    known_t *known = self;
    if (!known || atomic_fetch_sub(&known->references, 1) > 1)
        return;
    title_release(&known->title);
    free(known);
}

known_t *known_at(const map_t *titles, const char *path) {
    known_t *known = map_get_string(titles, path);
    for (const char *slash = strchr(path, '/'); slash && !known; slash = strchr(slash + 1, '/')) {
        known = map_get(titles, path, (size_t)(slash - path));
        if (known && (known->title->kind == TITLE_FILE || !title_find_member(known->title, slash + 1)))
            known = NULL;
    }
    return known;
}
