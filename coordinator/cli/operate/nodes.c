/* `coldreel drain` and `coldreel forget`. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/operate/remote.h"

#include <unistd.h>

static int ask_node(const remote_t *remote, const char *method, const char *name, json_t *body,
                    json_t **node) {
    text_t route = {0};
    text_add(&route, "/nodes/");
    text_add_url_path(&route, name);
    int status = remote_ask(remote, method, route.data, body, node);
    text_free(&route);
    return status;
}

int drain_main(int argc, char **argv) {
    const char *undo = NULL, *wait = NULL;
    const option_t options[] = {
        {"wait", NULL, "return only when its last viewer has left", &wait},
        {"undo", NULL, "send viewers to it again", &undo},
    };
    const command_line_t line = {
        .command = "coldreel drain",
        .usage = "EDGE [options]",
        .summary = "Stops sending viewers to an edge, for maintenance. Those who are there play on.",
        .options = options,
        .option_count = COUNT_OF(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    remote_t remote;
    int status = remote_start(&remote, &line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    json_t *node;
    status = ask_node(&remote, "PATCH", argv[1], json_pack("{s:b}", "drained", !undo), &node);
    for (double shown = 0; wait && !undo && json_number_at(node, "viewers") > 0;) {
        if (shown != json_number_at(node, "viewers"))
            fprintf(stderr, "viewers still at %s: %.0f\n", argv[1], shown = json_number_at(node, "viewers"));
        json_decref(node);
        sleep(1);
        status = ask_node(&remote, "GET", argv[1], NULL, &node);
    }
    if (node && remote.json)
        print_json(node);
    else if (node && undo)
        printf("%s takes viewers again\n", argv[1]);
    else if (node)
        printf("%s is drained; viewers still there: %.0f\n", argv[1], json_number_at(node, "viewers"));
    json_decref(node);
    return status;
}

int forget_main(int argc, char **argv) {
    const command_line_t line = {
        .command = "coldreel forget",
        .usage = "NODE [options]",
        .summary = "Drops a node that joined without being in the cluster file, and has gone for good.",
        .min_operands = 1,
        .max_operands = 1,
    };
    remote_t remote;
    int status = remote_start(&remote, &line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    json_t *node;
    status = ask_node(&remote, "DELETE", argv[1], NULL, &node);
    if (node && remote.json)
        print_json(node);
    else if (node)
        printf("%s is forgotten\n", argv[1]);
    json_decref(node);
    return status;
}
