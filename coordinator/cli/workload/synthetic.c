/* Poisson arrivals, spread over titles and edges by their shares. */
#include "coordinator/cli/workload/sources.h"

#include "common/base/memory.h"
#include "coordinator/cli/popularity_flag.h"

#include <math.h>
#include <string.h>

enum { USUAL_TITLES = 500, MOST_TITLES = 10000000, MOST_REQUESTS = 100000000 };

typedef struct {
    double most_requests; /* INFINITY when the duration decides */
    double shift_s, shift_share;
} course_t;

static bool read_course(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                        course_t *course, failure_t *why) {
    *course = (course_t){.most_requests = INFINITY, .shift_s = INFINITY, .shift_share = 1};
    self->requests_per_s = world->requests_per_s;
    self->duration_s = flags->requests ? INFINITY : world->duration_s;
    if (flags->requests && flags->duration)
        return failure_set(why, "give --duration or --requests, not both");
    if (flags->shift_share && !flags->shift)
        return failure_set(why, "--shift-share needs a --shift");
    if (!workload_flag("rate", flags->rate, QUANTITY_PER_S, false, &self->requests_per_s, why) ||
        !workload_flag("duration", flags->duration, QUANTITY_SECONDS, false, &self->duration_s, why) ||
        !workload_flag("requests", flags->requests, QUANTITY_COUNT, false, &course->most_requests, why) ||
        !workload_flag("shift", flags->shift, QUANTITY_SECONDS, false, &course->shift_s, why) ||
        !workload_flag("shift-share", flags->shift_share, QUANTITY_FRACTION, false, &course->shift_share,
                       why))
        return false;
    if (course->shift_share > 1)
        return failure_set(why, "--shift-share: it is at most 100%%");
    if (course->shift_s * self->requests_per_s < 1)
        return failure_set(why, "--shift: it is shorter than the time between two requests");
    double expected = fmin(course->most_requests, self->requests_per_s * self->duration_s);
    self->shifts = flags->shift != NULL;
    return expected <= MOST_REQUESTS ||
           failure_set(why, "that is %.0f requests, and the most is %d", expected, MOST_REQUESTS);
}

static bool make_titles(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                        workload_title_t usual, failure_t *why) {
    double count = world->titles ? (double)world->title_count : USUAL_TITLES;
    double most = world->titles ? count : MOST_TITLES;
    if (!workload_flag("titles", flags->titles, QUANTITY_COUNT, false, &count, why))
        return false;
    if (count > most || count < 1)
        return failure_set(why, "--titles: there %s %.0f", world->titles ? "are only" : "can be at most",
                           most);
    self->title_count = (size_t)count;
    self->titles = NEW_ARRAY(workload_title_t, self->title_count);
    for (size_t i = 0; i < self->title_count; i++) {
        self->titles[i] = world->titles ? world->titles[i] : usual;
        self->titles[i].id =
            world->titles ? string_copy(world->titles[i].id) : string_format("title-%zu", i + 1);
    }
    self->title_shares = NEW_ARRAY(double, self->title_count);
    const char *model = flags->popularity ? flags->popularity : "zipf";
    return popularity_flag_shares(model, self->title_shares, self->title_count, why) ||
           failure_set(why, "--popularity: %s", why->text);
}

static bool share_edges(workload_t *self, const char *text, failure_t *why) {
    double *shares = self->edge_shares = NEW_ARRAY(double, self->edge_count), sum = 0;
    char *list = string_copy(text ? text : "1"), *rest = list;
    size_t count = 0;
    bool good = true;
    for (const char *word; good && (word = strsep(&rest, ","));)
        good = count < self->edge_count
                   ? workload_flag("edge-shares", word, QUANTITY_NUMBER, true, &shares[count++], why)
                   : failure_set(why, "--edge-shares: there are only %zu edges", self->edge_count);
    free(list);
    for (size_t i = 0; good && count && i < self->edge_count; i++)
        sum += shares[i] = shares[i % count];
    if (good && sum <= 0)
        return failure_set(why, "--edge-shares: they are all zero");
    for (size_t i = 0; good && i < self->edge_count; i++)
        shares[i] /= sum;
    return good;
}

static double *running_sums(const double *shares, size_t count) {
    double *sums = memory_copy(shares, count * sizeof *shares);
    for (size_t i = 1; i < count; i++)
        sums[i] += sums[i - 1];
    return sums;
}

static uint32_t pick(const double *sums, size_t count, rng_t *rng) {
    double point = rng_uniform(rng) * sums[count - 1];
    size_t low = 0, high = count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (sums[middle] <= point)
            low = middle + 1;
        else
            high = middle;
    }
    return (uint32_t)low;
}

/* Shuffles a random `share` of the places among themselves. */
static void shift(uint32_t *title_at, size_t count, double share, rng_t *rng) {
    size_t *places = NEW_ARRAY(size_t, count), chosen = 0;
    for (size_t i = 0; i < count; i++)
        if (rng_uniform(rng) < share) {
            places[chosen++] = i;
            size_t other = places[rng_below(rng, chosen)];
            uint32_t title = title_at[i];
            title_at[i] = title_at[other];
            title_at[other] = title;
        }
    free(places);
}

static void draw_requests(workload_t *self, course_t course, rng_t *rng) {
    double *title_sums = running_sums(self->title_shares, self->title_count);
    double *edge_sums = running_sums(self->edge_shares, self->edge_count);
    uint32_t *title_at = NEW_ARRAY(uint32_t, self->title_count);
    for (uint32_t i = 0; i < self->title_count; i++)
        title_at[i] = i;
    double now_s = 0, shift_at_s = course.shift_s;
    while ((double)self->request_count < course.most_requests) {
        now_s += rng_exponential(rng, 1 / self->requests_per_s);
        if (now_s >= self->duration_s)
            break;
        while (shift_at_s <= now_s) {
            shift(title_at, self->title_count, course.shift_share, rng);
            shift_at_s += course.shift_s;
        }
        workload_request_t *request = APPEND(self->requests, self->request_count);
        *request = (workload_request_t){.time_s = now_s, .patience_s = INFINITY, .watch_s = INFINITY};
        request->title = title_at[pick(title_sums, self->title_count, rng)];
        request->edge = pick(edge_sums, self->edge_count, rng);
    }
    if (isinf(self->duration_s))
        self->duration_s = now_s + 1 / self->requests_per_s;
    free(title_at);
    free(edge_sums);
    free(title_sums);
}

bool workload_draw(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                   workload_title_t usual, rng_t *rng, failure_t *why) {
    course_t course;
    if (!read_course(self, flags, world, &course, why) || !make_titles(self, flags, world, usual, why) ||
        !share_edges(self, flags->edge_shares, why))
        return false;
    draw_requests(self, course, rng);
    return self->request_count > 0 ||
           failure_set(why, "no request comes in that time; raise --rate or --duration");
}
