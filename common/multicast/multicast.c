#include "common/multicast/multicast.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/config/address.h"
#include "common/metrics/metrics.h"
#include "common/multicast/carrier.h"
#include "common/multicast/seal.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_QUEUED_BYTES = 32 << 20 };
static const double restart_delay_s = 1;

METRIC(refused, METRIC_COUNTER, "coldreel_multicast_refused_frames_total",
       "Multicast frames that were not sealed with the cluster key.")
METRIC(restarts, METRIC_COUNTER, "coldreel_multicast_restarts_total",
       "Times that the process with the multicast sockets has died.")

/* One run of the carrier. It frees itself once both of its handles have closed. */
typedef struct {
    multicast_t *owner;
    uv_process_t process;
    uv_pipe_t pipe;
    int open_handles;
    size_t received; /* of the record and then of its body */
    carrier_record_t record;
    char body[CARRIER_MAX_RECORD_BYTES];
} child_t;

typedef struct {
    uv_write_t request;
    carrier_record_t record;
    blob_t *body;
} write_t;

struct multicast_group {
    multicast_t *owner;
    uint32_t id;
    carrier_group_t settings;
    const ProtobufCMessageDescriptor *type; /* NULL for a speaker */
    multicast_heard_fn *heard;
    void *context;
    bool failed;
};

struct multicast {
    uv_loop_t *loop;
    const config_t *config;
    carrier_group_t settings;
    seal_key_t key;
    child_t *child;
    ticker_t *restart;
    map_t groups; /* by id */
    uint32_t last_id;
    bool complained;
};

static void on_written(uv_write_t *request, int status) {
    (void)status;
    write_t *self = CONTAINER_OF(request, write_t, request);
    blob_release(&self->body);
    free(self);
}

/* Takes `body`, which may be NULL. */
static void tell(multicast_group_t *group, carrier_verb_t verb, blob_t *body) {
    child_t *child = group->owner->child;
    write_t *self = NEW(write_t);
    self->record = (carrier_record_t){verb, group->id, body ? (uint32_t)body->size : 0};
    self->body = body;
    uv_buf_t parts[] = {{(char *)&self->record, sizeof self->record},
                        {body ? (char *)body->data : NULL, self->record.size}};
    if (!child || uv_write(&self->request, (uv_stream_t *)&child->pipe, parts, body ? 2 : 1, on_written) != 0)
        on_written(&self->request, 0);
}

static void announce(multicast_group_t *group) {
    group->failed = false;
    tell(group, group->type ? CARRIER_LISTEN : CARRIER_SPEAK,
         blob_copy(&group->settings, sizeof group->settings));
}

static void on_record(multicast_t *self, const carrier_record_t *record, const char *body) {
    multicast_group_t *group = map_get(&self->groups, &record->group, sizeof record->group);
    if (group && record->verb == CARRIER_FAILED) {
        group->failed = true;
        if (!self->complained)
            log_warning("no multicast: %.*s", (int)record->size, body);
        self->complained = true;
    } else if (group && group->type) {
        blob_t *payload;
        ProtobufCMessage *message = seal_open(&self->key, body, record->size, group->type, &payload);
        if (message)
            group->heard(group->context, message, payload);
        else
            metric_add(&refused, 1);
        protobuf_c_message_free_unpacked(message, NULL);
        blob_release(&payload);
    }
}

static void on_closed(uv_handle_t *handle) {
    child_t *child = handle->data;
    if (--child->open_handles == 0)
        free(child);
}

static void end_child(multicast_t *self, bool running) {
    child_t *child = self->child;
    if (running) {
        uv_process_kill(&child->process, SIGKILL);
        waitpid(child->process.pid, NULL, 0);
    }
    uv_close((uv_handle_t *)&child->pipe, on_closed);
    uv_close((uv_handle_t *)&child->process, on_closed);
    self->child = NULL;
}

static void lose_child(multicast_t *self, bool running, const char *cause) {
    log_warning("the multicast process %s; starting another", cause);
    metric_add(&restarts, 1);
    end_child(self, running);
    ticker_after(self->restart, restart_delay_s);
}

static void on_child_exit(uv_process_t *process, int64_t status, int signal_number) {
    (void)status;
    lose_child(((child_t *)process->data)->owner, false,
               signal_number ? "was ended by a signal" : "has exited");
}

static void offer_room(uv_handle_t *handle, size_t wish, uv_buf_t *room) {
    (void)wish;
    child_t *child = handle->data;
    size_t header = sizeof child->record;
    if (child->received < header)
        *room = (uv_buf_t){(char *)&child->record + child->received, header - child->received};
    else
        *room = (uv_buf_t){child->body + (child->received - header),
                           header + child->record.size - child->received};
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *room) {
    (void)room;
    child_t *child = stream->data;
    child->received += (size_t)MAX(size, 0);
    bool has_header = child->received >= sizeof child->record;
    if (size < 0 || (has_header && child->record.size > CARRIER_MAX_RECORD_BYTES)) {
        lose_child(child->owner, true, "has failed");
    } else if (has_header && child->received == sizeof child->record + child->record.size) {
        child->received = 0;
        on_record(child->owner, &child->record, child->body);
    }
}

