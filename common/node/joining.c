#include "common/node/joining.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/config/address.h"
#include "proto/joining.pb-c.h"

#include <string.h>
#include <unistd.h>

enum { LINK_PORT = 7421, HTTP_PORT = 8081, ASK_EVERY_S = 2, PATIENCE_S = 5 };

struct joining {
    const joining_flags_t *flags;
    node_t *node; /* NULL before it starts */
    void (*changed)(node_t *node);
    bus_peer_t *coordinator;
    ticker_t *ticker;
    char *name, *path;
    char *settings, *host; /* the last answer */
    bool gave_up;
};

static json_t *absolute_path(const char *path) {
    char *here = *path == '/' ? NULL : getcwd(NULL, 0);
    json_t *absolute = here ? json_sprintf("%s/%s", here, path) : json_string(path);
    free(here);
    return absolute;
}

static void set_address(json_t *object, const char *key, const char *host, unsigned port) {
    char *address = address_format(host, port);
    json_object_set_new(object, key, json_string(address));
    free(address);
}

static json_t *describe_edge(const joining_t *self, const char *host) {
    const joining_flags_t *flags = self->flags;
    json_t *edge =
        json_pack("{ss ss* ss* ss* ss* ss*}", "name", self->name, "address", flags->address, "http",
                  flags->http, "url", flags->url, "disk", flags->disk, "group", flags->group);
    address_t own = {.port = LINK_PORT};
    snprintf(own.host, sizeof own.host, "%s", host);
    if (!flags->address)
        set_address(edge, "address", own.host, own.port);
    else if (!address_parse(flags->address, &own, NULL))
        return edge; /* the check of the whole file says why */
    const char *bound = host_is_loopback(own.host) ? own.host : strchr(own.host, ':') ? "::" : "0.0.0.0";
    set_address(edge, "listen", bound, own.port);
    if (!flags->http)
        set_address(edge, "http", bound, HTTP_PORT);
    return edge;
}

/* The file's text, in JSON, which is YAML too; NULL unless it reads as a good configuration. */
static char *compose(const joining_t *self, const char *settings, const char *host, failure_t *why) {
    const joining_flags_t *flags = self->flags;
    json_t *file = json_loads(settings, 0, NULL);
    json_object_set_new(file, "state", absolute_path(flags->state ? flags->state : "state"));
    if (flags->key)
        json_object_set_new(file, "key", absolute_path(flags->key));
    json_object_set_new(file, "coordinator", json_string(flags->coordinator));
    json_object_set_new(file, "edges", json_pack("[o]", describe_edge(self, host)));
    char *json = json_dumps(file, JSON_INDENT(2));
    char *text =
        string_format("# Written by `coldreel-edge --join`; changes are lost.\n%s\n", json ? json : "");
    config_t *config = config_parse(text, strlen(text), "", why);
    if (!config) {
        const char *cause = strstr(why->text, ": "); /* the line is of a file that nobody has seen */
        failure_write(why, "cannot join: %s", cause ? cause + 2 : why->text);
        free(text);
        text = NULL;
    }
    config_free(&config);
    free(json);
    json_decref(file);
    return text;
}

static bool write_file(const joining_t *self, failure_t *why) {
    char *text = compose(self, self->settings, self->host, why);
    bool written = text && files_replace(self->path, text, strlen(text), 0644, why);
    free(text);
    return written;
}

static void ask(void *context) {
    joining_t *self = context;
    Coldreel__AskSettings question = COLDREEL__ASK_SETTINGS__INIT;
    bus_send(self->node ? node_coordinator(self->node) : self->coordinator, &question.base, NULL);
}

static void on_question(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)message, (void)payload;
    joining_t *self = context;
    Coldreel__Settings answer = COLDREEL__SETTINGS__INIT;
    answer.json = node_config(self->node)->shared_json;
    answer.host = (char *)bus_peer_host(peer);
    bus_send(peer, &answer.base, NULL);
}

