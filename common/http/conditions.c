#include "common/http/conditions.h"

#include "common/base/text.h"
#include "common/http/date.h"

#include <string.h>

static bool lists_etag(const char *list, const char *etag, bool weak_will_do) {
    if (strcmp(list, "*") == 0)
        return true;
    for (const char *at = list;;) {
        at += strspn(at, " \t,");
        bool weak = string_starts_with(at, "W/");
        at += weak ? 2 : 0;
        const char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;
        if (!closing)
            return false;
        if ((weak_will_do || !weak) && string_starts_with(at, etag))
            return true;
        at = closing + 1;
    }
}

static bool read_date(const char *header, int64_t *time_s) {
    return header && http_date_parse(header, time_s);
}

/* In the order of §13.2.2: a tag, where there is one, overrules a date. */
int http_conditions_check(const http_conditions_t *self, const http_validators_t *current) {
    int64_t time_s;
    if (self->if_match ? !lists_etag(self->if_match, current->etag, false)
                       : read_date(self->if_unmodified_since, &time_s) && current->modified_s > time_s)
        return 412;
    if (self->if_none_match ? lists_etag(self->if_none_match, current->etag, true)
                            : read_date(self->if_modified_since, &time_s) && current->modified_s <= time_s)
        return 304;
    return 200;
}

bool http_if_range_holds(const char *if_range, const http_validators_t *current) {
    int64_t time_s;
    return !if_range || strcmp(if_range, current->etag) == 0 ||
           (http_date_parse(if_range, &time_s) && time_s == current->modified_s);
}