static void start_child(void *context) {
    multicast_t *self = context;
    child_t *child = self->child = NEW(child_t);
    child->owner = self;
    child->open_handles = 2;
    child->pipe.data = child->process.data = child;
    uv_pipe_init(self->loop, &child->pipe, 0);
    uv_stdio_container_t streams[] = {
        {UV_CREATE_PIPE | UV_READABLE_PIPE | UV_WRITABLE_PIPE, .data.stream = (uv_stream_t *)&child->pipe},
        {UV_INHERIT_FD, .data.fd = STDERR_FILENO},
        {UV_INHERIT_FD, .data.fd = STDERR_FILENO},
    };
    char *arguments[] = {"coldreel", CARRIER_FLAG, NULL};
    uv_process_options_t options = {.exit_cb = on_child_exit,
                                    .file = "/proc/self/exe",
                                    .args = arguments,
                                    .stdio = streams,
                                    .stdio_count = COUNT_OF(streams)};
    if (uv_spawn(self->loop, &child->process, &options) != 0) {
        lose_child(self, false, "could not be started");
        return;
    }
    uv_read_start((uv_stream_t *)&child->pipe, offer_room, on_read);
    MAP_FOREACH (entry, &self->groups) {
        announce(entry->value);
    }
}

multicast_t *multicast_open(uv_loop_t *loop, const config_t *config, const node_config_t *node) {
    address_t own;
    if (!config->multicast.enabled || !address_parse(node->address, &own, NULL))
        return NULL;
    multicast_t *self = NEW(multicast_t);
    *self = (multicast_t){.loop = loop, .config = config, .key = seal_key(config->key)};
    self->restart = ticker_open(loop, start_child, self);
    const char *interface = config->multicast.interface ? config->multicast.interface : own.host;
    snprintf(self->settings.interface, sizeof self->settings.interface, "%s", interface);
    self->settings.kilobits_per_s = (int)(config->multicast.bytes_per_s * 8 / 1000);
    self->settings.hops = (int)config->multicast.hops;
    start_child(self);
    return self;
}

void multicast_close(multicast_t **pointer) {
    multicast_t *self = *pointer;
    if (!self)
        return;
    if (self->child)
        end_child(self, true);
    ticker_close(&self->restart);
    map_clear(&self->groups, NULL);
    free(self);
    *pointer = NULL;
}

/* Each group has its own port too: Linux hands a socket every group's packets for its port. */
void multicast_pool_address(const config_t *config, unsigned index, char address[MULTICAST_ADDRESS_BYTES]) {
    address_t first = {0};
    struct in_addr group = {0};
    address_parse(config->multicast.group, &first, NULL);
    inet_pton(AF_INET, first.host, &group);
    group.s_addr = htonl(ntohl(group.s_addr) + index);
    char host[INET_ADDRSTRLEN];
    snprintf(address, MULTICAST_ADDRESS_BYTES, "%s:%u", inet_ntop(AF_INET, &group, host, sizeof host),
             first.port + index);
}

multicast_group_t *multicast_listen(multicast_t *self, const char *address,
                                    const ProtobufCMessageDescriptor *type, multicast_heard_fn *heard,
                                    void *context) {
    carrier_group_t settings = self->settings;
    for (unsigned index = 0; strcmp(settings.address, address) != 0 || index == 0; index++) {
        if (index == self->config->multicast.groups)
            return NULL;
        multicast_pool_address(self->config, index, settings.address);
    }
    multicast_group_t *group = NEW(multicast_group_t);
    *group = (multicast_group_t){self, ++self->last_id, settings, type, heard, context, false};
    map_put(&self->groups, &group->id, sizeof group->id, group);
    if (self->child)
        announce(group);
    return group;
}

multicast_group_t *multicast_speak(multicast_t *self, const char *address) {
    return multicast_listen(self, address, NULL, NULL, NULL);
}

void multicast_group_close(multicast_group_t **pointer) {
    multicast_group_t *group = *pointer;
    if (!group)
        return;
    tell(group, CARRIER_CLOSE, NULL);
    map_remove(&group->owner->groups, &group->id, sizeof group->id);
    free(group);
    *pointer = NULL;
}

bool multicast_send(multicast_group_t *group, const ProtobufCMessage *message, const blob_t *payload) {
    child_t *child = group->owner->child;
    if (!child || group->failed ||
        uv_stream_get_write_queue_size((uv_stream_t *)&child->pipe) > MAX_QUEUED_BYTES)
        return false;
    tell(group, CARRIER_FRAME, seal_close(&group->owner->key, message, payload));
    return true;
}
