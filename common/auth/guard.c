#include "common/auth/guard.h"

#include "common/auth/signature.h"
#include "common/auth/token.h"
#include "common/base/clock.h"

#include <sodium.h>
#include <string.h>
#include <strings.h>

/* What follows the scheme in the Authorization header, or NULL. */
static const char *credentials(const http_exchange_t *exchange, const char *scheme) {
    const char *header = http_header(exchange, "Authorization");
    size_t length = strlen(scheme);
    if (!header || strncasecmp(header, scheme, length) != 0 || header[length] != ' ')
        return NULL;
    return header + length + strspn(header + length, " ");
}

static bool has_bearer_token(const config_t *config, const http_exchange_t *exchange) {
    const char *offered = credentials(exchange, "Bearer");
    return offered && token_is_right(config, offered);
}

/* A browser's password box: any user name, and the token as the password. */
static bool has_password(const config_t *config, const http_exchange_t *exchange) {
    const char *encoded = credentials(exchange, "Basic");
    char pair[256] = {0};
    if (!encoded || sodium_base642bin((unsigned char *)pair, sizeof pair - 1, encoded, strlen(encoded), NULL,
                                      NULL, NULL, sodium_base64_VARIANT_ORIGINAL) != 0)
        return false;
    const char *colon = strchr(pair, ':');
    return colon && token_is_right(config, colon + 1);
}

static bool may_read(const config_t *config, const http_exchange_t *exchange) {
    return has_bearer_token(config, exchange) || has_password(config, exchange);
}

static bool refuse(http_exchange_t *exchange, int status, const char *reason) {
    http_add_header(exchange, "Cache-Control", "no-store");
    if (strncmp(guard_route(exchange), "/api/", strlen("/api/")) == 0)
        http_respond_json(exchange, status, json_pack("{ss}", "error", reason));
    else
        http_respond_text(exchange, status, reason);
    return false;
}

static bool require_reader(const config_t *config, http_exchange_t *exchange) {
    if (may_read(config, exchange))
        return true;
    http_add_header(exchange, "WWW-Authenticate", "Basic realm=\"coldreel\"");
    return refuse(exchange, 401,
                  "this needs the admin token (`coldreel token`), as a password or as a bearer token");
}

const char *guard_route(const http_exchange_t *exchange) {
    return signature_skip(http_path(exchange));
}

bool guard_title(const config_t *config, http_exchange_t *exchange, const char *file) {
    if (config->access.viewers == VIEWERS_OPEN)
        return true;
    signature_verdict_t verdict = signature_check(config->key, http_path(exchange), file, clock_wall_s());
    if (verdict == SIGNATURE_GOOD || may_read(config, exchange))
        return true;
    return refuse(exchange, 403,
                  verdict == SIGNATURE_ABSENT    ? "titles here need a signed link"
                  : verdict == SIGNATURE_EXPIRED ? "this link has expired"
                                                 : "this link's signature is not valid for this title");
}

bool guard_catalogue(const config_t *config, http_exchange_t *exchange) {
    return config->access.viewers == VIEWERS_OPEN || require_reader(config, exchange);
}

bool guard_dashboard(const config_t *config, http_exchange_t *exchange) {
    return config->access.dashboard == DASHBOARD_OPEN || require_reader(config, exchange);
}

bool guard_change(const config_t *config, http_exchange_t *exchange) {
    if (has_bearer_token(config, exchange))
        return true;
    http_add_header(exchange, "WWW-Authenticate", "Bearer realm=\"coldreel\"");
    return refuse(
        exchange, 401,
        config->has_key
            ? "a change needs the admin token: give --config or --token-file, or set COLDREEL_TOKEN"
            : "a change needs the admin token: run the command on the coordinator's machine, as its user");
}
