#include "common/auth/token.h"

#include "common/auth/digest.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/config/address.h"
#include "common/config/encoding.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char format_mark[] = "coldreel-admin-1.";

static token_t token_of(const uint8_t key[CONFIG_KEY_BYTES], const char *message) {
    token_t token;
    snprintf(token.text, sizeof token.text, "%s%s", format_mark, digest_of(key, message).text);
    return token;
}

static token_t token_of_key(const uint8_t key[CONFIG_KEY_BYTES]) {
    return token_of(key, "coldreel admin 1");
}

/* Of two commands that race to make it, both end up with the first one's. */
static void make_local_secret(const char *path) {
    char *content = cluster_key_generate(), *draft = string_format("%s.%d", path, (int)getpid());
    if (files_replace(draft, content, strlen(content), 0600, NULL)) {
        (void)!link(draft, path);
        unlink(draft);
    }
    free(draft);
    free(content);
}

/* The place depends on no variable, since a daemon and a command seldom share an environment. */
static token_t local_token(unsigned port, bool may_make) {
    char folder[64], path[80], message[64];
    snprintf(folder, sizeof folder, "/tmp/coldreel-%u", (unsigned)geteuid());
    snprintf(path, sizeof path, "%s/local.key", folder);
    snprintf(message, sizeof message, "coldreel local admin 1\n%u", port);
    if (!files_is_private_folder(folder, may_make))
        return (token_t){0};
    if (may_make && access(path, F_OK) != 0)
        make_local_secret(path);
    uint8_t secret[CONFIG_KEY_BYTES];
    return cluster_key_read(path, secret, NULL) ? token_of(secret, message) : (token_t){0};
}

static token_t expected_token(const config_t *config, bool may_make) {
    address_t http;
    if (config->has_key)
        return token_of_key(config->key);
    return address_parse(config->coordinator.http, &http, NULL) ? local_token(http.port, may_make)
                                                                : (token_t){0};
}

bool token_of_cluster(const config_t *config, token_t *out, failure_t *why) {
    *out = expected_token(config, true);
    return out->text[0] ||
           failure_set(why, "cannot keep a secret in /tmp/coldreel-%u; give the cluster a `key`",
                       (unsigned)geteuid());
}

bool token_is_right(const config_t *config, const char *offered) {
    token_t token = expected_token(config, false);
    size_t length = strlen(token.text);
    return length > 0 && strlen(offered) == length && sodium_memcmp(token.text, offered, length) == 0;
}

/* It never quotes the text, and refuses a key given by mistake, which would go out in a header. */
static bool parse_token(const char *text, const char *source, token_t *out, failure_t *why) {
    text += strspn(text, " \t\r\n");
    size_t length = strcspn(text, " \t\r\n");
    if (!string_starts_with(text, format_mark) || length >= sizeof out->text)
        return failure_set(why, "%s does not hold an admin token; `coldreel token` prints it", source);
    snprintf(out->text, sizeof out->text, "%.*s", (int)length, text);
    return true;
}

static bool read_token(const char *path, token_t *out, failure_t *why) {
    text_t saved = {0}, text = {0};
    bool good = files_read(path, 4096, &saved, why) &&
                parse_token(encoding_to_utf8(saved.data, saved.length, NULL, &text, NULL) ? text.data : "",
                            path, out, why);
    text_free(&saved);
    text_free(&text);
    return good;
}

static bool is_loopback_url(const char *url, address_t *address) {
    const char *scheme_end = strstr(url, "://"), *start = scheme_end ? scheme_end + strlen("://") : url;
    char authority[300];
    snprintf(authority, sizeof authority, "%.*s", (int)strcspn(start, "/"), start);
    if (!address_parse(authority, address, NULL))
        snprintf(authority, sizeof authority, "%.*s:80", (int)strcspn(start, "/"), start);
    return address_parse(authority, address, NULL) && host_is_loopback(address->host);
}

bool token_find(const char *token_file, const config_t *config, const char *url, token_t *out,
                failure_t *why) {
    const char *variable = getenv("COLDREEL_TOKEN");
    address_t address;
    *out = (token_t){0};
    if (token_file)
        return read_token(token_file, out, why);
    if (config && config->has_key)
        *out = token_of_key(config->key);
    else if (variable && *variable)
        return parse_token(variable, "COLDREEL_TOKEN", out, why);
    else if (url && is_loopback_url(url, &address))
        *out = local_token(address.port, true);
    return true;
}
