/* A real server and its clients, in turns on one thread. */
#include "tests/unit/unit.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/http/server.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { FILE_BYTES = 24 << 20 };

static struct {
    uv_loop_t loop;
    http_server_t *server;
    struct sockaddr_in address;
    char listen[32];
    http_exchange_t *held;
    int aborts, file;
    size_t sent;
} rig;

#define RUN_UNTIL(condition)                                                                                 \
    for (double end_s = clock_now_s() + 30; !(condition); uv_run(&rig.loop, UV_RUN_NOWAIT), usleep(100))     \
    assert_true(clock_now_s() < end_s)

static void on_abort(void *context __attribute__((unused))) {
    rig.held = NULL;
    rig.aborts++;
}

static void send_more(void *context __attribute__((unused))) {
    rig.sent += http_send_file(rig.held, rig.file, rig.sent, FILE_BYTES - rig.sent);
    if (rig.sent == FILE_BYTES) {
        http_end(rig.held);
        rig.held = NULL;
    }
}

static void answer(void *context __attribute__((unused)), http_exchange_t *exchange) {
    const char *path = http_path(exchange);
    size_t size;
    const char *body = http_body(exchange, &size);
    if (strcmp(path, "/later") == 0 || strcmp(path, "/file") == 0) {
        rig.held = exchange;
        http_on_abort(exchange, on_abort, NULL);
    }
    if (strcmp(path, "/file") == 0) {
        rig.sent = 0;
        http_begin(exchange, 200, NULL, FILE_BYTES, send_more);
        send_more(NULL);
    } else if (strcmp(path, "/short") == 0) {
        http_begin(exchange, 200, NULL, 100, NULL);
        http_send_bytes(exchange, "part", 4);
        http_end(exchange);
    } else if (strcmp(path, "/later") != 0) {
        http_add_header(exchange, "Path", path);
        http_respond_text(exchange, 200, size ? body : path);
    }
}

/* The port stays bound until the server listens, so no other test can take it. */
static void open_rig(http_server_settings_t settings) {
    memset(&rig, 0, sizeof rig);
    uv_loop_init(&rig.loop);
    uv_ip4_addr("127.0.0.1", 0, &rig.address);
    int holder = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(holder, (struct sockaddr *)&rig.address, sizeof rig.address), 0);
    setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    getsockname(holder, (struct sockaddr *)&rig.address, &(socklen_t){sizeof rig.address});
    snprintf(rig.listen, sizeof rig.listen, "127.0.0.1:%u", ntohs(rig.address.sin_port));
    settings.listen = rig.listen;
    settings.handler = answer;
    rig.server = http_server_open(&rig.loop, &settings, NULL);
    assert_non_null(rig.server);
    close(holder);
    rig.file = memfd_create("body", 0);
    assert_int_equal(ftruncate(rig.file, FILE_BYTES), 0);
}

static int close_rig(void **state __attribute__((unused))) {
    http_server_close(&rig.server);
    uv_run(&rig.loop, UV_RUN_DEFAULT);
    close(rig.file);
    return uv_loop_close(&rig.loop);
}

static void say(int fd, const char *text) {
    assert_int_equal(send(fd, text, strlen(text), 0), strlen(text));
}

static int dial(const char *text) {
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&rig.address, sizeof rig.address), 0);
    say(fd, text);
    return fd;
}

/* True at the end of the connection. */
static bool hear(int fd, text_t *heard) {
    char bytes[65536];
    ssize_t size;
    text_add(heard, "");
    while ((size = recv(fd, bytes, sizeof bytes, MSG_DONTWAIT)) > 0)
        text_add_bytes(heard, bytes, (size_t)size);
    return size == 0 || errno != EAGAIN;
}

/* Reads to the end, closes, and expects the texts, up to a NULL, in their order. Gives the bytes read. */
static size_t expect_to_the_end(int fd, const char *const *texts) {
    text_t heard = {0};
    RUN_UNTIL(hear(fd, &heard));
    for (const char *at = heard.data; *texts; texts++)
        if (!at || !(at = strstr(at, *texts)))
            fail_msg("\"%s\" is missing from: %s", *texts, heard.data);
    size_t size = heard.length;
    text_free(&heard);
    close(fd);
    return size;
}

#define EXPECT(fd, ...) expect_to_the_end(fd, (const char *const[]){__VA_ARGS__, NULL})
#define GET(path) "GET " path " HTTP/1.1\r\nHost: h\r\n\r\n"
#define LAST(path) "GET " path " HTTP/1.0\r\n\r\n"

TEST(pipelined_requests_are_answered_in_order) {
    open_rig((http_server_settings_t){0});
    int fd = dial(GET("/a") GET("/later") "HEAD /b HTTP/1.1\r\nHost: h\r\n\r\nGET /c HT");
    RUN_UNTIL(rig.held);
    say(fd, "TP/1.1\r\nHost: h\r\n\r\n");
    for (int i = 0; i < 100; i++)
        say(fd, GET("/again"));
    say(fd, LAST("/d%0D%0AInjected:%20x"));
    http_respond_text(rig.held, 202, "late");
    EXPECT(fd, "\r\n/a\n", "202 Accepted", "late\n", "Path: /b", "\r\n\r\nHTTP/1.1 200", "\r\n/c\n",
           "Connection: close", "Path: /d  Injected: x\r\n");
}

