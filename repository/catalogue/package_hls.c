/* HLS playlists (RFC 8216), as far as they name files and times. */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "repository/catalogue/package_format.h"

#include <string.h>

/* The name in a tag's URI attribute, for the caller to free, or NULL. */
static char *named_by_tag(const char *playlist, char *line) {
    char *uri = strstr(line, ":URI=\"");
    uri = uri ? uri : strstr(line, ",URI=\"");
    if (!uri)
        return NULL;
    uri += strlen(":URI=\"");
    uri[strcspn(uri, "\"")] = '\0';
    return package_resolve(playlist, uri);
}

static void read_tag(package_t *package, const char *playlist, char *line) {
    char *name = named_by_tag(playlist, line);
    if (string_starts_with(line, "#EXT-X-MEDIA:") || string_starts_with(line, "#EXT-X-I-FRAME-STREAM-INF:"))
        package_add_playlist(package, name);
    else if (string_starts_with(line, "#EXT-X-MAP:") || package_has_file(package, name))
        package_add_setup(package, name);
    free(name);
}

bool hls_read(package_t *package, const char *name, char *text) {
    bool is_master = strstr(text, "#EXT-X-STREAM-INF:") != NULL;
    if (!is_master && !strstr(text, "#EXT-X-TARGETDURATION:"))
        return false; /* a list of songs or videos, which stay titles of their own */
    if (!is_master && !strstr(text, "#EXT-X-ENDLIST"))
        package_set_unfinished(package);

    double start_s = 0, duration_s = 0;
    text += string_starts_with(text, "\xEF\xBB\xBF") ? 3 : 0;
    for (char *rest = NULL, *line = strtok_r(text, "\r\n", &rest); line;
         line = strtok_r(NULL, "\r\n", &rest)) {
        line += strspn(line, " \t");
        for (size_t length = strlen(line); length && strchr(" \t", line[length - 1]);)
            line[--length] = '\0';
        if (string_starts_with(line, "#EXTINF:")) {
            duration_s = strtod(line + strlen("#EXTINF:"), NULL);
        } else if (string_starts_with(line, "#EXT")) {
            read_tag(package, name, line);
        } else if (line[0] && line[0] != '#') {
            char *member = package_resolve(name, line);
            if (is_master)
                package_add_playlist(package, member);
            else
                package_add_media(package, member, start_s, duration_s);
            start_s += duration_s;
            free(member);
        }
    }
    return is_master;
}
