#include "coordinator/history/history.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "coordinator/history/points.h"
#include "coordinator/history/usage.h"

#include <math.h>

enum { MAX_USAGE_ROWS = 200000, ROWS_BETWEEN_TRIMS = MAX_USAGE_ROWS / 10, TICKS_A_POINT = 4 };

struct history {
    node_t *node;
    archive_t *archive;
    registry_t *registry;
    replica_t *replica;
    ticker_t *ticker;
    unsigned ticks;
    double began_wall_s;
    json_t *tallies; /* the inputs that wait for the next tick */
    size_t untrimmed_rows;
};

json_t *history_usage_input(const history_t *self) {
    return json_pack("{s:f, s:f}", "now_s", clock_wall_s(), "window_s",
                     node_config(self->node)->grants.window_s);
}

double history_views_per_s(const history_t *self, double faded_views) {
    double window_s = node_config(self->node)->grants.window_s;
    return faded_views / (-window_s * expm1(-fmax(1, clock_wall_s() - self->began_wall_s) / window_s));
}

static void on_section(void *context, member_t *member, const char *name, json_t *section) {
    history_t *self = context;
    json_t *titles = json_object_get(section, "titles");
    bool is_first = json_is_true(json_object_get(section, "first"));
    if (strcmp(name, "tally") != 0 || !(is_first || json_array_size(titles)))
        return;
    json_t *input = history_usage_input(self);
    json_object_set_new(input, "edge", json_text(member->name));
    json_object_set_new(input, "first", json_boolean(is_first));
    json_object_set(input, "titles", titles);
    json_array_append_new(self->tallies, input);
    self->untrimmed_rows += json_array_size(titles);
}

static void write_tallies(database_t *database, const json_t *tallies) {
    for (size_t i = 0; i < json_array_size(tallies); i++)
        usage_write(database, json_array_get(tallies, i));
}

static void save_tallies(history_t *self) {
    if (json_array_size(self->tallies)) {
        archive_write(self->archive, write_tallies, self->tallies);
        self->tallies = json_array();
    }
    if (self->untrimmed_rows >= ROWS_BETWEEN_TRIMS) {
        archive_write(self->archive, usage_trim, json_pack("{s:i}", "most", MAX_USAGE_ROWS));
        self->untrimmed_rows = 0;
    }
}

static void save_points(history_t *self) {
    figures_t totals = registry_totals(self->registry);
    json_t *subjects = json_pack("{s:o}", "", figures_pack(&totals));
    MEMBER_FOREACH (member, self->registry)
        if (member_is(member, ROLE_EDGE))
            json_object_set_new(subjects, member->name, figures_pack(&member->ledger.totals));
    registry_save(self->registry);
    archive_write(self->archive, points_write,
                  json_pack("{s:f, s:o}", "at_s", clock_wall_s(), "subjects", subjects));
}

static void on_tick(void *context) {
    history_t *self = context;
    registry_integrate(self->registry, replica_bytes(self->replica));
    save_tallies(self);
    if (++self->ticks % TICKS_A_POINT == 0)
        save_points(self);
}

static json_t *read_beginning(database_t *database, const json_t *input) {
    (void)input;
    json_t *began = NULL;
    sqlite3_stmt *row =
        database_query(database, "SELECT at_s FROM points WHERE subject = '' ORDER BY at_s LIMIT 1", "");
    while (database_row(row))
        began = json_real(sqlite3_column_double(row, 0));
    return began;
}

history_t *history_open(node_t *node, archive_t *archive, registry_t *registry, replica_t *replica) {
    history_t *self = NEW(history_t);
    *self = (history_t){
        node, archive, registry, replica, .tallies = json_array(), .untrimmed_rows = ROWS_BETWEEN_TRIMS};
    json_t *began = archive_read_now(archive, read_beginning);
    self->began_wall_s = began ? json_real_value(began) : clock_wall_s();
    /* After a restart the first point waits for the nodes, so that what they did meanwhile fills the gap. */
    if (!began)
        save_points(self);
    json_decref(began);
    self->ticker = ticker_open(node_loop(node), on_tick, self);
    ticker_every(self->ticker, (double)POINTS_STEP_S / TICKS_A_POINT);
    registry_watch(registry, (registry_watcher_t){.section = on_section, .context = self});
    return self;
}

void history_close(history_t **pointer) {
    history_t *self = *pointer;
    if (!self)
        return;
    save_tallies(self);
    save_points(self);
    ticker_close(&self->ticker);
    json_decref(self->tallies);
    free(self);
    *pointer = NULL;
}
