#include "edge/tally/tally.h"

#include "common/base/json.h"
#include "common/base/map.h"
#include "common/base/memory.h"

#include <pthread.h>

enum { MAX_LINES = 20000, MAX_LINES_A_REPORT = 1000, REPORT_INTERVAL_S = 1, SITE_INTERVAL_S = 10 };

typedef struct {
    uint64_t amounts[TALLY_KINDS];
    uint64_t size, stored_bytes;
    double duration_s;
    bool has_stored;
    char *policy, *why, *upstream;
} line_t;

static const char *const amount_names[TALLY_KINDS] = {"views", "viewer_bytes", "transfer_bytes",
                                                      "relay_bytes"};

static struct {
    pthread_mutex_t lock;
    map_t lines;
    bool open, has_reported;
} tally = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void clear_plan(line_t *line) {
    free(line->policy);
    free(line->why);
    free(line->upstream);
}

static void free_line(void *line) {
    clear_plan(line);
    free(line);
}

/* Takes the lock, whether or not it gives a line. */
static line_t *lock_line(const title_t *title) {
    pthread_mutex_lock(&tally.lock);
    line_t *line = map_get_string(&tally.lines, title->id);
    if (!line && tally.open && tally.lines.count < MAX_LINES) {
        line = NEW(line_t);
        map_put_string(&tally.lines, title->id, line);
    }
    if (line) {
        line->size = title->size;
        line->duration_s = title->duration_s;
    }
    return line;
}

void tally_add(const title_t *title, tally_kind_t kind, uint64_t amount) {
    line_t *line = lock_line(title);
    if (line)
        line->amounts[kind] += amount;
    pthread_mutex_unlock(&tally.lock);
}

void tally_set_stored(const title_t *title, uint64_t bytes) {
    line_t *line = lock_line(title);
    if (line) {
        line->stored_bytes = bytes;
        line->has_stored = true;
    }
    pthread_mutex_unlock(&tally.lock);
}

void tally_set_plan(const title_t *title, const char *policy, const char *why, const char *upstream) {
    line_t *line = lock_line(title);
    if (line) {
        clear_plan(line);
        line->policy = string_copy(policy);
        line->why = string_copy(why);
        line->upstream = string_copy(upstream);
    }
    pthread_mutex_unlock(&tally.lock);
}

static json_t *describe_line(const char *id, const line_t *line) {
    json_t *out = json_pack("{s:o, s:I, s:o}", "id", json_text(id), "size", (json_int_t)line->size,
                            "duration_s", json_finite(line->duration_s));
    for (size_t i = 0; i < TALLY_KINDS; i++)
        if (line->amounts[i])
            json_object_set_new(out, amount_names[i], json_integer((json_int_t)line->amounts[i]));
    if (line->has_stored)
        json_object_set_new(out, "stored_bytes", json_integer((json_int_t)line->stored_bytes));
    if (line->policy) {
        json_object_set_new(out, "policy", json_text(line->policy));
        json_object_set_new(out, "why", json_text(line->why));
        json_object_set_new(out, "upstream", json_text(line->upstream));
    }
    return out;
}

/* The lines are taken under the lock and written out after it, so that no viewer waits for that. */
static json_t *describe(void *context) {
    (void)context;
    map_t taken = {0};
    pthread_mutex_lock(&tally.lock);
    MAP_FOREACH (entry, &tally.lines) {
        if (taken.count == MAX_LINES_A_REPORT)
            break;
        map_put_string(&taken, entry->key, entry->value);
        map_remove_string(&tally.lines, taken.newest->key);
    }
    pthread_mutex_unlock(&tally.lock);

    json_t *titles = json_array();
    MAP_FOREACH (entry, &taken)
        json_array_append_new(titles, describe_line(entry->key, entry->value));
    map_clear(&taken, free_line);
    bool is_first = !tally.has_reported;
    tally.has_reported = true;
    return json_pack("{s:b, s:o}", "first", is_first, "titles", titles);
}

/* For a coordinator whose own file does not have this edge. */
static json_t *describe_site(void *node) {
    const node_config_t *own = node_own_config(node);
    json_t *subnets = json_array();
    for (size_t i = 0; i < own->subnet_count; i++)
        json_array_append_new(subnets, json_text(own->subnets[i]));
    return json_pack("{s:f, s:o}", "bandwidth_bytes_per_s", own->bandwidth_bytes_per_s, "subnets", subnets);
}

void tally_open(node_t *node) {
    pthread_mutex_lock(&tally.lock);
    tally.open = true;
    pthread_mutex_unlock(&tally.lock);
    node_add_report(node, "tally", REPORT_INTERVAL_S, describe, NULL);
    node_add_report(node, "site", SITE_INTERVAL_S, describe_site, node);
}

void tally_close(void) {
    pthread_mutex_lock(&tally.lock);
    tally.open = false;
    map_clear(&tally.lines, free_line);
    pthread_mutex_unlock(&tally.lock);
}