static void on_answer(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    joining_t *self = context;
    const Coldreel__Settings *answer = message;
    if (peer != (self->node ? node_coordinator(self->node) : self->coordinator) ||
        (self->settings && strcmp(self->settings, answer->json) == 0))
        return;
    free(self->settings);
    free(self->host);
    self->settings = string_copy(answer->json);
    self->host = string_copy(answer->host);
    if (!self->node)
        return;
    text_t before = {0}, after = {0};
    failure_t why;
    files_read(self->path, BUS_MAX_FRAME_BYTES, &before, NULL);
    if (!write_file(self, &why) || !files_read(self->path, BUS_MAX_FRAME_BYTES, &after, &why))
        log_error("keeping the old configuration: %s", why.text);
    else if (!before.data || strcmp(before.data, after.data) != 0)
        self->changed(self->node);
    text_free(&before);
    text_free(&after);
}

static void on_link(void *context, bus_peer_t *peer, bool up) {
    (void)peer;
    if (up)
        ask(context);
}

static void on_silence(void *context) {
    joining_t *self = context;
    self->gave_up = access(self->path, R_OK) == 0;
    log_warning("no answer from a coordinator at %s: it is away, or has another key; %s",
                self->flags->coordinator, self->gave_up ? "starting as last time" : "still trying");
    ticker_after(self->ticker, 60);
}

static bool await_answer(joining_t *self, failure_t *why) {
    uint8_t key[CONFIG_KEY_BYTES];
    if (self->flags->key && !cluster_key_read(self->flags->key, key, why))
        return false;
    uv_loop_t loop;
    uv_loop_init(&loop);
    bus_settings_t settings = {
        .name = self->name, .role = ROLE_EDGE, .key = self->flags->key ? key : NULL, .timeout_s = PATIENCE_S};
    bus_t *bus = bus_open(&loop, &settings, why);
    bool opened = bus != NULL;
    if (opened) {
        bus_handle(bus, &coldreel__settings__descriptor, on_answer, self);
        bus_watch(bus, on_link, self);
        self->coordinator = bus_dial(bus, self->flags->coordinator);
        self->ticker = ticker_open(&loop, on_silence, self);
        ticker_after(self->ticker, PATIENCE_S);
        while (!self->settings && !self->gave_up)
            uv_run(&loop, UV_RUN_ONCE);
        ticker_close(&self->ticker);
        bus_hang_up(&self->coordinator);
        bus_close(&bus);
    }
    uv_run(&loop, UV_RUN_DEFAULT);
    uv_loop_close(&loop);
    return opened;
}

static void clear(joining_t *self) {
    free(self->name);
    free(self->path);
    free(self->settings);
    free(self->host);
}

char *joining_prepare(const joining_flags_t *flags, const char *name, failure_t *why) {
    char host_name[256] = "edge";
    gethostname(host_name, sizeof host_name - 1);
    host_name[strcspn(host_name, ".")] = '\0';
    joining_t self = {.flags = flags, .name = string_copy(name ? name : host_name)};
    char *folder = string_format("%s/%s", flags->state ? flags->state : "state", self.name);
    self.path = string_format("%s/cluster.yaml", folder);
    log_open(self.name);

    char *trial = compose(&self, "{}", "127.255.255.254", why); /* refuses bad flags before any wait */
    bool ready = trial && files_make_folders(folder, why) && await_answer(&self, why) &&
                 (!self.settings || write_file(&self, why));
    char *path = ready ? string_copy(self.path) : NULL;
    free(trial);
    free(folder);
    clear(&self);
    return path;
}

joining_t *joining_open(node_t *node, const joining_flags_t *flags, void (*changed)(node_t *node)) {
    if (node_coordinator(node) && !flags->coordinator)
        return NULL;
    joining_t *self = NEW(joining_t);
    *self = (joining_t){.flags = flags, .node = node, .changed = changed};
    if (!flags->coordinator) {
        bus_handle(node_bus(node), &coldreel__ask_settings__descriptor, on_question, self);
        return self;
    }
    self->name = string_copy(node_name(node));
    self->path = string_copy(node_config(node)->path);
    self->ticker = ticker_open(node_loop(node), ask, self);
    ticker_every(self->ticker, ASK_EVERY_S);
    bus_handle(node_bus(node), &coldreel__settings__descriptor, on_answer, self);
    return self;
}

void joining_close(joining_t **self) {
    if (!*self)
        return;
    bus_forget(node_bus((*self)->node), *self);
    ticker_close(&(*self)->ticker);
    clear(*self);
    free(*self);
    *self = NULL;
}
