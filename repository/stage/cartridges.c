/* Which cartridge a copy is on: by its label on tape, and by packing in an emulated library. */
#include "repository/stage/parts.h"

typedef struct {
    reel_t *reel;
    reel_copy_t *copy;
} packed_t;

cartridge_record_t *bay_cartridge(bay_t *self, const char *volume) {
    size_t length = strcspn(volume, "/");
    cartridge_record_t *record = map_get(&self->cartridges, volume, length);
    if (!record) {
        record = NEW(cartridge_record_t);
        record->number = self->record_count;
        memcpy(record->label, volume, MIN(length, LABEL_BYTES - 1));
        *APPEND(self->records, self->record_count) = record;
        map_put(&self->cartridges, volume, length, record);
    }
    return record;
}

const char *bay_label(const bay_t *self, uint64_t cartridge) {
    return cartridge < self->record_count ? self->records[cartridge]->label : "";
}

static stager_place_t next_emulated_place(bay_t *self, uint64_t size) {
    if (self->next_position && self->next_position + size > self->library->config->cartridge_bytes) {
        self->next_cartridge++;
        self->next_position = 0;
    }
    stager_place_t place = {self->number, self->next_cartridge, self->next_position};
    self->next_position += MAX(size, 1);
    return place;
}

stager_place_t bay_place(bay_t *self, const library_copy_t *copy, uint64_t size) {
    const library_config_t *config = self->library->config;
    if (config->kind == LIBRARY_EMULATED) {
        self->needs_packing = config->cartridge_bytes > 0;
        return next_emulated_place(self, size);
    }
    uint64_t cartridge = copy->volume[0] ? bay_cartridge(self, copy->volume)->number : 0;
    return (stager_place_t){self->number, cartridge, copy->position};
}

static int by_id(const void *a, const void *b) {
    return strcmp(((const packed_t *)a)->reel->title->id, ((const packed_t *)b)->reel->title->id);
}

/* In the order of their ids, so that the same titles lie on the same cartridges in every run. */
void bay_pack(bay_t *self) {
    if (!self->needs_packing)
        return;
    packed_t *packed = NULL;
    size_t count = 0;
    MAP_FOREACH (entry, &self->stage->reels) {
        reel_t *reel = entry->value;
        for (size_t i = 0; i < reel->copy_count; i++)
            if (reel->copies[i].bay == self)
                *APPEND(packed, count) = (packed_t){reel, &reel->copies[i]};
    }
    if (count)
        qsort(packed, count, sizeof *packed, by_id);
    self->needs_packing = false;
    self->next_cartridge = self->next_position = 0;
    for (packed_t *one = packed; count--; one++) {
        stager_place_t before = one->copy->place;
        stager_place_t place = one->copy->place = next_emulated_place(self, one->reel->title->size);
        bool moved = place.cartridge != before.cartridge || place.position != before.position;
        if (moved && one->copy == reel_copy(one->reel) && !one->reel->failure)
            reel_place(one->reel);
    }
    free(packed);
}

void bay_free_cartridges(bay_t *self) {
    for (size_t i = 0; i < self->record_count; i++)
        free(self->records[i]->volume);
    map_clear(&self->cartridges, free);
    free(self->records);
}
