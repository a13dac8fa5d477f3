/* What the readers of playlists share. */
#pragma once

#include <stdbool.h>

typedef struct package package_t;

enum { PACKAGE_MAX_MEMBERS = 50000 };

/* `name` is below the package's folder. Each of these ignores NULL, and a name that it has had. */
void package_add_playlist(package_t *self, const char *name);
void package_add_setup(package_t *self, const char *name); /* an initialisation segment, or a key */

/* False if there is no such file, or no room for it. A file with several segments is added for each. */
bool package_add_media(package_t *self, const char *name, double start_s, double duration_s);

bool package_has_file(package_t *self, const char *name);
void package_set_unfinished(package_t *self);

/* The name that `uri` stands for in the file `base`, for the caller to free; NULL if it leads elsewhere,
 * or if `base` is NULL. A name that ends in '/' is a folder. */
char *package_resolve(const char *base, const char *uri);

/* Each may write to `text`. hls_read says whether it was a master playlist. */
bool hls_read(package_t *package, const char *name, char *text);
void dash_read(package_t *package, const char *name, char *text);
