#include "coordinator/cli/plan/shares.h"

#include "common/base/memory.h"
#include "coordinator/cli/popularity_flag.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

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

static bool is_list(const char *shape) {
    return (isdigit((unsigned char)*shape) || *shape == '.') && !strchr(shape, '/');
}

static bool read_shape(const char *shape, shares_t *self, failure_t *why) {
    if (strcasecmp(shape, "uniform") == 0)
        return true;
    if (!is_list(shape))
        return popularity_flag_shares(shape, self->values = NEW_ARRAY(double, self->count), self->count, why);
    char *copy = string_copy(shape);
    bool good = read_list(copy, self, why);
    free(copy);
    return good;
}

bool shares_read(const inputs_t *inputs, flag_t count_flag, flag_t shape_flag, shares_t *shares,
                 failure_t *why) {
    const flag_info_t *count_info = &flag_infos[count_flag];
    const char *shape = inputs->text[shape_flag] ? inputs->text[shape_flag] : "uniform";
    *shares = (shares_t){.count = (size_t)inputs->value[count_flag]};
    if (is_list(shape) && !strchr(shape, ','))
        return failure_set(
            why,
            "--%s: '%s' is one number; give a shape such as zipf:0.78 or 80/20, or weights such as 5,3,1",
            flag_infos[shape_flag].name, shape);
    if (!is_list(shape) && !inputs_need(inputs, count_flag, why))
        return false;
    if (!read_shape(shape, shares, why))
        return failure_set(why, "--%s: %s", flag_infos[shape_flag].name, why->text);
    if (inputs->given[count_flag] && (double)shares->count != inputs->value[count_flag])
        return failure_set(why, "--%s has %zu weights, but --%s is %.0f", flag_infos[shape_flag].name,
                           shares->count, count_info->name, inputs->value[count_flag]);
    return (double)shares->count <= count_info->most ||
           failure_set(why, "there may be at most %.0f %s", count_info->most, count_info->name);
}

double shares_at(const shares_t *self, size_t index) {
    return self->values ? self->values[index] : 1 / (double)self->count;
}
