#include "coordinator/cli/operate/remote.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/address.h"

#include <errno.h>
#include <netdb.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

enum { PATIENCE_S = 20, MAX_ANSWER_BYTES = 256 << 20, MAX_OPTIONS = 48 };
static const char default_url[] = "http://127.0.0.1:8080", scheme[] = "http://";

void print_json(const json_t *value) {
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
}

void print_plainly(FILE *out, const char *text) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        bool is_c1 = c[0] == 0xC2 && c[1] >= 0x80 && c[1] < 0xA0;
        fputc(*c < ' ' || *c == 0x7F || is_c1 ? '?' : *c, out);
        c += is_c1;
    }
}

int remote_complain(const remote_t *self, int status, const char *format, ...) {
    failure_t why;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why.text, sizeof why.text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s: ", self->command);
    print_plainly(stderr, why.text);
    fputc('\n', stderr);
    return status;
}

/* Gives the length of the authority, which follows the scheme. */
static size_t split_url(const char *url, address_t *address, failure_t *why) {
    const char *authority = url + strlen(scheme);
    int length = (int)strcspn(authority, "/");
    const char *colon = memrchr(authority, ':', length);
    bool has_port = colon && !memchr(colon, ']', length - (colon - authority));
    char *text = string_format("%.*s%s", length, authority, has_port ? "" : ":80");
    bool good = address_parse(text, address, why);
    free(text);
    return good ? (size_t)length : 0;
}

/* Where viewers come through TLS, commands go to the server behind it. */
static char *url_in(const config_t *config) {
    if (string_starts_with(config->coordinator.url, scheme))
        return string_copy(config->coordinator.url);
    address_t http, node;
    address_parse(config->coordinator.http, &http, NULL);
    address_parse(config->coordinator.address, &node, NULL);
    return address_format(host_is_wildcard(http.host) ? node.host : http.host, http.port);
}

static bool set_url(remote_t *self, const char *url, failure_t *why) {
    if (strstr(url, "://") && !string_starts_with(url, scheme))
        return failure_set(why,
                           "--url: commands speak plain HTTP; give the coordinator's own `http` address");
    size_t length = snprintf(self->url, sizeof self->url, "%s%s", strstr(url, "://") ? "" : scheme, url);
    if (length >= sizeof self->url || url[strcspn(url, " \t\r\n?#@")])
        return failure_set(why, "--url: '%s' is not like %s", url, default_url);
    while (length > strlen(scheme) && self->url[length - 1] == '/')
        self->url[--length] = '\0';
    return split_url(self->url, &(address_t){0}, why) || failure_set(why, "--url: %s", why->text);
}

