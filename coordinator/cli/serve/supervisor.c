#include "coordinator/cli/serve/supervisor.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/config/address.h"
#include "coordinator/cli/serve/children.h"
#include "coordinator/cli/serve/ports.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    EXPLAIN_AFTER_S = 5, /* says what it is waiting for */
    READY_WITHIN_S = 60, /* prints the addresses all the same */
    STOP_WITHIN_S = 20,  /* beyond the drain; then SIGKILL */
};

typedef struct {
    const config_t *config;
    child_t *children;
    size_t count;
    sigset_t signals;
    bool had_terminal, failed;
    int stop_signal; /* SIGINT or SIGTERM, once one has come */
} supervisor_t;

static bool check_port(const node_config_t *node, const char *address, failure_t *why) {
    address_t parts;
    int fd = address_parse(address, &parts, why) ? port_reserve(parts.host, &parts.port, why) : -1;
    if (fd < 0)
        return failure_set(why, "%s cannot start: %s", node->name, why->text);
    close(fd);
    return true;
}

static bool prepare_child(supervisor_t *self, size_t index, failure_t *why) {
    child_t *child = &self->children[index];
    child->node = config_node_at(self->config, index);
    child->role = index == 0                                ? ROLE_COORDINATOR
                  : index <= self->config->repository_count ? ROLE_REPOSITORY
                                                            : ROLE_EDGE;
    child->program = child_find_program(child->role, why);
    return child->program && check_port(child->node, child->node->http, why) &&
           check_port(child->node, child->node->listen, why);
}

static bool start_children(supervisor_t *self, failure_t *why) {
    for (size_t i = 0; i < self->count; i++)
        if (!prepare_child(self, i, why))
            return false;
    for (size_t i = 0; i < self->count; i++)
        if (!child_start(&self->children[i], self->config->path, why))
            return false;
    return true;
}

static void signal_children(const supervisor_t *self, bool only_edges, int number) {
    for (size_t i = 0; i < self->count; i++)
        if (!only_edges || self->children[i].role == ROLE_EDGE)
            child_signal(&self->children[i], number);
}

static size_t count_running(const supervisor_t *self, bool only_edges) {
    size_t running = 0;
    for (size_t i = 0; i < self->count; i++)
        running += self->children[i].pid > 0 && (!only_edges || self->children[i].role == ROLE_EDGE);
    return running;
}

static void report_end(supervisor_t *self, const child_t *child) {
    bool too_young_to_catch_it = WIFSIGNALED(child->status) && WTERMSIG(child->status) == self->stop_signal;
    if (self->stop_signal && (child->status == 0 || too_young_to_catch_it))
        return;
    self->failed |= child->status != 0;
    fprintf(stderr, "coldreel serve: %s %s\n", child->node->name, child_describe_end(child).text);
    if (child->is_ready && !self->stop_signal)
        fprintf(stderr, "  The other nodes go on. To start it again: %s --config %s --name %s\n",
                child->program, self->config->path, child->node->name);
}

/* Waits up to `limit_s` for a signal or a child's end, and acts on it. */
static void attend(supervisor_t *self, double limit_s) {
    struct timespec limit = {(time_t)limit_s, (long)((limit_s - (double)(time_t)limit_s) * 1e9)};
    int number = sigtimedwait(&self->signals, NULL, &limit);
    if (number == SIGHUP && self->had_terminal && !isatty(STDOUT_FILENO))
        number = SIGINT; /* the terminal was closed */
    if (number == SIGHUP)
        signal_children(self, false, SIGHUP);
    else if (number == SIGINT || number == SIGTERM) {
        if (self->stop_signal)
            signal_children(self, false, SIGINT);
        self->stop_signal = self->stop_signal ? SIGINT : number;
    }
    for (size_t i = 0; i < self->count; i++)
        if (child_has_just_ended(&self->children[i]))
            report_end(self, &self->children[i]);
}

static bool are_ready(supervisor_t *self, bool explain) {
    bool all = true;
    for (size_t i = 0; i < self->count; i++) {
        child_t *child = &self->children[i];
        failure_t why;
        child->is_ready = child->is_ready || port_answers(child->node->http, "/readyz", &why);
        if (!child->is_ready && explain)
            fprintf(stderr, "coldreel serve: %s is not ready yet: %s\n", child->node->name, why.text);
        all &= child->is_ready;
    }
    return all;
}

static bool await_readiness(supervisor_t *self) {
    double start_s = clock_now_s();
    bool explained = false;
    for (;;) {
        attend(self, 0.05);
        if (self->stop_signal || count_running(self, false) < self->count)
            return false;
        double waited_s = clock_now_s() - start_s;
        bool gives_up = waited_s > READY_WITHIN_S, explains = !explained && waited_s > EXPLAIN_AFTER_S;
        if (are_ready(self, explains || gives_up) || gives_up)
            return true;
        explained |= explains;
    }
}

static void print_addresses(const supervisor_t *self) {
    puts("coldreel is running. Ctrl-C stops it.\n");
    for (size_t i = 0; i < self->config->edge_count; i++)
        printf("  %-12s %s/\n", self->config->edges[i].name, self->config->edges[i].url);
    printf("  %-12s %s/\n\n", "dashboard", self->config->coordinator.url);
    if (self->config->edge_count > 0)
        printf("Open an edge in a browser, or give a player %s/v/<title>\n", self->config->edges[0].url);
    printf("The cluster file is %s\n", self->config->path);
    fflush(stdout);
}

static void stop_children(supervisor_t *self, bool only_edges) {
    signal_children(self, only_edges, self->stop_signal);
    signal_children(self, only_edges, SIGCONT);
    double deadline_s = clock_now_s() + self->config->drain_s + STOP_WITHIN_S;
    while (count_running(self, only_edges) > 0) {
        attend(self, 1);
        if (clock_now_s() > deadline_s)
            signal_children(self, only_edges, SIGKILL);
    }
}

int supervisor_run(const config_t *config) {
    supervisor_t self = {.config = config, .count = config_node_count(config)};
    self.children = NEW_ARRAY(child_t, self.count);
    self.had_terminal = isatty(STDOUT_FILENO);
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGCHLD, SIGPIPE};
    sigemptyset(&self.signals);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        sigaddset(&self.signals, numbers[i]);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &self.signals, NULL);
    setenv("COLDREEL_LOG", "warning", false);

    failure_t why;
    if (!start_children(&self, &why))
        fprintf(stderr, "coldreel serve: %s\n", why.text);
    else if (await_readiness(&self)) {
        print_addresses(&self);
        while (!self.stop_signal && count_running(&self, false) > 0)
            attend(&self, 60);
    }
    self.failed |= !self.stop_signal;
    if (!self.stop_signal)
        self.stop_signal = SIGINT;
    stop_children(&self, true); /* first, since their viewers need the repositories while they drain */
    stop_children(&self, false);

    for (size_t i = 0; i < self.count; i++)
        free(self.children[i].program);
    free(self.children);
    return self.failed ? EXIT_FAILED : EXIT_DONE;
}
