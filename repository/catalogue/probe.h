/* Finds a title's duration, marks and index, and amends its record. The container's own index is read
 * first; ffprobe is asked for a duration that the index does not give. It blocks. */
#pragma once

#include "repository/catalogue/records.h"

typedef enum {
    PROBE_INDEX,    /* without ffprobe */
    PROBE_QUICKLY,  /* for a viewer who is waiting */
    PROBE_PATIENTLY /* and with a warning if it fails */
} probe_effort_t;

/* Playlists, subtitles, pictures and empty files have no bitrate to find. */
bool probe_is_wanted(const title_t *title);

/* `root` is where the place is mounted. The caller flushes the records. */
void probe_title(records_t *records, place_t place, const char *root, const char *id, probe_effort_t effort,
                 const atomic_bool *cancel);
