#include "tests/unit/unit.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/bus/bus.h"
#include "common/bus/curve.h"
#include "common/metrics/metrics.h"
#include "proto/fetch.pb-c.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define RUN_UNTIL(condition)                                                                                 \
    for (double deadline_s = clock_now_s() + 60; !(condition); uv_run(&loop, UV_RUN_ONCE))                   \
    assert_true(clock_now_s() < deadline_s)

typedef struct {
    bus_t *bus;
    bus_peer_t *peer;
    unsigned ups, downs, blocks;
} end_t;

static uv_loop_t loop;
static char address[32];
static const uint8_t key[BUS_KEY_BYTES] = {1}, other_key[BUS_KEY_BYTES] = {2};

static void on_link(void *context, bus_peer_t *peer, bool up) {
    end_t *end = context;
    end->peer = up ? peer : NULL;
    *(up ? &end->ups : &end->downs) += 1;
}

static void on_block(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    end_t *end = context;
    assert_ptr_equal(peer, end->peer);
    assert_int_equal(((const Coldreel__Block *)message)->index, end->blocks++);
    assert_int_equal(payload->size, 100000);
    assert_int_equal(payload->data[99999], 7);
}

static void open_end(end_t *end, const char *name, const char *listen, const uint8_t *with_key) {
    /* Either end may be the first to see that the other has no key, so a stranger tries again soon. */
    double timeout_s = with_key == key || listen ? 30 : 0.3;
    failure_t why;
    *end = (end_t){
        .bus = bus_open(&loop, &(bus_settings_t){name, ROLE_EDGE, listen, with_key, timeout_s}, &why)};
    assert_non_null(end->bus);
    bus_watch(end->bus, on_link, end);
    bus_handle(end->bus, &coldreel__block__descriptor, on_block, end);
}

static void send_blocks(bus_peer_t *peer, unsigned count) {
    blob_t *payload = blob_new(100000);
    memset(payload->data, 7, payload->size);
    Coldreel__Block block = COLDREEL__BLOCK__INIT;
    Coldreel__FetchCancel unheard = COLDREEL__FETCH_CANCEL__INIT;
    assert_true(bus_send(peer, &unheard.base, NULL));
    for (; block.index < count; block.index++)
        assert_true(bus_send(peer, &block.base, payload));
    blob_release(&payload);
}

static void take_refusals(void *count, const char *name, const char *labels, double value) {
    (void)labels;
    if (strcmp(name, "coldreel_links_refused_total") == 0)
        *(double *)count = value;
}

static double refusals(void) {
    double count = 0;
    metrics_visit(take_refusals, &count);
    return count;
}

TEST(a_link_comes_up_in_any_order_and_again_after_a_restart) {
    end_t dialler, listener;
    open_end(&dialler, "north", NULL, key);
    bus_peer_t *peer = bus_dial(dialler.bus, address), *shared = bus_dial(dialler.bus, address);
    assert_ptr_equal(peer, shared);
    bus_hang_up(&shared);
    for (unsigned session = 1; session <= 2; session++) {
        open_end(&listener, "vault", address, key);
        RUN_UNTIL(dialler.ups == session && listener.ups == 1);
        assert_string_equal(bus_peer_name(peer), "vault");
        assert_string_equal(bus_peer_name(listener.peer), "north");
        dialler.blocks = 0;
        send_blocks(listener.peer, 400);
        send_blocks(peer, 3);
        RUN_UNTIL(dialler.blocks == 400 && listener.blocks == 3 && bus_peer_queued_bytes(peer) == 0);
        if (session == 1) {
            bus_close(&listener.bus);
            RUN_UNTIL(dialler.downs == 1);
            assert_false(bus_peer_is_up(peer));
        }
    }
    bus_hang_up(&peer);
    RUN_UNTIL(listener.downs == 1 && dialler.downs == 2);
    bus_close(&listener.bus);
    bus_close(&dialler.bus);
}

TEST(another_key_or_none_is_refused) {
    end_t listener, stranger;
    open_end(&listener, "vault", address, key);
    const uint8_t *keys[] = {other_key, NULL};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        double before = refusals();
        open_end(&stranger, "stranger", NULL, keys[i]);
        bus_dial(stranger.bus, address);
        RUN_UNTIL(refusals() > before);
        assert_int_equal(stranger.ups + listener.ups, 0);
        bus_close(&stranger.bus);
    }
    bus_close(&listener.bus);
}

TEST(the_servers_public_key_alone_admits_nobody) {
    end_t listener;
    open_end(&listener, "vault", address, key);
    uint8_t server_secret[32], server_public[32], own_secret[32], own_public[32];
    crypto_kdf_derive_from_key(server_secret, 32, 1, "cr-curve", key);
    crypto_scalarmult_base(server_public, server_secret);
    crypto_box_keypair(own_public, own_secret);

    double before = refusals();
    void *zmq = zmq_ctx_new(), *socket = zmq_socket(zmq, ZMQ_DEALER);
    zmq_setsockopt(socket, ZMQ_LINGER, &(int){0}, sizeof(int));
    zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, server_public, 32);
    zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, own_public, 32);
    zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, own_secret, 32);
    char *endpoint = string_format("tcp://%s", address);
    zmq_connect(socket, endpoint);
    static const char hello[] = "\1\5Hello\12\1x";
    zmq_send(socket, hello, sizeof hello - 1, ZMQ_DONTWAIT);
    RUN_UNTIL(refusals() > before || listener.ups);
    assert_int_equal(listener.ups, 0);
    free(endpoint);
    zmq_close(socket);
    zmq_ctx_term(zmq);
    bus_close(&listener.bus);
}

TEST(a_port_in_use_is_named) {
    end_t first;
    open_end(&first, "vault", address, NULL);
    failure_t why;
    assert_null(bus_open(&loop, &(bus_settings_t){"second", ROLE_EDGE, address, NULL, 30}, &why));
    assert_non_null(strstr(why.text, address));
    bus_close(&first.bus);
}

int main(void) {
    /* A loopback address of this process's own. */
    snprintf(address, sizeof address, "127.%d.%d.%d:7400", 1 + (getpid() >> 16), (getpid() >> 8) & 255,
             getpid() & 255);
    uv_loop_init(&loop);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_comes_up_in_any_order_and_again_after_a_restart),
        cmocka_unit_test(another_key_or_none_is_refused),
        cmocka_unit_test(the_servers_public_key_alone_admits_nobody),
        cmocka_unit_test(a_port_in_use_is_named),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures == 0)
        uv_run(&loop, UV_RUN_DEFAULT);
    return failures || uv_loop_close(&loop);
}