TEST(a_body_is_asked_for_and_read) {
    open_rig((http_server_settings_t){0});
    int fd = dial("POST / HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 5\r\n\r\n");
    text_t heard = {0};
    RUN_UNTIL(!hear(fd, &heard) && strstr(heard.data, "100 Continue"));
    text_free(&heard);
    say(fd, "hello");
    shutdown(fd, SHUT_WR);
    EXPECT(fd, "200 OK", "\r\nhello\n");
}

TEST(a_bad_request_ends_its_connection) {
    open_rig((http_server_settings_t){0});
    EXPECT(dial(GET("/a") "nonsense\r\n\r\n" GET("/b")), "200 OK", "400 Bad Request", "Connection: close");
}

TEST(a_long_body_waits_for_room_and_a_short_one_closes) {
    open_rig((http_server_settings_t){0});
    int fd = dial(GET("/file"));
    shutdown(fd, SHUT_WR);
    RUN_UNTIL(rig.sent > 0);
    assert_in_range(EXPECT(fd, "200 OK"), FILE_BYTES + 50, FILE_BYTES + 200);
    EXPECT(dial(GET("/short") GET("/never")), "Content-Length: 100", "\r\n\r\npart");
    assert_int_equal(rig.aborts, 0);
}

TEST(a_client_that_leaves_aborts_its_exchange) {
    open_rig((http_server_settings_t){.idle_timeout_s = 1000, .stall_timeout_s = 1000});
    const char *requests[] = {GET("/later"), GET("/file")};
    for (int i = 0; i < 2; i++) {
        int fd = dial(requests[i]);
        RUN_UNTIL(rig.held);
        close(fd);
        RUN_UNTIL(rig.aborts == i + 1);
    }
    int fd = dial(GET("/later"));
    RUN_UNTIL(rig.held);
    http_server_close(&rig.server);
    assert_int_equal(rig.aborts, 3);
    assert_int_equal(EXPECT(fd, ""), 0);
}

TEST(idle_slow_and_stalled_clients_are_closed) {
    open_rig((http_server_settings_t){.idle_timeout_s = 0.2, .stall_timeout_s = 0.1});
    int stalled = dial(GET("/file")), slow = dial("GET / HT"), idle = dial(GET("/a"));
    EXPECT(slow, "408 Request Timeout");
    EXPECT(idle, "200 OK");
    RUN_UNTIL(rig.aborts == 1);
    close(stalled);
}

TEST(a_drained_server_finishes_its_answers) {
    open_rig((http_server_settings_t){0});
    int idle = dial(GET("/a")), busy = dial(GET("/later"));
    RUN_UNTIL(rig.held && recv(idle, &(char){0}, 1, MSG_DONTWAIT | MSG_PEEK) == 1);
    http_server_drain(rig.server);
    EXPECT(idle, "200 OK");
    http_respond_text(rig.held, 200, "done");
    EXPECT(busy, "Connection: close", "done");
}

TEST(clients_beyond_the_limit_or_the_descriptors_get_503) {
    open_rig((http_server_settings_t){.max_connections = 1});
    int first = dial("");
    EXPECT(dial(GET("/a")), "503", "Retry-After");
    close(first);
    RUN_UNTIL(http_server_connections(rig.server) == 0);

    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    int fd = dial(GET("/a")), lowest_free = dup(fd);
    close(lowest_free);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)lowest_free, limit.rlim_max});
    RUN_UNTIL(recv(fd, &(char){0}, 1, MSG_DONTWAIT | MSG_PEEK) == 1);
    setrlimit(RLIMIT_NOFILE, &limit);
    EXPECT(fd, "503");
    EXPECT(dial(LAST("/a")), "200 OK");
}

TEST(a_port_in_use_is_an_error) {
    open_rig((http_server_settings_t){0});
    failure_t why;
    assert_null(http_server_open(&rig.loop, &(http_server_settings_t){.listen = rig.listen}, &why));
    assert_true(strstr(why.text, rig.listen) && strstr(why.text, "in use"));
}

int main(void) {
    signal(SIGPIPE, SIG_IGN);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(pipelined_requests_are_answered_in_order, close_rig),
        cmocka_unit_test_teardown(a_body_is_asked_for_and_read, close_rig),
        cmocka_unit_test_teardown(a_bad_request_ends_its_connection, close_rig),
        cmocka_unit_test_teardown(a_long_body_waits_for_room_and_a_short_one_closes, close_rig),
        cmocka_unit_test_teardown(a_client_that_leaves_aborts_its_exchange, close_rig),
        cmocka_unit_test_teardown(idle_slow_and_stalled_clients_are_closed, close_rig),
        cmocka_unit_test_teardown(a_drained_server_finishes_its_answers, close_rig),
        cmocka_unit_test_teardown(clients_beyond_the_limit_or_the_descriptors_get_503, close_rig),
        cmocka_unit_test_teardown(a_port_in_use_is_an_error, close_rig),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
