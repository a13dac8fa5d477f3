/* A daemon's life: start, reload, drain and stop. */
#include "common/node/node.h"

#include "common/base/clock.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/base/release.h"
#include "common/base/thread.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "common/multicast/carrier.h"
#include "common/node/joining.h"
#include "common/node/members.h"
#include "common/node/reporter.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

static const int signal_numbers[] = {SIGINT, SIGTERM, SIGHUP};
static const double drain_poll_s = 0.05;

METRIC(started, METRIC_GAUGE, "coldreel_start_time_seconds", "When the node started, in seconds since 1970.")
METRIC(ready, METRIC_GAUGE, "coldreel_ready", "1 while /readyz succeeds.")
METRIC_BY(reloads, METRIC_COUNTER, "coldreel_reloads_total", "Reloads of the cluster file, done or refused.",
          "result")

struct node {
    const node_kind_t *kind;
    void *daemon;
    char *name, *folder;
    int lock_fd;
    _Atomic(const config_t *) config;
    config_t **configs; /* every one loaded: other threads may still read an old one */
    size_t config_count;
    _Atomic(const char *) unready;
    atomic_bool stopping;
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(signal_numbers)];
    mailbox_t *mailbox;
    bus_t *bus;
    members_t *members;
    reporter_t *reporter;
    joining_flags_t join_flags;
    joining_t *joining;
    ticker_t *drain;
    double drain_until_s;
};

static const node_config_t *nodes_in_role(const config_t *config, role_t role, size_t *count) {
    *count = role == ROLE_EDGE ? config->edge_count : role == ROLE_REPOSITORY ? config->repository_count : 1;
    return role == ROLE_EDGE         ? config->edges
           : role == ROLE_REPOSITORY ? config->repositories
                                     : &config->coordinator;
}

/* Without a name, the file's only node of this role. */
static const node_config_t *choose_node(const config_t *config, role_t role, const char *name,
                                        failure_t *why) {
    size_t count;
    const node_config_t *nodes = nodes_in_role(config, role, &count);
    for (size_t i = 0; i < count; i++)
        if (name ? strcmp(nodes[i].name, name) == 0 : count == 1)
            return &nodes[i];
    text_t names = {0};
    for (size_t i = 0; i < count; i++)
        text_format(&names, "%s%s", i ? ", " : "", nodes[i].name);
    if (count == 0)
        failure_write(why, "%s has no %s", config->path, role_name(role));
    else if (name)
        failure_write(why, "%s has no %s named \"%s\"; it has %s", config->path, role_name(role), name,
                      names.data);
    else
        failure_write(why, "give --name, one of: %s", names.data);
    text_free(&names);
    return NULL;
}

static bool load_config(node_t *self, const char *path, const char *name, failure_t *why) {
    config_t *config = config_load(path, why);
    const node_config_t *own = config ? choose_node(config, self->kind->role, name, why) : NULL;
    if (!own || (self->config && !config_can_reload(self->config, config, name, why))) {
        config_free(&config);
        return false;
    }
    if (!self->name)
        self->name = string_copy(own->name);
    self->config = *APPEND(self->configs, self->config_count) = config;
    return true;
}

static void reload(node_t *self) {
    failure_t why;
    if (!load_config(self, node_config(self)->path, self->name, &why)) {
        log_error("keeping the old configuration: %s", why.text);
        metric_add(metric_child(&reloads, "refused", NULL), 1);
        return;
    }
    members_reload(self->members);
    if (self->reporter)
        reporter_reload(self->reporter);
    if (self->kind->reload)
        self->kind->reload(self->daemon, node_config(self));
    log_info("reloaded %s", node_config(self)->path);
    metric_add(metric_child(&reloads, "done", NULL), 1);
}

static void poll_drain(void *context) {
    node_t *self = context;
    if (!self->kind->drain || self->kind->drain(self->daemon) || clock_now_s() >= self->drain_until_s)
        uv_stop(&self->loop);
}