int remote_start(remote_t *self, const command_line_t *line, int *argc, char **argv) {
    const char *url = NULL, *path = NULL, *token_file = NULL, *json = NULL;
    const option_t common[] = {
        {"url", "URL", "of the coordinator ($COLDREEL_URL, or http://127.0.0.1:8080)", &url},
        {"config", "FILE", "the cluster file, for the coordinator's URL and the admin token", &path},
        {"token-file", "FILE", "holds the admin token; so may $COLDREEL_TOKEN", &token_file},
        {"json", NULL, "print the API's answer", &json},
    };
    option_t options[MAX_OPTIONS];
    command_line_t whole = *line;
    whole.options = options;
    for (whole.option_count = 0; whole.option_count < line->option_count + COUNT_OF(common);
         whole.option_count++) {
        size_t i = whole.option_count;
        options[i] = i < line->option_count ? line->options[i] : common[i - line->option_count];
    }
    int status = options_parse(&whole, argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;

    *self = (remote_t){.command = line->command, .config_path = path, .json = json};
    failure_t why;
    config_t *config = path ? config_load(path, &why) : NULL;
    const char *usual = getenv("COLDREEL_URL");
    char *chosen = url      ? string_copy(url)
                   : config ? url_in(config)
                            : string_copy(usual && *usual ? usual : default_url);
    bool good = (config || !path) && set_url(self, chosen, &why) &&
                token_find(token_file, config, self->url, &self->token, &why);
    free(chosen);
    config_free(&config);
    return good ? OPTIONS_GO_ON : remote_complain(self, EXIT_USAGE, "%s", why.text);
}

static int connect_to(const address_t *address, failure_t *why) {
    char port[8];
    snprintf(port, sizeof port, "%u", address->port);
    struct addrinfo *found = NULL;
    int fd = -1,
        error = getaddrinfo(address->host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (error)
        failure_write(why, "%s", gai_strerror(error));
    for (const struct addrinfo *to = found; to && fd < 0; to = to->ai_next) {
        struct timeval patience = {PATIENCE_S, 0};
        fd = socket(to->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        if (connect(fd, to->ai_addr, to->ai_addrlen) != 0) {
            failure_write(why, "%s", strerror(errno == EINPROGRESS ? ETIMEDOUT : errno));
            close(fd);
            fd = -1;
        }
    }
    if (found)
        freeaddrinfo(found);
    return fd;
}

static bool converse(int fd, const text_t *request, text_t *reply, failure_t *why) {
    ssize_t moved = 0;
    for (size_t sent = 0; moved >= 0 && sent < request->length; sent += moved)
        moved = send(fd, request->data + sent, request->length - sent, MSG_NOSIGNAL);
    char buffer[65536];
    while (moved >= 0 && reply->length < MAX_ANSWER_BYTES && (moved = recv(fd, buffer, sizeof buffer, 0)) > 0)
        text_add_bytes(reply, buffer, moved);
    return moved >= 0 || failure_set(why, "%s", strerror(errno == EAGAIN ? ETIMEDOUT : errno));
}

/* HTTP/1.0, so that the answer is never chunked and ends with the connection. */
static bool exchange(const remote_t *self, const char *method, const char *route, const json_t *body,
                     text_t *reply, failure_t *why) {
    address_t address;
    size_t length = split_url(self->url, &address, why);
    const char *authority = self->url + strlen(scheme);
    text_t request = {0};
    text_format(&request, "%s %s/api/v1%s HTTP/1.0\r\nHost: %.*s\r\n", method, authority + length, route,
                (int)length, authority);
    if (self->token.text[0])
        text_format(&request, "Authorization: Bearer %s\r\n", self->token.text);
    char *content = body ? json_dumps(body, JSON_COMPACT) : NULL;
    if (content)
        text_format(&request, "Content-Type: application/json\r\nContent-Length: %zu\r\n", strlen(content));
    text_format(&request, "\r\n%s", content ? content : "");
    free(content);

    int fd = connect_to(&address, why);
    bool done = fd >= 0 && converse(fd, &request, reply, why);
    if (fd >= 0)
        close(fd);
    text_free(&request);
    return done;
}

static int read_reply(const remote_t *self, const char *reply, json_t **answer) {
    const char *content = strstr(reply, "\r\n\r\n");
    long status =
        content && string_starts_with(reply, "HTTP/1.") ? strtol(reply + strlen("HTTP/1.1"), NULL, 10) : 0;
    json_t *value = status ? json_loads(content, 0, NULL) : NULL;
    if (json_is_object(value) && status / 100 == 2) {
        *answer = value;
        return EXIT_DONE;
    }
    if (*json_text_at(value, "error"))
        remote_complain(self, 0, "%s", json_text_at(value, "error"));
    else
        remote_complain(self, 0, "%s does not answer as a coordinator; is it another node's address?",
                        self->url);
    json_decref(value);
    return status == 400 ? EXIT_USAGE : EXIT_FAILED;
}

int remote_ask(const remote_t *self, const char *method, const char *route, json_t *body, json_t **answer) {
    text_t reply = {0};
    failure_t why;
    text_add(&reply, "");
    *answer = NULL;
    int status =
        exchange(self, method, route, body, &reply, &why)
            ? read_reply(self, reply.data, answer)
            : remote_complain(self, EXIT_FAILED, "cannot reach the coordinator at %s: %s (see --url)",
                              self->url, why.text);
    text_free(&reply);
    json_decref(body);
    return status;
}
