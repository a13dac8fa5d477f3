/* An HLS or DASH folder as one title: its playlists and the files that they name, laid end to end.
 * Playlists and initialisation segments come first, then every rendition's media in playing order.
 * It blocks. */
#pragma once

#include "repository/catalogue/sighting.h"

bool package_is_playlist(const char *name);

/* Reads the playlists of `folder`, which are given by name. False if they name no media inside it. */
bool package_sight(sighting_t *sighting, const library_t *library, const char *root, const char *folder,
                   char *const *playlists, size_t playlist_count);
