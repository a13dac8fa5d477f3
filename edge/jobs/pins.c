#include "edge/jobs/pins.h"

#include "common/base/map.h"
#include "common/base/memory.h"

struct pins {
    records_t *records;
    map_t rules; /* a bool by target */
};

static void add_rule(void *context, const char *target, bool pinned) {
    pins_t *self = context;
    free(map_put_string(&self->rules, target, memory_copy(&pinned, sizeof pinned)));
}

pins_t *pins_open(records_t *records) {
    pins_t *self = NEW(pins_t);
    self->records = records;
    records_load_pins(records, add_rule, self);
    return self;
}

void pins_close(pins_t **self) {
    map_clear(&(*self)->rules, free);
    free(*self);
    *self = NULL;
}

bool pins_cover(const pins_t *self, const char *title_id) {
    for (size_t length = strlen(title_id); self->rules.count > 0;) {
        const bool *pinned = map_get(&self->rules, title_id, length);
        if (pinned || length == 0)
            return pinned && *pinned;
        const char *slash = memrchr(title_id, '/', length);
        length = slash ? (size_t)(slash - title_id) : 0;
    }
    return false;
}

void pins_set(pins_t *self, const char *target, bool pinned, records_saved_fn *saved, void *context) {
    MAP_FOREACH (entry, &self->rules)
        if (title_id_is_within(entry->key, target))
            free(map_remove(&self->rules, entry->key, entry->key_size));
    bool needs_rule = pins_cover(self, target) != pinned;
    if (needs_rule)
        add_rule(self, target, pinned);
    records_save_pin(self->records, target, pinned, needs_rule, saved, context);
}

void pins_visit(const pins_t *self, void (*visit)(void *context, const char *target), void *context) {
    MAP_FOREACH (entry, &self->rules)
        if (*(const bool *)entry->value)
            visit(context, entry->key);
}