static void on_signal(uv_signal_t *signal, int number) {
    node_t *self = signal->data;
    if (number == SIGHUP) {
        if (!self->stopping)
            reload(self);
        return;
    }
    metric_set(&ready, 0);
    if (atomic_exchange(&self->stopping, true) || number == SIGINT) {
        uv_stop(&self->loop);
        return;
    }
    log_info("draining for up to %g s", node_config(self)->drain_s);
    self->drain_until_s = clock_now_s() + node_config(self)->drain_s;
    ticker_every(self->drain, drain_poll_s);
    poll_drain(self);
}

static bool lock_folder(node_t *self, failure_t *why) {
    self->folder = string_format("%s/%s", node_config(self)->state, self->name);
    if (!files_make_folders(self->folder, why))
        return false;
    self->lock_fd = open(self->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->lock_fd < 0)
        return failure_set(why, "cannot open %s: %s", self->folder, strerror(errno));
    if (flock(self->lock_fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return failure_set(why, "%s is in use: %s is running already", self->folder, self->name);
    return true;
}

/* Blocks come and go by the thousand a second. Left alone, malloc would map and unmap each one. */
static void prepare_process(void) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    mallopt(M_MMAP_THRESHOLD, 1 << 20);
    mallopt(M_TRIM_THRESHOLD, 16 << 20);
    thread_set_eager(false);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    metric_set(&started, clock_wall_s());
}

static bool start(node_t *self, failure_t *why) {
    const config_t *config = node_config(self);
    uv_loop_init(&self->loop);
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++) {
        uv_signal_init(&self->loop, &self->signals[i]);
        self->signals[i].data = self;
        uv_signal_start(&self->signals[i], on_signal, signal_numbers[i]);
    }
    self->mailbox = mailbox_open(&self->loop);
    self->drain = ticker_open(&self->loop, poll_drain, self);
    bus_settings_t settings = {.name = self->name,
                               .role = self->kind->role,
                               .listen = node_own_config(self)->listen,
                               .key = config->has_key ? config->key : NULL,
                               .timeout_s = config->link_timeout_s};
    if (!lock_folder(self, why) || !(self->bus = bus_open(&self->loop, &settings, why)))
        return false;
    self->members = members_open(self);
    if (self->kind->role != ROLE_COORDINATOR)
        self->reporter = reporter_open(self);
    self->joining = joining_open(self, &self->join_flags, reload);
    self->daemon = self->kind->start(self, why);
    return self->daemon != NULL;
}

static void close_forgotten(uv_handle_t *handle, void *context) {
    (void)context;
    if (uv_is_closing(handle))
        return;
    log_error("a %s handle was left open", uv_handle_type_name(handle->type));
    uv_close(handle, NULL);
}

/* A second Ctrl-C must not cut the last writes short, so signals are ignored once their handles close. */
static void stop(node_t *self) {
    if (self->daemon)
        self->kind->stop(self->daemon);
    mailbox_close(&self->mailbox);
    joining_close(&self->joining);
    reporter_close(&self->reporter);
    members_close(&self->members);
    bus_close(&self->bus);
    ticker_close(&self->drain);
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++) {
        uv_close((uv_handle_t *)&self->signals[i], NULL);
        signal(signal_numbers[i], SIG_IGN);
    }
    uv_run(&self->loop, UV_RUN_NOWAIT);
    uv_walk(&self->loop, close_forgotten, NULL);
    uv_run(&self->loop, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop);
    if (self->lock_fd >= 0)
        close(self->lock_fd);
}

static int run(node_t *self) {
    log_open(self->name);
    prepare_process();
    failure_t why;
    bool running = start(self, &why);
    if (running) {
        log_info("%s %s is running at %s", role_name(self->kind->role), coldreel_release,
                 node_own_config(self)->url);
        uv_run(&self->loop, UV_RUN_DEFAULT);
    } else {
        log_error("%s", why.text);
    }
    stop(self);
    if (running)
        log_info("stopped");
    return running ? EXIT_DONE : EXIT_FAILED;
}

static int list_metrics(void) {
    text_t table = {0};
    metrics_write_markdown(&table);
    fputs(table.data, stdout);
    text_free(&table);
    return EXIT_DONE;
}

