#include "coordinator/history/usage.h"

#include "common/base/json.h"
#include "common/base/memory.h"

#include <math.h>
#include <string.h>

static int64_t amount_at(const json_t *object, const char *key) {
    return (int64_t)fmin(fmax(json_number_at(object, key), 0), 0x1p48);
}

static void write_line(database_t *database, const json_t *input, const json_t *line) {
    const char *id = json_text_at(line, "id"), *edge = json_text_at(input, "edge");
    double now_s = json_number_at(input, "now_s");
    database_run(
        database,
        "INSERT INTO usage VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, max(?9, 0), 0, ?5, ?10, '', '', '', 0) "
        "ON CONFLICT DO UPDATE SET size = ?3, duration_s = ?4, views = views + ?5,"
        "  viewer_bytes = viewer_bytes + ?6, transfer_bytes = transfer_bytes + ?7,"
        "  relay_bytes = relay_bytes + ?8, stored_bytes = iif(?9 < 0, stored_bytes, ?9),"
        "  stored_byte_s = stored_byte_s + stored_bytes * max(?10 - at_s, 0),"
        "  faded_views = faded_views * exp(min(at_s - ?10, 0) / ?11) + ?5, at_s = ?10",
        "ssidiiiiidd", id, edge, amount_at(line, "size"), (double)fmax(json_number_at(line, "duration_s"), 0),
        amount_at(line, "views"), amount_at(line, "viewer_bytes"), amount_at(line, "transfer_bytes"),
        amount_at(line, "relay_bytes"),
        json_object_get(line, "stored_bytes") ? amount_at(line, "stored_bytes") : (int64_t)-1, now_s,
        json_number_at(input, "window_s"));
    if (json_object_get(line, "policy"))
        database_run(database,
                     "UPDATE usage SET policy = substr(?, 1, 80), why = substr(?, 1, 400),"
                     "  upstream = substr(?, 1, 80), planned_s = ? WHERE id = ? AND edge = ?",
                     "sssdss", json_text_at(line, "policy"), json_text_at(line, "why"),
                     json_text_at(line, "upstream"), now_s, id, edge);
}

void usage_write(database_t *database, const json_t *input) {
    if (json_is_true(json_object_get(input, "first")))
        database_run(database,
                     "UPDATE usage SET stored_byte_s = stored_byte_s + stored_bytes * max(?2 - at_s, 0),"
                     "  stored_bytes = 0 WHERE edge = ?1 AND stored_bytes > 0",
                     "sd", json_text_at(input, "edge"), json_number_at(input, "now_s"));
    size_t index;
    json_t *line;
    json_array_foreach (json_object_get(input, "titles"), index, line)
        if (*json_text_at(line, "id"))
            write_line(database, input, line);
}

void usage_trim(database_t *database, const json_t *input) {
    database_run(database,
                 "DELETE FROM usage WHERE (id, edge) IN (SELECT id, edge FROM usage "
                 "ORDER BY stored_bytes > 0, at_s LIMIT max((SELECT count(*) FROM usage) - ?, 0))",
                 "i", amount_at(input, "most"));
}

void usage_forget(database_t *database, const json_t *input) {
    database_run(database, "DELETE FROM usage WHERE edge = ?", "s", json_text_at(input, "edge"));
}

json_t *usage_holders(database_t *database, const json_t *input) {
    char *id = string_copy(json_text_at(input, "path")), *slash;
    json_t *edges = json_object();
    for (;; *slash = 0) {
        sqlite3_stmt *row =
            database_query(database, "SELECT edge, stored_bytes FROM usage WHERE id = ?", "s", id);
        while (database_row(row))
            json_object_set_new(edges, archive_column_text(row, 0),
                                json_integer(sqlite3_column_int64(row, 1)));
        if (json_object_size(edges) || !(slash = strrchr(id, '/')))
            break;
    }
    json_t *output =
        json_pack("{s:o, s:o}", "id", json_text(json_object_size(edges) ? id : json_text_at(input, "path")),
                  "edges", edges);
    free(id);
    return output;
}

/* Names each field after its column. */
static json_t *describe_row(sqlite3_stmt *row) {
    json_t *object = json_object();
    for (int i = 0; i < sqlite3_column_count(row); i++) {
        int type = sqlite3_column_type(row, i);
        json_object_set_new(object, sqlite3_column_name(row, i),
                            type == SQLITE_INTEGER ? json_integer(sqlite3_column_int64(row, i))
                            : type == SQLITE_FLOAT ? json_finite(sqlite3_column_double(row, i))
                                                   : json_text((const char *)sqlite3_column_text(row, i)));
    }
    return object;
}

static json_t *describe_rows(sqlite3_stmt *row) {
    json_t *rows = json_array();
    while (database_row(row))
        json_array_append_new(rows, describe_row(row));
    return rows;
}

/* With one max() among the aggregates, SQLite takes the bare columns from that row: the latest plan. */
json_t *usage_top(database_t *database, const json_t *input) {
    json_t *titles = describe_rows(database_query(
        database,
        "SELECT * FROM (SELECT id, size, duration_s, policy, why, max(planned_s) AS planned_s,"
        "  sum(views) AS views, total(faded_views * exp(min(at_s - ?1, 0) / ?2)) AS faded_views,"
        "  sum(viewer_bytes) AS viewer_bytes, sum(transfer_bytes) AS transfer_bytes,"
        "  sum(relay_bytes) AS relay_bytes,"
        "  total(stored_byte_s + stored_bytes * max(?1 - at_s, 0)) AS stored_byte_s FROM usage GROUP BY id) "
        "ORDER BY faded_views * ?3 + transfer_bytes * ?4 + relay_bytes * ?5 + stored_byte_s * ?6 DESC, id "
        "LIMIT ?7",
        "ddddddi", json_number_at(input, "now_s"), json_number_at(input, "window_s"),
        json_number_at(input, "faded_views"), json_number_at(input, "transfer_bytes"),
        json_number_at(input, "relay_bytes"), json_number_at(input, "stored_byte_s"),
        amount_at(input, "limit")));
    size_t index;
    json_t *title;
    json_array_foreach (titles, index, title)
        json_object_set_new(
            title, "edges",
            describe_rows(database_query(database,
                                         "SELECT edge AS name, views, stored_bytes, upstream, planned_s "
                                         "FROM usage WHERE id = ?",
                                         "s", json_text_at(title, "id"))));
    json_t *counts =
        describe_rows(database_query(database, "SELECT count(DISTINCT id) AS total FROM usage", ""));
    json_t *output = json_pack("{s:I, s:o}", "total",
                               (json_int_t)amount_at(json_array_get(counts, 0), "total"), "titles", titles);
    json_decref(counts);
    return output;
}

json_t *usage_profile(database_t *database, const json_t *input) {
    (void)input;
    json_t *views = json_array();
    double all_views = 0, bytes = 0, duration_s = 0;
    sqlite3_stmt *row = database_query(database,
                                       "SELECT total(views), max(size), max(duration_s) FROM usage WHERE "
                                       "views > 0 GROUP BY id ORDER BY 1 DESC",
                                       "");
    while (database_row(row)) {
        double count = sqlite3_column_double(row, 0);
        json_array_append_new(views, json_real(count));
        all_views += count;
        bytes += count * sqlite3_column_double(row, 1);
        duration_s += count * sqlite3_column_double(row, 2);
    }
    return json_pack("{s:o, s:o, s:o}", "size", json_finite(bytes / all_views), "duration_s",
                     json_finite(duration_s / all_views), "views", views);
}
