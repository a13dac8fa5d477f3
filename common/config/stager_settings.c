#include "common/config/stager_settings.h"

#include "common/base/memory.h"
#include "common/title/title.h"

enum { LEAST_SEGMENTS = 32 }; /* on a disk: a small one gets smaller segments */

/* Until it has been measured, of a directory that has a limit only on its readers. */
static const double guessed_bytes_per_s = 100e6;
/* The rest is for the checksums and the rounding of segment files. */
static const double usable_share = 0.98;
static const double slice_s = 0.1, demand_half_life_s = 24 * 3600;

stager_library_settings_t config_library_settings(const library_config_t *library) {
    library_timing_t timing = {.drives = MAX(library->drives, 1),
                               .robots = library->robots,
                               .bytes_per_s =
                                   library->bytes_per_s ? library->bytes_per_s : guessed_bytes_per_s,
                               .unload_s = library->unload_s,
                               .exchange_s = library->exchange_s,
                               .load_s = library->load_s,
                               .locate_s = library->locate_s};
    return (stager_library_settings_t){.timing = library->striped ? timing_striped(timing) : timing,
                                       .shared = library->kind == LIBRARY_DIRECTORY,
                                       .heads = library->heads,
                                       .operation = library->operation,
                                       .reservation = library->reservation,
                                       .retention = library->retention,
                                       .duration_s = library->duration_s,
                                       .max_wait_s = library->max_wait_s};
}

stager_settings_t config_stager_settings(const config_t *self, const node_config_t *repository,
                                         stager_library_settings_t *libraries) {
    for (size_t i = 0; i < repository->library_count; i++)
        libraries[i] = config_library_settings(&repository->libraries[i]);
    uint64_t segment_bytes = MIN(self->segment_bytes, repository->disk_bytes / LEAST_SEGMENTS);
    return (stager_settings_t){.disk_bytes = (uint64_t)(usable_share * (double)repository->disk_bytes),
                               .hot_share = repository->sections.hot_share,
                               .head_share = repository->sections.head_share,
                               .segment_blocks = MAX(block_at(segment_bytes), 1),
                               .slice_s = slice_s,
                               .demand_half_life_s = demand_half_life_s,
                               .disks = {.count = repository->disks.count,
                                         .access_s = repository->disks.access_s,
                                         .bytes_per_s = repository->disks.bytes_per_s,
                                         .buffer_s = MAX(self->pacing.buffer_s, 1)},
                               .libraries = libraries,
                               .library_count = (unsigned)repository->library_count};
}
