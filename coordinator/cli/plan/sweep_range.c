#include "common/base/memory.h"
#include "coordinator/cli/plan/sweep.h"

#include <math.h>
#include <string.h>

enum { USUAL_POINTS = 21, PLOT_POINTS = 36, MOST_POINTS = 10000, WIDEST_WHOLE_RANGE = 100 };

static bool find_flag(const subject_t *subject, const char *name, flag_t *flag, failure_t *why) {
    text_t names = {0};
    *flag = FLAG_NONE;
    for (const subject_flag_t *own = subject->flags; own->flag; own++) {
        if (flag_infos[own->flag].words)
            continue;
        text_format(&names, "%s%s", names.length ? ", " : "", flag_infos[own->flag].name);
        if (strcmp(name, flag_infos[own->flag].name) == 0)
            *flag = own->flag;
    }
    if (!*flag)
        failure_write(why, "'%.40s' cannot be varied; these can: %s", name, names.data);
    text_free(&names);
    return *flag != FLAG_NONE;
}

/* In 10:100/h the first end takes the unit of the second. */
static bool read_ends(sweep_range_t *range, const char *from, const char *to, failure_t *why) {
    char *from_unit, *to_unit;
    bool borrows = strtod(from, &from_unit) > 0 && !*from_unit && strtod(to, &to_unit) > 0;
    char *whole = string_format("%s%s", from, borrows ? to_unit : "");
    bool good =
        flag_parse(range->flag, whole, &range->from, why) && flag_parse(range->flag, to, &range->to, why);
    free(whole);
    return good;
}

static bool read_range(const subject_t *subject, char *rest, sweep_range_t *range, failure_t *why) {
    const char *name = strsep(&rest, "="), *from = strsep(&rest, ":"), *to = strsep(&rest, ":");
    if (!to)
        return failure_set(why, "write NAME=FROM:TO, such as rate=10/h:100/h");
    if (!find_flag(subject, name, &range->flag, why) || !read_ends(range, from, to, why))
        return false;
    double points = USUAL_POINTS, width = fabs(range->to - range->from);
    if (flag_infos[range->flag].kind == QUANTITY_COUNT && width <= WIDEST_WHOLE_RANGE)
        points = width + 1;
    for (const char *word; (word = strsep(&rest, ":"));) {
        if (strcmp(word, "log") == 0)
            range->is_logarithmic = true;
        else if (!quantity_parse(word, QUANTITY_COUNT, &points, NULL) || points < 2 || points > MOST_POINTS)
            return failure_set(why,
                               "after FROM:TO may come a number of points, 2 to %d, and 'log'; not '%.40s'",
                               MOST_POINTS, word);
    }
    range->steps = (size_t)points;
    return !range->is_logarithmic || range->from * range->to > 0 ||
           failure_set(why, "a logarithmic range cannot include zero");
}

bool sweep_range_parse(const subject_t *subject, const char *text, sweep_range_t *range, failure_t *why) {
    char *copy = string_copy(text);
    *range = (sweep_range_t){0};
    bool good = read_range(subject, copy, range, why) || failure_set(why, "--sweep: %s", why->text);
    free(copy);
    return good;
}

sweep_range_t sweep_range_around(const subject_t *subject, const inputs_t *inputs) {
    flag_t flag =
        inputs->value[subject->axes[0]] > 0 || !subject->axes[1] ? subject->axes[0] : subject->axes[1];
    const flag_info_t *info = &flag_infos[flag];
    double value = inputs->value[flag] > 0 ? inputs->value[flag] : 4;
    sweep_range_t range = {flag, value / 4, value * 2, PLOT_POINTS, false};
    if (info->kind == QUANTITY_COUNT || info->kind == QUANTITY_FRACTION)
        range.to = fmin(range.to, info->kind == QUANTITY_COUNT ? info->most : 1);
    if (info->kind == QUANTITY_COUNT)
        range.from = ceil(range.from);
    return range;
}
