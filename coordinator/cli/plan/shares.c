#include "coordinator/cli/plan/shares.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/model/popularity.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { MOST_SHARES = 10000000 };

static bool read_weight(const char *text, double *weight, failure_t *why) {
    quantity_kind_t kind = strchr(text, '%') ? QUANTITY_FRACTION : QUANTITY_NUMBER;
    return quantity_parse(text, kind, weight, why) &&
           ((*weight > 1e-15 && *weight < 1e15) ||
            failure_set(why, "'%s' must be above zero and below 1e15", text));
}

static bool read_list(char *list, shares_t *self, failure_t *why) {
    double sum = 0;
    self->count = 0;
    for (char *item; (item = strsep(&list, ","));) {
        double *weight = APPEND(self->values, self->count);
        if (!read_weight(item, weight, why))
            return false;
        sum += *weight;
    }
    for (size_t i = 0; i < self->count; i++)
        self->values[i] /= sum;
    return true;
}

static bool read_classes(char *list, shares_t *self, failure_t *why) {
    popularity_class_t *classes = NULL;
    size_t class_count = 0;
    bool good = true;
    self->count = 0;
    for (char *item; good && (item = strsep(&list, ","));) {
        char *count_text = strsep(&item, "=");
        double count = 0, weight = 0;
        good = (item || failure_set(why, "write each class as COUNT=SHARE, such as 150=70%%")) &&
               quantity_parse(count_text, QUANTITY_COUNT, &count, why) && read_weight(item, &weight, why) &&
               ((count >= 1 && count + (double)self->count <= MOST_SHARES) ||
                failure_set(why, "each class needs a member, and all together at most %d", MOST_SHARES));
        *APPEND(classes, class_count) = (popularity_class_t){(size_t)count, weight};
        self->count += (size_t)count;
    }
    if (good)
        popularity_classes(self->values = NEW_ARRAY(double, self->count), classes, class_count);
    free(classes);
    return good;
}

/* "80/20": that per cent of the requests ask for this per cent of the titles. */
static bool read_skew(char *text, size_t count, double *ratio, failure_t *why) {
    double requests, titles;
    if (!quantity_parse(strsep(&text, "/"), QUANTITY_NUMBER, &requests, why) ||
        !quantity_parse(text, QUANTITY_NUMBER, &titles, why))
        return false;
    if (titles < 1e-6 || titles > requests || requests >= 100)
        return failure_set(why,
                           "in 80/20, 80%% of the requests ask for 20%% of the titles: the first number is "
                           "below 100 and not below the second, which is above 0");
    *ratio = popularity_geometric_ratio(count, requests / 100, titles / 100);
    return true;
}

static bool read_curve(const char *name, char *argument, shares_t *self, failure_t *why) {
    double parameter = 0.78;
    if (strcasecmp(name, "uniform") == 0 && !argument)
        return true;
    if (strcasecmp(name, "zipf") == 0) {
        if (argument && !quantity_parse(argument, QUANTITY_NUMBER, &parameter, why))
            return false;
        popularity_zipf(self->values = NEW_ARRAY(double, self->count), self->count, parameter);
        return true;
    }
    if (strcasecmp(name, "geometric") != 0 || !argument)
        return failure_set(why, "give uniform, zipf:EXPONENT, geometric:RATIO, a skew such as 80/20, "
                                "classes:COUNT=SHARE,... or weights such as 5,3,1");
    if (!(strchr(argument, '/') ? read_skew(argument, self->count, &parameter, why)
                                : quantity_parse(argument, QUANTITY_NUMBER, &parameter, why)))
        return false;
    if (parameter > 1)
        return failure_set(why, "a geometric ratio is at most 1");
    popularity_geometric(self->values = NEW_ARRAY(double, self->count), self->count, parameter);
    return true;
}

static bool gives_count(const char *shape) {
    return strncasecmp(shape, "classes:", 8) == 0 || (isdigit((unsigned char)*shape) && !strchr(shape, '/'));
}

static bool read_shape(char *shape, shares_t *self, failure_t *why) {
    if (isdigit((unsigned char)*shape))
        return gives_count(shape) ? read_list(shape, self, why) : read_curve("geometric", shape, self, why);
    bool is_classes = gives_count(shape);
    const char *name = strsep(&shape, ":");
    return is_classes ? read_classes(shape, self, why) : read_curve(name, shape, self, why);
}

bool shares_read(const inputs_t *inputs, flag_t count_flag, flag_t shape_flag, shares_t *shares,
                 failure_t *why) {
    const flag_info_t *count_info = &flag_infos[count_flag];
    const char *shape = inputs->text[shape_flag] ? inputs->text[shape_flag] : "uniform";
    *shares = (shares_t){.count = (size_t)inputs->value[count_flag]};
    if (!gives_count(shape) && !inputs_need(inputs, count_flag, why))
        return false;
    char *copy = string_copy(shape);
    bool good = read_shape(copy, shares, why);
    free(copy);
    if (!good)
        return failure_set(why, "--%s: %s", flag_infos[shape_flag].name, why->text);
    if (inputs->given[count_flag] && (double)shares->count != inputs->value[count_flag])
        return failure_set(why, "--%s covers %zu, but --%s is %.0f", flag_infos[shape_flag].name,
                           shares->count, count_info->name, inputs->value[count_flag]);
    return (double)shares->count <= count_info->most ||
           failure_set(why, "there may be at most %.0f %s", count_info->most, count_info->name);
}

double shares_at(const shares_t *self, size_t index) {
    return self->values ? self->values[index] : 1 / (double)self->count;
}
