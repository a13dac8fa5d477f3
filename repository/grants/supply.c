#include "repository/grants/supply.h"

#include "common/base/memory.h"
#include "proto/grants.pb-c.h"

static void free_reading(void *pointer) {
    Coldreel__Recalling *reading = pointer;
    free(reading->library);
    free(reading->edge);
    free(reading);
}

void supply_note(supply_t *self, const char *library, const char *edge, double bytes_per_s, bool begun) {
    if (edge && !*edge) /* a channel, which is no edge's in particular */
        return;
    char *key = string_format("%s\n%s", library, edge ? edge : "");
    Coldreel__Recalling *reading = map_get_string(&self->readings, key);
    if (!reading) {
        reading = NEW(Coldreel__Recalling);
        coldreel__recalling__init(reading);
        reading->library = string_copy(library);
        reading->edge = string_copy(edge ? edge : "");
        map_put_string(&self->readings, key, reading);
    }
    reading->reads = begun ? reading->reads + 1 : MAX(reading->reads, 1) - 1;
    reading->bytes_per_s = reading->reads ? reading->bytes_per_s + (begun ? bytes_per_s : -bytes_per_s) : 0;
    bus_send(node_coordinator(self->node), &reading->base, NULL);
    if (!reading->reads)
        free_reading(map_remove_string(&self->readings, key));
    free(key);
}

void supply_announce(const supply_t *self) {
    const node_config_t *own = node_own_config(self->node);
    Coldreel__Supply supply = COLDREEL__SUPPLY__INIT;
    Coldreel__LibrarySupply *libraries = NEW_ARRAY(Coldreel__LibrarySupply, own->library_count);
    for (size_t i = 0; i < own->library_count; i++) {
        const library_config_t *library = &own->libraries[i];
        coldreel__library_supply__init(&libraries[i]);
        libraries[i].name = library->name;
        libraries[i].drives = library->drives;
        libraries[i].bytes_per_s = library->bytes_per_s;
        libraries[i].exchange_s =
            library->unload_s + library->exchange_s + library->load_s + library->locate_s;
        *APPEND(supply.libraries, supply.n_libraries) = &libraries[i];
    }
    bus_send(node_coordinator(self->node), &supply.base, NULL);
    free(supply.libraries);
    free(libraries);
    MAP_FOREACH (entry, &self->readings)
        bus_send(node_coordinator(self->node), entry->value, NULL);
}

void supply_free(supply_t *self) {
    map_clear(&self->readings, free_reading);
}
