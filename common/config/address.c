#include "common/config/address.h"

#include "common/base/memory.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>
#include <strings.h>

static bool is_ip_address(int family, const char *host) {
    struct in6_addr ignored;
    return inet_pton(family, host, &ignored) == 1;
}

static bool is_host(const char *host) {
    if (!host[strspn(host, "0123456789.")])
        return is_ip_address(AF_INET, host);
    return *host != '-' && !host[strspn(host, "abcdefghijklmnopqrstuvwxyz0123456789.-_")];
}

bool address_parse(const char *text, address_t *out, failure_t *why) {
    const char *colon = strrchr(text, ':');
    if (strstr(text, "://") || !colon || colon == text || !isdigit((unsigned char)colon[1]))
        return failure_set(why, "'%s' is not host:port, such as 127.0.0.1:7400", text);
    char *end = NULL;
    unsigned long port = strtoul(colon + 1, &end, 10);
    if (*end || port < 1 || port > 65535)
        return failure_set(why, "'%s' has no port between 1 and 65535", text);

    bool bracketed = text[0] == '[' && colon[-1] == ']';
    size_t length = (size_t)(colon - text) - (bracketed ? 2 : 0);
    *out = (address_t){.port = (unsigned)port};
    for (size_t i = 0; i < length && length < sizeof out->host; i++)
        out->host[i] = (char)tolower((unsigned char)text[i + bracketed]);
    if (bracketed ? is_ip_address(AF_INET6, out->host) : is_host(out->host))
        return true;
    return failure_set(why, "'%s' does not start with a host name, an IPv4 address or an [IPv6] address",
                       text);
}

char *address_format(const char *host, unsigned port) {
    return strchr(host, ':') ? string_format("[%s]:%u", host, port) : string_format("%s:%u", host, port);
}

bool host_is_loopback(const char *host) {
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, host, &four) == 1)
        return ntohl(four.s_addr) >> 24 == 127;
    if (inet_pton(AF_INET6, host, &six) == 1)
        return IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(host, "localhost") == 0;
}

bool host_is_wildcard(const char *host) {
    struct in6_addr six;
    if (inet_pton(AF_INET6, host, &six) == 1)
        return IN6_IS_ADDR_UNSPECIFIED(&six);
    return strcmp(host, "0.0.0.0") == 0;
}