static bool configure(node_t *self, const char *path, const char *name, failure_t *why) {
    const joining_flags_t *join = &self->join_flags;
    bool is_edge = self->kind->role == ROLE_EDGE;
    if (!path == !join->coordinator)
        return failure_set(why, "give the cluster file with --config FILE%s",
                           is_edge ? ", or else --join HOST:PORT" : "");
    if (path &&
        (join->key || join->state || join->address || join->http || join->url || join->disk || join->group))
        return failure_set(why,
                           "with --config, the file has the node's settings; those flags go with --join");
    char *written = path ? NULL : joining_prepare(join, name, why);
    bool loaded = (path || written) && load_config(self, path ? path : written, name, why);
    free(written);
    return loaded;
}

int node_main(const node_kind_t *kind, int argc, char **argv) {
    if (argc == 2 && strcmp(argv[1], CARRIER_FLAG) == 0)
        return carrier_main();
    enum { EVERY_NODES_OPTIONS = 3 };
    node_t self = {.kind = kind, .lock_fd = -1, .unready = "starting"};
    joining_flags_t *join = &self.join_flags;
    const char *path = NULL, *name = NULL, *wants_metrics = NULL;
    const option_t options[] = {
        {"config", "FILE", "the cluster file", &path},
        {"name", "NAME", "which node of that file to be, if it has several of this kind", &name},
        {"list-metrics", NULL, "describe this program's metrics, and exit", &wants_metrics},
        {"join", "HOST:PORT", "instead of --config, take the settings of the coordinator at this `address`",
         &join->coordinator},
        {"key", "FILE", "with --join: the cluster's key", &join->key},
        {"state", "DIR", "with --join: where it keeps its files (./state)", &join->state},
        {"address", "HOST:PORT", "with --join: where nodes dial it (its IP address, port 7421)",
         &join->address},
        {"http", "HOST:PORT", "with --join: where it serves viewers (port 8081)", &join->http},
        {"url", "URL", "with --join: how viewers reach it", &join->url},
        {"disk", "SIZE", "with --join: room for titles (10GB)", &join->disk},
        {"group", "NAME", "with --join: its relay group", &join->group},
    };
    char command[32];
    snprintf(command, sizeof command, "coldreel-%s", role_name(kind->role));
    command_line_t line = {command,
                           "--config FILE [--name NAME]",
                           kind->summary,
                           options,
                           kind->role == ROLE_EDGE ? COUNT_OF(options) : EVERY_NODES_OPTIONS,
                           0,
                           0};
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    if (wants_metrics)
        return list_metrics();

    failure_t why;
    if (!configure(&self, path, name, &why)) {
        fprintf(stderr, "%s: %s\n", command, why.text);
        return EXIT_USAGE;
    }
    status = run(&self);
    for (size_t i = 0; i < self.config_count; i++)
        config_free(&self.configs[i]);
    free(self.configs);
    free(self.folder);
    free(self.name);
    return status;
}

uv_loop_t *node_loop(node_t *self) {
    return &self->loop;
}

mailbox_t *node_mailbox(node_t *self) {
    return self->mailbox;
}

bus_t *node_bus(node_t *self) {
    return self->bus;
}

const char *node_name(const node_t *self) {
    return self->name;
}

role_t node_role(const node_t *self) {
    return self->kind->role;
}

const char *node_folder(const node_t *self) {
    return self->folder;
}

const config_t *node_config(const node_t *self) {
    return self->config;
}

const node_config_t *node_own_config(const node_t *self) {
    return choose_node(node_config(self), self->kind->role, self->name, NULL);
}

bus_peer_t *node_coordinator(node_t *self) {
    return self->reporter ? reporter_peer(self->reporter) : NULL;
}

const node_member_t *node_members(const node_t *self, size_t *count) {
    return members_list(self->members, count);
}

void node_set_directory(node_t *self, const Coldreel__Directory *directory) {
    members_set_directory(self->members, directory);
}

void node_watch_members(node_t *self, void (*changed)(void *context), void *context) {
    members_watch(self->members, changed, context);
}

void node_add_report(node_t *self, const char *section, double interval_s, json_t *(*describe)(void *context),
                     void *context) {
    if (self->reporter)
        reporter_add(self->reporter, section, interval_s, describe, context);
}

void node_set_unready(node_t *self, const char *reason) {
    self->unready = reason;
    metric_set(&ready, node_unready(self) == NULL);
}

const char *node_unready(const node_t *self) {
    return self->stopping ? "stopping" : self->unready;
}
