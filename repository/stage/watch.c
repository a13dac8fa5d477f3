/* Tells a watcher which drives are reading recalls, and for which edges. */
#include "repository/stage/parts.h"

typedef struct {
    const bay_t *bay;
    bool current;
    char edge[]; /* "" for the read itself */
} announcement_t;

void stage_watch_recalls(stage_t *self, stage_recall_fn *watcher, void *context) {
    self->recall_watcher = watcher;
    self->recall_context = context;
}

static void announce(const stage_t *stage, const announcement_t *self, bool begun) {
    stage->recall_watcher(stage->recall_context, bay_name(self->bay), self->edge[0] ? self->edge : NULL,
                          self->bay->timing.bytes_per_s, begun);
}

static void note(stage_t *stage, const bay_t *bay, unsigned drive, const char *edge, map_t *begun) {
    char *key = string_format("%u %u %s", bay->number, drive, edge);
    announcement_t *self = map_get_string(&stage->announced, key);
    if (!self) {
        self = memory_zeroed(1, sizeof *self + strlen(edge) + 1);
        self->bay = bay;
        memcpy(self->edge, edge, strlen(edge));
        map_put_string(&stage->announced, key, self);
        map_put_string(begun, key, self);
    }
    self->current = true;
    free(key);
}

static void note_drive(stage_t *stage, const bay_t *bay, unsigned drive, map_t *begun) {
    const reel_t *reel = station_recall(bay, drive);
    if (!reel || !bay->library->config->bytes_per_s)
        return;
    note(stage, bay, drive, "", begun);
    const stage_reader_t *reader;
    TAILQ_FOREACH (reader, &reel->readers, link)
        if (reader->request && !reader->closed)
            note(stage, bay, drive, reader->edge, begun);
}

/* Ends come before beginnings, so that a drive never seems to read for two at once. */
void watch_update(stage_t *stage) {
    if (!stage->recalls_changed || !stage->recall_watcher)
        return;
    stage->recalls_changed = false;
    map_t begun = {0};
    for (const bay_t *bay = stage->bays; bay < stage->bays + stage->bay_count; bay++)
        for (unsigned drive = 0; drive < bay->station_count; drive++)
            note_drive(stage, bay, drive, &begun);
    MAP_FOREACH (entry, &stage->announced) {
        announcement_t *self = entry->value;
        if (!self->current) {
            announce(stage, self, false);
            free(map_remove_string(&stage->announced, entry->key));
        } else {
            self->current = false;
        }
    }
    MAP_FOREACH (entry, &begun)
        announce(stage, entry->value, true);
    map_clear(&begun, NULL);
}
