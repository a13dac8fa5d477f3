#include "common/config/subnet.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { V6_BITS = 128, V4_BITS = 32, V4_OFFSET = 12 };

static struct in6_addr mapped(struct in_addr v4) {
    struct in6_addr v6 = {.s6_addr = {[V4_OFFSET - 2] = 0xFF, [V4_OFFSET - 1] = 0xFF}};
    memcpy(&v6.s6_addr[V4_OFFSET], &v4, sizeof v4);
    return v6;
}

bool subnet_parse(const char *text, subnet_t *out, failure_t *why) {
    char host[INET6_ADDRSTRLEN + 1];
    size_t length = strcspn(text, "/");
    snprintf(host, sizeof host, "%.*s", (int)length, text);
    struct in_addr v4;
    bool is_v4 = inet_pton(AF_INET, host, &v4) == 1;
    if (is_v4)
        out->network = mapped(v4);
    else if (inet_pton(AF_INET6, host, &out->network) != 1)
        return failure_set(why, "'%s' is not like 10.1.0.0/16 or 2001:db8::/32", text);

    unsigned long most = is_v4 ? V4_BITS : V6_BITS, bits = most;
    if (text[length]) {
        const char *digits = text + length + 1;
        bits = strtoul(digits, NULL, 10);
        if (!*digits || digits[strspn(digits, "0123456789")] || bits > most)
            return failure_set(why, "'%s' needs a prefix length from 0 to %lu", text, most);
    }
    out->bits = V6_BITS - most + bits;
    return true;
}

subnet_t subnet_of_host(const struct sockaddr *address) {
    subnet_t host = {.bits = V6_BITS};
    if (address->sa_family == AF_INET)
        host.network = mapped(((const struct sockaddr_in *)address)->sin_addr);
    else if (address->sa_family == AF_INET6)
        host.network = ((const struct sockaddr_in6 *)address)->sin6_addr;
    return host;
}

bool subnet_contains(const subnet_t *self, const subnet_t *host) {
    const uint8_t *a = self->network.s6_addr, *b = host->network.s6_addr;
    unsigned whole = self->bits / 8, rest = self->bits % 8;
    return memcmp(a, b, whole) == 0 && (rest == 0 || (a[whole] ^ b[whole]) >> (8 - rest) == 0);
}
