#include "common/http/media_type.h"

#include <string.h>

typedef struct {
    const char *extension, *type;
} entry_t;

static const entry_t media[] = {
    {"mp4", "video/mp4"},
    {"m4s", "video/iso.segment"},
    {"ts", "video/mp2t"},
    {"mkv", "video/x-matroska"},
    {"webm", "video/webm"},
    {"m3u8", "application/vnd.apple.mpegurl"},
    {"mpd", "application/dash+xml"},
    {"m4v", "video/mp4"},
    {"cmfv", "video/mp4"},
    {"mov", "video/quicktime"},
    {"qt", "video/quicktime"},
    {"m2ts", "video/mp2t"},
    {"mts", "video/mp2t"},
    {"m2t", "video/mp2t"},
    {"mxf", "application/mxf"},
    {"avi", "video/x-msvideo"},
    {"mpg", "video/mpeg"},
    {"mpeg", "video/mpeg"},
    {"m2v", "video/mpeg"},
    {"vob", "video/mpeg"},
    {"ogv", "video/ogg"},
    {"flv", "video/x-flv"},
    {"wmv", "video/x-ms-wmv"},
    {"asf", "video/x-ms-asf"},
    {"3gp", "video/3gpp"},
    {"3g2", "video/3gpp2"},
    {"dv", "video/dv"},
    {"m4a", "audio/mp4"},
    {"m4b", "audio/mp4"},
    {"cmfa", "audio/mp4"},
    {"mp3", "audio/mpeg"},
    {"mp2", "audio/mpeg"},
    {"aac", "audio/aac"},
    {"ac3", "audio/ac3"},
    {"ec3", "audio/eac3"},
    {"eac3", "audio/eac3"},
    {"flac", "audio/flac"},
    {"wav", "audio/wav"},
    {"aif", "audio/aiff"},
    {"aiff", "audio/aiff"},
    {"ogg", "audio/ogg"},
    {"oga", "audio/ogg"},
    {"opus", "audio/ogg"},
    {"mka", "audio/x-matroska"},
    {"weba", "audio/webm"},
    {"wma", "audio/x-ms-wma"},
    {"m3u", "audio/mpegurl"},
    {"vtt", "text/vtt; charset=utf-8"},
    {"webvtt", "text/vtt; charset=utf-8"},
    {"srt", "application/x-subrip"},
    {"ass", "text/x-ssa"},
    {"ssa", "text/x-ssa"},
    {"ttml", "application/ttml+xml"},
    {"dfxp", "application/ttml+xml"},
    {"cmft", "application/mp4"},
    {"jpg", "image/jpeg"},
    {"jpeg", "image/jpeg"},
    {"png", "image/png"},
    {"webp", "image/webp"},
    {"json", "application/json"},
    {"txt", "text/plain; charset=utf-8"},
    {0},
};

static const entry_t pages[] = {
    {"html", "text/html; charset=utf-8"},
    {"css", "text/css; charset=utf-8"},
    {"js", "text/javascript; charset=utf-8"},
    {"svg", "image/svg+xml"},
    {0},
};

static const char *find(const entry_t *table, const char *name) {
    const char *dot = strrchr(name, '.');
    for (; dot && table->extension; table++)
        if (strcasecmp(dot + 1, table->extension) == 0)
            return table->type;
    return NULL;
}

const char *http_media_type(const char *name) {
    const char *type = find(media, name);
    return type ? type : "application/octet-stream";
}

const char *http_page_media_type(const char *name) {
    const char *type = find(pages, name);
    return type ? type : http_media_type(name);
}
