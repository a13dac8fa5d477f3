#include "coordinator/cli/popularity_flag.h"

#include "common/base/memory.h"
#include "common/model/popularity.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_CLASSES = 64 };

static const double rental_exponent = 0.78, most_exponent = 10;

static bool skip(const char **text, const char *word) {
    if (strncasecmp(*text, word, strlen(word)) != 0)
        return false;
    *text += strlen(word);
    return true;
}

static bool take_number(const char **text, double *value) {
    if (!isdigit((unsigned char)**text) && **text != '.')
        return false;
    char *end;
    *value = strtod(*text, &end);
    bool found = end != *text && isfinite(*value);
    *text = end + (*end == '%');
    return found;
}

static bool read_zipf(const char *text, double *shares, size_t titles, failure_t *why) {
    double exponent = rental_exponent;
    if (*text && (!skip(&text, ":") || !take_number(&text, &exponent) || *text || exponent > most_exponent))
        return failure_set(why, "write zipf:EXPONENT, from 0 to %g, such as zipf:0.78", most_exponent);
    popularity_zipf(shares, titles, exponent);
    return true;
}

static bool read_geometric(const char *text, double *shares, size_t titles, failure_t *why) {
    double ratio;
    if (strchr(text, '%') || !take_number(&text, &ratio) || *text || ratio > 1)
        return failure_set(why, "write geometric:RATIO, from 0 to 1, such as geometric:0.98");
    popularity_geometric(shares, titles, ratio);
    return true;
}

static bool read_classes(const char *text, double *shares, size_t titles, failure_t *why) {
    popularity_class_t classes[MOST_CLASSES];
    double parts[MOST_CLASSES], all_parts = 0, all_weight = 0, so_far = 0;
    size_t count = 0, placed = 0;
    do {
        if (count == MOST_CLASSES || !take_number(&text, &parts[count]) || !skip(&text, "=") ||
            !take_number(&text, &classes[count].weight) || (*text && *text != ','))
            return failure_set(why, "write classes:TITLES=REQUESTS,..., such as classes:10=70,90=30");
        all_parts += parts[count];
        all_weight += classes[count++].weight;
    } while (skip(&text, ","));
    if (!(all_parts > 0 && all_weight > 0 && isfinite(all_parts + all_weight)))
        return failure_set(why, "the classes have no titles or no requests");
    for (size_t i = 0; i < count; i++) {
        so_far += parts[i];
        classes[i].titles = (size_t)llround(so_far / all_parts * (double)titles) - placed;
        placed += classes[i].titles;
        if (!classes[i].titles)
            return failure_set(why, "class %zu gets none of the %zu titles", i + 1, titles);
    }
    popularity_classes(shares, classes, count);
    return true;
}

bool popularity_flag_shares(const char *text, double *shares, size_t titles, failure_t *why) {
    const char *rest = text;
    if (strcasecmp(text, "uniform") == 0)
        return read_zipf(":0", shares, titles, why);
    if (skip(&rest, "zipf"))
        return read_zipf(rest, shares, titles, why);
    if (skip(&rest, "classes:"))
        return read_classes(rest, shares, titles, why);
    if (skip(&rest, "geometric:") && !strchr(rest, '/'))
        return read_geometric(rest, shares, titles, why);
    double requests, top;
    if (!take_number(&rest, &requests) || !skip(&rest, "/") || !take_number(&rest, &top) || *rest)
        return failure_set(
            why, "'%s' is not uniform, zipf:0.78, 80/20, geometric:0.98 or classes:10=70,90=30", text);
    if (top < 1e-9 || top > requests || requests >= 100)
        return failure_set(why, "in R/T, R%% of the requests ask for T%% of the titles, so 0 < T <= R < 100");
    popularity_geometric(shares, titles, popularity_geometric_ratio(titles, requests / 100, top / 100));
    return true;
}
