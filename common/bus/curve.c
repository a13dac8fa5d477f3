#include "common/bus/curve.h"

#include "common/base/memory.h"

#include <sodium.h>
#include <string.h>

enum { KEY_BYTES = crypto_box_PUBLICKEYBYTES };
enum { SUBKEY_SERVER = 1, SUBKEY_CLIENT = 2 };
/* The parts of a ZAP request (ZeroMQ RFC 27). */
enum { ZAP_REQUEST_ID = 1, ZAP_MECHANISM = 5, ZAP_CLIENT_KEY = 6, ZAP_REQUEST_PARTS = 7 };

typedef struct {
    uint8_t public_key[KEY_BYTES], secret_key[KEY_BYTES];
} key_pair_t;

struct curve {
    socket_t *zap;
    key_pair_t server, client;
};

static void derive(key_pair_t *pair, const uint8_t *key, uint64_t subkey) {
    crypto_kdf_derive_from_key(pair->secret_key, KEY_BYTES, subkey, "cr-curve", key);
    crypto_scalarmult_base(pair->public_key, pair->secret_key);
}

static bool part_is(zmq_msg_t *part, const void *bytes, size_t size) {
    return zmq_msg_size(part) == size && sodium_memcmp(zmq_msg_data(part), bytes, size) == 0;
}

static void on_zap_request(void *context, zmq_msg_t *request, size_t count) {
    curve_t *self = context;
    if (count <= ZAP_REQUEST_ID)
        return;
    bool admitted = count == ZAP_REQUEST_PARTS && part_is(&request[ZAP_MECHANISM], "CURVE", 5) &&
                    part_is(&request[ZAP_CLIENT_KEY], self->client.public_key, KEY_BYTES);
    const char *const texts[] = {"1.0", "", admitted ? "200" : "400", "", "", ""};
    zmq_msg_t reply[COUNT_OF(texts)];
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        socket_part_copy(&reply[i], texts[i], strlen(texts[i]));
    zmq_msg_move(&reply[ZAP_REQUEST_ID], &request[ZAP_REQUEST_ID]);
    socket_send(self->zap, reply, COUNT_OF(reply));
}

curve_t *curve_open(uv_loop_t *loop, void *zmq, const uint8_t *key) {
    curve_t *self = NEW(curve_t);
    derive(&self->server, key, SUBKEY_SERVER);
    derive(&self->client, key, SUBKEY_CLIENT);
    self->zap =
        socket_open(loop, zmq, ZMQ_REP, (socket_events_t){.received = on_zap_request, .context = self});
    if (!self->zap || zmq_bind(socket_handle(self->zap), "inproc://zeromq.zap.01") != 0)
        curve_close(&self);
    return self;
}

void curve_close(curve_t **self) {
    if (!*self)
        return;
    socket_close(&(*self)->zap);
    sodium_memzero(*self, sizeof **self);
    free(*self);
    *self = NULL;
}

/* A library without CURVE must not leave the link open. */
static void set_key(socket_t *socket, int option, const uint8_t *key) {
    if (zmq_setsockopt(socket_handle(socket), option, key, KEY_BYTES) != 0)
        abort();
}

void curve_guard_listener(const curve_t *self, socket_t *socket) {
    static const char domain[] = "coldreel";
    socket_set(socket, ZMQ_CURVE_SERVER, 1);
    set_key(socket, ZMQ_CURVE_SECRETKEY, self->server.secret_key);
    zmq_setsockopt(socket_handle(socket), ZMQ_ZAP_DOMAIN, domain, strlen(domain));
}

void curve_guard_dialler(const curve_t *self, socket_t *socket) {
    set_key(socket, ZMQ_CURVE_SERVERKEY, self->server.public_key);
    set_key(socket, ZMQ_CURVE_PUBLICKEY, self->client.public_key);
    set_key(socket, ZMQ_CURVE_SECRETKEY, self->client.secret_key);
}
