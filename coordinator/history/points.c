#include "coordinator/history/points.h"

#include "common/base/json.h"
#include "common/base/memory.h"

#include <math.h>

enum { MINUTE_S = 60, HOUR_S = 3600, DAY_S = 86400 };

/* Each tier has the first point of each of its steps: 3,778 points a subject in all. */
static const struct {
    double step_s, kept_s;
} tiers[] = {
    {POINTS_STEP_S, 15 * MINUTE_S},
    {30, 6 * HOUR_S},
    {10 * MINUTE_S, 7 * DAY_S},
    {6 * HOUR_S, 400 * DAY_S},
};

static bool has_point_in_step(database_t *database, const char *subject, int64_t tier, double at_s) {
    double step_s = tiers[tier].step_s, start_s = floor(at_s / step_s) * step_s;
    sqlite3_stmt *row = database_query(
        database, "SELECT 1 FROM points WHERE subject = ? AND tier = ? AND at_s BETWEEN ? AND ?", "sidd",
        subject, tier, start_s, at_s);
    bool found = database_row(row);
    sqlite3_reset(row);
    return found;
}

/* One point from before the span stays, as the start of the first interval. */
static void put_point(database_t *database, const char *subject, int64_t tier, double at_s,
                      const char *figures) {
    database_run(database, "REPLACE INTO points VALUES (?, ?, ?, ?)", "sids", subject, tier, at_s, figures);
    database_run(database,
                 "DELETE FROM points WHERE subject = ?1 AND tier = ?2 AND at_s < "
                 "(SELECT max(at_s) FROM points WHERE subject = ?1 AND tier = ?2 AND at_s <= ?3)",
                 "sid", subject, tier, at_s - tiers[tier].kept_s);
}

void points_write(database_t *database, const json_t *input) {
    double at_s = json_number_at(input, "at_s");
    const char *subject;
    json_t *figures;
    json_object_foreach (json_object_get(input, "subjects"), subject, figures) {
        char *text = json_dumps(figures, JSON_COMPACT);
        put_point(database, subject, 0, at_s, text);
        for (int64_t tier = 1;
             tier < (int64_t)COUNT_OF(tiers) && !has_point_in_step(database, subject, tier, at_s); tier++)
            put_point(database, subject, tier, at_s, text);
        free(text);
    }
}

json_t *points_read(database_t *database, const json_t *input) {
    double from_s = json_number_at(input, "from_s"), to_s = json_number_at(input, "to_s");
    int64_t tier = 0;
    while (tier + 1 < (int64_t)COUNT_OF(tiers) && to_s - from_s > tiers[tier].kept_s + 1)
        tier++;
    /* The newest point of all closes the last interval, which in a coarse tier is still open. */
    sqlite3_stmt *row = database_query(
        database,
        "SELECT at_s, figures FROM points WHERE subject = ?1 AND tier = ?2 AND at_s >= coalesce("
        "  (SELECT max(at_s) FROM points WHERE subject = ?1 AND tier = ?2 AND at_s <= ?3), 0) "
        "UNION SELECT * FROM (SELECT at_s, figures FROM points WHERE subject = ?1 AND tier = 0 "
        "  ORDER BY at_s DESC LIMIT 1) ORDER BY at_s",
        "sid", json_text_at(input, "subject"), tier, from_s);
    json_t *points = json_array();
    while (database_row(row))
        json_array_append_new(points, json_pack("{s:f, s:o}", "at_s", sqlite3_column_double(row, 0),
                                                "figures", archive_column_json(row, 1)));
    return json_pack("{s:f, s:o}", "step_s", tiers[tier].step_s, "points", points);
}
