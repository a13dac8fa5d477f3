/* `coldreel status` and `coldreel titles`. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/catalogue/replica.h"
#include "common/config/quantity.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/operate/remote.h"

#include <math.h>

static quantity_text_t bytes_at(const json_t *object, const char *key) {
    return quantity_format(json_number_at(object, key), QUANTITY_BYTES);
}

static void print_nodes(const json_t *nodes) {
    int width = (int)strlen("NODE");
    size_t index;
    json_t *node;
    json_array_foreach (nodes, index, node)
        width = MAX(width, (int)strlen(json_text_at(node, "name")));
    printf("%-*s  %-10s  %-7s  %7s  %10s  %s\n", width, "NODE", "ROLE", "STATE", "VIEWERS", "STORED", "URL");
    json_array_foreach (nodes, index, node) {
        bool live = json_is_true(json_object_get(node, "live"));
        char viewers[24] = "-";
        if (live && strcmp(json_text_at(node, "role"), "edge") == 0)
            snprintf(viewers, sizeof viewers, "%.0f", json_number_at(node, "viewers"));
        printf("%-*s  %-10s  %-7s  %7s  %10s  %s\n", width, json_text_at(node, "name"),
               json_text_at(node, "role"), json_text_at(node, "state"), viewers,
               live ? bytes_at(node, "stored_bytes").text : "-", json_text_at(node, "url"));
    }
}

static void print_status(const json_t *status) {
    const json_t *catalogue = json_object_get(status, "catalogue"),
                 *totals = json_object_get(status, "totals");
    print_nodes(json_object_get(status, "nodes"));
    printf("\ntitles     %.0f, %s%s\n", json_number_at(catalogue, "titles"),
           bytes_at(catalogue, "bytes").text,
           json_is_true(json_object_get(catalogue, "current")) ? ""
                                                               : " (a repository is away or still scanning)");
    printf("views      %.0f, with %.0f stalls\n", json_number_at(totals, "views"),
           json_number_at(totals, "stalls"));
    if (json_is_number(json_object_get(totals, "startup_delay_s")))
        printf("start-up   %s on average (goal %s)\n",
               quantity_format(json_number_at(totals, "startup_delay_s"), QUANTITY_SECONDS).text,
               quantity_format(json_number_at(json_object_get(status, "goals"), "startup_delay_s"),
                               QUANTITY_SECONDS)
                   .text);
    printf("libraries  %s read, %.0f mounts\n", bytes_at(totals, "library_read_bytes").text,
           json_number_at(totals, "mounts"));
    printf("sent       %s by repositories, %s by relay, %s to viewers\n",
           bytes_at(totals, "repository_sent_bytes").text, bytes_at(totals, "relayed_bytes").text,
           bytes_at(totals, "viewer_bytes").text);
    size_t index;
    json_t *warning;
    json_array_foreach (json_object_get(status, "warnings"), index, warning) {
        printf("%swarning: ", index ? "" : "\n");
        print_plainly(stdout, json_text_at(warning, "text"));
        putchar('\n');
    }
}

int status_main(int argc, char **argv) {
    const command_line_t line = {
        .command = "coldreel status",
        .usage = "[options]",
        .summary = "Shows a cluster's nodes, its totals and what needs attention.",
    };
    remote_t remote;
    int status = remote_start(&remote, &line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    json_t *answer;
    status = remote_ask(&remote, "GET", "/status", NULL, &answer);
    if (answer)
        (remote.json ? print_json : print_status)(answer);
    json_decref(answer);
    return status;
}

static void print_title(const json_t *title) {
    long long whole_s = llround(json_number_at(title, "duration_s"));
    char length[32] = "?";
    if (json_is_true(json_object_get(title, "probed")))
        snprintf(length, sizeof length, "%lld:%02lld:%02lld", whole_s / 3600, whole_s / 60 % 60,
                 whole_s % 60);
    printf("%10s  %8s  ", bytes_at(title, "size").text, length);
    print_plainly(stdout, json_text_at(title, "id"));
    putchar('\n');
}

/* A title's `watch_path` holds its exact id, percent-encoded, even where that is not UTF-8. */
static char *next_page(const char *search, const json_t *last, size_t limit) {
    text_t route = {0};
    text_format(&route, "/titles?limit=%zu&q=", limit);
    text_add_url_path(&route, search);
    const char *path = json_text_at(last, "watch_path");
    if (string_starts_with(path, "/watch/"))
        text_format(&route, "&after=%s", path + strlen("/watch/"));
    return text_take(&route);
}

static int list_titles(const remote_t *remote, const char *search, double limit) {
    json_t *all = json_array(), *last = NULL, *total = NULL;
    int status = EXIT_DONE;
    for (size_t count = REPLICA_MAX_PAGE; count == REPLICA_MAX_PAGE && limit > 0; limit -= (double)count) {
        char *route = next_page(search, last, (size_t)fmin(limit, REPLICA_MAX_PAGE));
        json_t *page;
        status = remote_ask(remote, "GET", route, NULL, &page);
        free(route);
        json_t *titles = json_object_get(page, "titles");
        count = json_array_size(titles);
        total = total ? total : json_incref(json_object_get(page, "total"));
        for (size_t i = 0; !remote->json && i < count; i++)
            print_title(json_array_get(titles, i));
        if (remote->json)
            json_array_extend(all, titles);
        json_decref(last);
        last = json_incref(json_array_get(titles, count - 1));
        json_decref(page);
    }
    json_t *whole = json_pack("{s:o?, s:o}", "total", total, "titles", all);
    if (status == EXIT_DONE && remote->json)
        print_json(whole);
    else if (status == EXIT_DONE && json_number_at(whole, "total") == 0)
        remote_complain(remote, 0, *search ? "no title matches" : "there are no titles yet");
    json_decref(whole);
    json_decref(last);
    return status;
}

int titles_main(int argc, char **argv) {
    const char *limit_text = NULL;
    const option_t options[] = {{"limit", "N", "list at most this many", &limit_text}};
    const command_line_t line = {
        .command = "coldreel titles",
        .usage = "[WORD...] [options]",
        .summary =
            "Lists the size, length and id of every title, or of those with all these words in their id.",
        .options = options,
        .option_count = COUNT_OF(options),
        .max_operands = 32,
    };
    remote_t remote;
    int status = remote_start(&remote, &line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    double limit = INFINITY;
    failure_t why = {"it must be 1 or more"};
    if (limit_text && (!quantity_parse(limit_text, QUANTITY_COUNT, &limit, &why) || limit < 1))
        return remote_complain(&remote, EXIT_USAGE, "--limit: %s", why.text);
    text_t search = {0};
    text_add(&search, "");
    for (int i = 1; i < argc; i++)
        text_format(&search, "%s ", argv[i]);
    status = list_titles(&remote, search.data, limit);
    text_free(&search);
    return status;
}
